package hello

import (
	"cmp"
	"slices"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

var linkTypes = [...]wire.LinkType{
	Asymmetric: wire.LinkAsymmetric,
	Symmetric:  wire.LinkSymmetric,
	Lost:       wire.LinkLost,
	Stranger:   wire.LinkLost,
}

// List appends what a HELLO on iface lists (RFC 3626, section 6.2), grouped by
// link code.
func (t *Table) List(listed []wire.HelloLink, iface *Interface) []wire.HelloLink {
	for _, n := range t.neighbors {
		before := len(listed)
		for _, l := range n.Links {
			if l.Interface == iface && l.State != Hidden {
				listed = append(listed, t.entry(l, linkTypes[l.State]))
			}
		}
		if len(listed) > before || len(n.Links) == 0 {
			continue
		}
		// The neighbour is on other interfaces only.
		l := cmp.Or(n.BestLink(), n.Links[0])
		if l.State == Hidden {
			continue
		}
		entry := t.entry(l, wire.LinkUnspecified)
		if !t.cfg.LinkQuality {
			entry.Addr = n.Addr
		}
		listed = append(listed, entry)
	}
	slices.SortStableFunc(listed, func(a, b wire.HelloLink) int { return cmp.Compare(a.Code(), b.Code()) })
	return listed
}

func (t *Table) entry(l *Link, linkType wire.LinkType) wire.HelloLink {
	entry := wire.HelloLink{Addr: l.Remote, Link: linkType}
	if linkType != wire.LinkLost {
		entry.Quality = t.cfg.Layout.Pack(l.LQ, l.NLQ)
	}
	switch {
	case l.Neighbor.MPR:
		entry.Neighbor = wire.NeighborMPR
	case l.Neighbor.Symmetric:
		entry.Neighbor = wire.NeighborSymmetric
	}
	return entry
}
