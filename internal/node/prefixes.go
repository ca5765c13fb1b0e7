package node

import (
	"context"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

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
