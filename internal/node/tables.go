package node

import (
	"cmp"
	"context"
	"iter"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

var linkStates = [...]topoapi.LinkState{
	hello.Hidden:     topoapi.LinkState_LINK_STATE_LOST,
	hello.Asymmetric: topoapi.LinkState_LINK_STATE_ASYMMETRIC,
	hello.Symmetric:  topoapi.LinkState_LINK_STATE_SYMMETRIC,
	hello.Stranger:   topoapi.LinkState_LINK_STATE_STRANGER,
	hello.Lost:       topoapi.LinkState_LINK_STATE_LOST,
}

var linkOverrides = [...]topoapi.LinkOverride{
	hello.Sensed:     topoapi.LinkOverride_LINK_OVERRIDE_UNSPECIFIED,
	hello.ForcedDown: topoapi.LinkOverride_LINK_OVERRIDE_DOWN,
	hello.ForcedUp:   topoapi.LinkOverride_LINK_OVERRIDE_UP,
}

// ListLinks lists the links by interface and address.
func (s *Session) ListLinks(context.Context, *topoapi.ListLinksRequest) (*topoapi.ListLinksResponse, error) {
	links := slices.SortedFunc(slices.Values(s.node.engine.Links()), func(a, b *hello.Link) int {
		return cmp.Or(cmp.Compare(a.Interface.Name, b.Interface.Name), a.Remote.Compare(b.Remote))
	})
	var resp topoapi.ListLinksResponse
	for _, l := range links {
		resp.Links = append(resp.Links, s.node.linkProto(l))
	}
	return &resp, nil
}

func (n *Node) linkProto(l *hello.Link) *topoapi.Link {
	cost, measured := l.AdvertisedCost(), l.Cost
	if l.State != hello.Symmetric {
		cost, measured = hello.InfiniteCost, hello.InfiniteCost
	}
	return &topoapi.Link{
		Interface:     l.Interface.Name,
		LocalAddress:  l.Interface.Addr.String(),
		RemoteAddress: l.Remote.String(),
		Neighbor:      l.Neighbor.Addr.String(),
		State:         linkStates[l.State],
		Lq:            hello.Share(n.cfg.OLSR.Layout, l.LQ),
		Nlq:           hello.Share(n.cfg.OLSR.Layout, l.NLQ),
		Cost:          cost.ETX(),
		MeasuredCost:  measured.ETX(),
		Override:      linkOverrides[l.Override],
	}
}

// ListNeighbors lists the neighbours by address.
func (s *Session) ListNeighbors(context.Context, *topoapi.ListNeighborsRequest) (*topoapi.ListNeighborsResponse, error) {
	var resp topoapi.ListNeighborsResponse
	for _, neighbor := range s.node.engine.Neighbors() {
		resp.Neighbors = append(resp.Neighbors, s.node.neighborProto(neighbor.Addr))
	}
	return &resp, nil
}

func (n *Node) neighborProto(addr netip.Addr) *topoapi.Neighbor {
	neighbor := n.engine.Neighbor(addr)
	if neighbor == nil {
		return &topoapi.Neighbor{Address: addr.String()}
	}
	twoHop := make([]netip.Addr, len(neighbor.TwoHop))
	for i, hop := range neighbor.TwoHop {
		twoHop[i] = n.engine.MainAddress(hop.Addr)
	}
	slices.SortFunc(twoHop, netip.Addr.Compare)
	return &topoapi.Neighbor{
		Address:     addr.String(),
		Symmetric:   neighbor.Symmetric,
		Mpr:         neighbor.MPR,
		Selector:    neighbor.Selector,
		Willingness: uint32(neighbor.Willingness),
		Native:      neighbor.Native(),
		TwoHop:      texts(slices.Compact(twoHop)),
	}
}

// ListTopology lists the originators by address.
func (s *Session) ListTopology(context.Context, *topoapi.ListTopologyRequest) (*topoapi.ListTopologyResponse, error) {
	var resp topoapi.ListTopologyResponse
	for o := range s.node.originators() {
		resp.Originators = append(resp.Originators, originatorProto(o))
	}
	return &resp, nil
}

// originators yields those that advertise something, each valid until the next.
func (n *Node) originators() iter.Seq[*olsr.Originator] {
	return func(yield func(*olsr.Originator) bool) {
		var o olsr.Originator
		for _, addr := range n.engine.Originators() {
			if n.engine.Describe(addr, &o); !o.IsEmpty() && !yield(&o) {
				return
			}
		}
	}
}

func originatorProto(o *olsr.Originator) *topoapi.Originator {
	result := &topoapi.Originator{
		Address:  o.Addr.String(),
		Edges:    make([]*topoapi.Edge, len(o.Edges)),
		Aliases:  texts(o.Aliases),
		Prefixes: texts(o.Prefixes),
		Ansn:     uint32(o.ANSN),
	}
	edges := make([]topoapi.Edge, len(o.Edges))
	for i, e := range o.Edges {
		edge := &edges[i]
		edge.Neighbor, edge.Cost, edge.Lq, edge.Nlq = e.To.String(), e.Cost.ETX(), e.LQ, e.NLQ
		result.Edges[i] = edge
	}
	return result
}

func texts[T interface{ String() string }](values []T) (result []string) {
	for _, v := range values {
		result = append(result, v.String())
	}
	return result
}

// addrText is empty for the zero address.
func addrText(addr netip.Addr) string {
	if !addr.IsValid() {
		return ""
	}
	return addr.String()
}
