package node

import (
	"context"
	"net/netip"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	maxCrossings = 256
	// The kernel takes a set in one netlink attribute, which holds 1023 IPv6 prefixes.
	maxCrossingPrefixes = 1000
)

var errNotIsolated = status.Error(codes.FailedPrecondition, "this node is not isolated, so it forms links with all neighbours")

// Filter is the data that an isolated node's kernel lets in and out on its
// interfaces: what a link here allows, and nothing else.
type Filter struct {
	Interfaces []string
	// Links are all that are heard.
	Links []FilterLink
}

// FilterLink is what may pass to and from one interface of a neighbour.
type FilterLink struct {
	Interface string
	Remote    netip.Addr
	// Open lets everything pass.
	Open      bool
	Crossings []Crossing
}

// Crossing lets the sources open connections to the destinations.
type Crossing struct {
	// Inbound says that the sources are at the link's far end.
	Inbound               bool
	Sources, Destinations []netip.Prefix
}

// Packet is what a filter sees of data.
type Packet struct {
	Source, Destination netip.Addr
	// Reply says that the destination opened the connection.
	Reply bool
}

// Passes does what the kernel does with a packet that arrives from remote, or
// leaves for it.
func (f *Filter) Passes(remote netip.Addr, arriving bool, p Packet) bool {
	if p.Reply {
		p.Source, p.Destination, arriving = p.Destination, p.Source, !arriving
	}
	allows := func(c Crossing) bool {
		return c.Inbound == arriving && covers(c.Sources, p.Source) && covers(c.Destinations, p.Destination)
	}
	return slices.ContainsFunc(f.Links, func(l FilterLink) bool {
		return l.Remote == remote && (l.Open || slices.ContainsFunc(l.Crossings, allows))
	})
}

func covers(prefixes []netip.Prefix, addr netip.Addr) bool {
	return slices.ContainsFunc(prefixes, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// border holds the crossings, by the strangers' main addresses.
type border struct {
	owner     *Session
	crossings map[netip.Addr][]Crossing
	// told says that the driver has the present filter.
	told bool
}

func (b *border) follow(e *olsr.Event) {
	if e.Link != nil && e.Kind != olsr.LinkChanged {
		b.told = false
	}
}

// takeFilter returns nil unless the node is isolated and its filter may have changed.
func (n *Node) takeFilter() *Filter {
	if n.border.told || n.cfg.OLSR.Gate == 0 {
		return nil
	}
	n.border.told = true
	f := &Filter{Interfaces: slices.Clone(n.cfg.Interfaces)}
	for _, l := range n.engine.Links() {
		if l.State != hello.Lost && l.State != hello.Hidden {
			f.Links = append(f.Links, FilterLink{l.Interface.Name, l.Remote, l.State == hello.Symmetric, n.border.crossings[l.Neighbor.Addr]})
		}
	}
	return f
}

// SetCrossings says what data may pass to and from strangers.
func (s *Session) SetCrossings(_ context.Context, req *topoapi.SetCrossingsRequest) (*topoapi.SetCrossingsResponse, error) {
	n := s.node
	if n.cfg.OLSR.Gate == 0 {
		return nil, errNotIsolated
	}
	if len(req.GetCrossings()) > maxCrossings {
		return nil, status.Errorf(codes.ResourceExhausted, "a node holds at most %d crossings", maxCrossings)
	}
	crossings := map[netip.Addr][]Crossing{}
	for _, given := range req.GetCrossings() {
		neighbor, err := n.parseAddr("neighbour", given.GetNeighbor())
		if err != nil {
			return nil, err
		}
		c := Crossing{Inbound: given.GetInbound()}
		if c.Sources, err = n.parseCrossingEnd("source", given.GetSources()); err != nil {
			return nil, err
		}
		if c.Destinations, err = n.parseCrossingEnd("destination", given.GetDestinations()); err != nil {
			return nil, err
		}
		crossings[neighbor] = append(crossings[neighbor], c)
	}
	n.border = border{owner: s, crossings: crossings}
	return &topoapi.SetCrossingsResponse{}, nil
}

func (n *Node) parseCrossingEnd(field string, texts []string) (prefixes []netip.Prefix, err error) {
	if len(texts) == 0 || len(texts) > maxCrossingPrefixes {
		return nil, invalid("a crossing has %d %ss; give it from 1 to %d", len(texts), field, maxCrossingPrefixes)
	}
	prefixes = make([]netip.Prefix, len(texts))
	for i, text := range texts {
		if prefixes[i], err = n.parsePrefix(field, text); err != nil {
			return nil, err
		}
	}
	return prefixes, nil
}

func (s *Session) releaseCrossings() {
	if s.node.border.owner == s {
		s.node.border = border{}
	}
}

// ReportDecision tells the watchers what a client's policy has decided.
func (s *Session) ReportDecision(_ context.Context, req *topoapi.ReportDecisionRequest) (*topoapi.ReportDecisionResponse, error) {
	const kind, maxSize = topoapi.EventDecision, 4096
	if d := req.GetDecision(); d.GetVerdict() == "" || d.GetRule() == "" || proto.Size(d) > maxSize {
		return nil, invalid("a decision needs a verdict and a rule, and has at most %d bytes", maxSize)
	}
	if s.node.occurred(kind) {
		decision := proto.CloneOf(req.GetDecision())
		decision.Client = s.owner.Name
		s.node.announce(&topoapi.Event{Kind: kind, Detail: &topoapi.Event_Decision{Decision: decision}})
	}
	return &topoapi.ReportDecisionResponse{}, nil
}
