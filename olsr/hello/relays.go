package hello

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/olsr/mpr"
)

// SelectMPRs chooses relays for each interface, and makes their union the MPR
// set (RFC 3626, section 8.3). mainAddress resolves interface addresses.
func (t *Table) SelectMPRs(coverage int, mainAddress func(netip.Addr) netip.Addr) {
	var (
		symmetric  []*Neighbor
		offers     []mpr.Neighbor
		interfaces []*Interface
	)
	for _, n := range t.neighbors {
		if n.Symmetric {
			symmetric, offers = append(symmetric, n), append(offers, n.offer(mainAddress))
		}
	}
	for _, l := range t.links {
		if !slices.Contains(interfaces, l.Interface) {
			interfaces = append(interfaces, l.Interface)
		}
	}
	var chosen []netip.Addr
	for _, iface := range interfaces {
		for i, n := range symmetric {
			offers[i].Eligible = slices.ContainsFunc(n.Links, func(l *Link) bool {
				return l.Interface == iface && l.State == Symmetric
			})
		}
		chosen = append(chosen, mpr.Select(offers, coverage)...)
	}
	for _, n := range symmetric {
		t.setMPR(n, slices.Contains(chosen, n.Addr))
	}
}

func (n *Neighbor) offer(mainAddress func(netip.Addr) netip.Addr) mpr.Neighbor {
	onward := make([]mpr.Link, len(n.TwoHop))
	for i, hop := range n.TwoHop {
		onward[i] = mpr.Link{To: mainAddress(hop.Addr), Cost: uint32(hop.Cost)}
	}
	slices.SortFunc(onward, func(a, b mpr.Link) int { return cmp.Or(a.To.Compare(b.To), cmp.Compare(a.Cost, b.Cost)) })
	return mpr.Neighbor{
		Link:        mpr.Link{To: n.Addr, Cost: uint32(n.BestLink().Cost)},
		Willingness: n.Willingness,
		Incumbent:   n.MPR,
		Onward:      slices.CompactFunc(onward, func(a, b mpr.Link) bool { return a.To == b.To }),
	}
}

func (t *Table) setMPR(n *Neighbor, chosen bool) {
	if n.MPR != chosen {
		n.MPR = chosen
		t.report(Change{Kind: MPRChanged, Neighbor: n})
	}
}
