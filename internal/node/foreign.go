package node

import (
	"cmp"
	"context"
	"errors"
	"math"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// SendMessage floods a message of a foreign type.
func (s *Session) SendMessage(_ context.Context, req *topoapi.SendMessageRequest) (*topoapi.SendMessageResponse, error) {
	n := s.node
	if req.GetType() > math.MaxUint8 || req.GetTtl() > math.MaxUint8 {
		return nil, invalid("type %d and TTL %d must each be at most 255", req.GetType(), req.GetTtl())
	}
	validity := req.GetValidity().AsDuration()
	if validity < 0 || validity > wire.MaxInterval {
		return nil, invalid("validity %v is not from 0 to %v", validity, wire.MaxInterval)
	}
	ttl := uint8(cmp.Or(req.GetTtl(), math.MaxUint8))
	switch err := n.engine.SendMessage(n.now, wire.Type(req.GetType()), validity, ttl, req.GetBody()); {
	case errors.Is(err, olsr.ErrNoInterface):
		return nil, status.Error(codes.FailedPrecondition, err.Error())
	case errors.Is(err, olsr.ErrTooFast):
		return nil, status.Error(codes.ResourceExhausted, err.Error())
	case err != nil:
		return nil, invalid("%v", err)
	}
	return &topoapi.SendMessageResponse{}, nil
}
