package node

import (
	"context"
	"net/netip"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/hello"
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
