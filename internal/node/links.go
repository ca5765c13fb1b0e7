package node

import (
	"cmp"
	"context"
	"errors"
	"math"
	"net/netip"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// ForceLink overrides link sensing for one neighbour.
func (s *Session) ForceLink(_ context.Context, req *topoapi.ForceLinkRequest) (*topoapi.ForceLinkResponse, error) {
	n := s.node
	addr, err := n.parseAddr("address", req.GetAddress())
	if err != nil {
		return nil, err
	}
	for override, value := range linkOverrides {
		if value == req.GetOverride() {
			n.engine.ForceLink(n.now, addr, hello.Override(override))
			n.dispatch()
			return &topoapi.ForceLinkResponse{}, nil
		}
	}
	return nil, invalid("override %d is none of down, up and unspecified", req.GetOverride())
}

// Admit names the neighbours that an isolated node forms links with.
func (s *Session) Admit(_ context.Context, req *topoapi.AdmitRequest) (*topoapi.AdmitResponse, error) {
	n := s.node
	if n.cfg.OLSR.Gate == 0 {
		return nil, errNotIsolated
	}
	neighbors := make([]netip.Addr, len(req.GetNeighbors()))
	for i, text := range req.GetNeighbors() {
		var err error
		if neighbors[i], err = n.parseAddr("neighbour", text); err != nil {
			return nil, err
		}
	}
	n.engine.Admit(n.now, neighbors)
	n.dispatch()
	return &topoapi.AdmitResponse{}, nil
}

// SetWillingness changes the node's willingness to relay.
func (s *Session) SetWillingness(_ context.Context, req *topoapi.SetWillingnessRequest) (*topoapi.SetWillingnessResponse, error) {
	if req.GetWillingness() > olsr.WillAlways {
		return nil, invalid("willingness %d is not from 0 to %d", req.GetWillingness(), olsr.WillAlways)
	}
	s.node.engine.SetWillingness(s.node.now, uint8(req.GetWillingness()))
	return &topoapi.SetWillingnessResponse{}, nil
}

// AnnouncePrefix announces a network.
func (s *Session) AnnouncePrefix(_ context.Context, req *topoapi.AnnouncePrefixRequest) (*topoapi.AnnouncePrefixResponse, error) {
	n := s.node
	prefix, err := n.parsePrefix("prefix", req.GetPrefix())
	if err != nil {
		return nil, err
	}
	announced := slices.Contains(n.engine.Prefixes(), prefix)
	if err := n.engine.Announce(n.now, prefix); err != nil {
		return nil, invalid("%v", err)
	}
	if !req.GetTransient() {
		delete(n.transient, prefix)
	} else if !announced || n.transient[prefix] != nil {
		n.transient[prefix] = s
	}
	return &topoapi.AnnouncePrefixResponse{}, nil
}

func (s *Session) releasePrefixes() {
	n := s.node
	for _, prefix := range n.engine.Prefixes() {
		if n.transient[prefix] == s {
			delete(n.transient, prefix)
			n.engine.Withdraw(n.now, prefix)
		}
	}
}

// WithdrawPrefix takes back a network.
func (s *Session) WithdrawPrefix(_ context.Context, req *topoapi.WithdrawPrefixRequest) (*topoapi.WithdrawPrefixResponse, error) {
	n := s.node
	prefix, err := n.parsePrefix("prefix", req.GetPrefix())
	if err != nil {
		return nil, err
	}
	delete(n.transient, prefix)
	if !n.engine.Withdraw(n.now, prefix) {
		return nil, status.Errorf(codes.NotFound, "this node does not announce %s", prefix)
	}
	return &topoapi.WithdrawPrefixResponse{}, nil
}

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
