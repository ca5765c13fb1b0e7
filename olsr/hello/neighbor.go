package hello

import (
	"net/netip"
	"slices"
	"time"
)

// Neighbor is a node with at least one link to this one (RFC 3626, section 4.3).
// Its exported fields are read-only.
type Neighbor struct {
	Addr        netip.Addr
	Willingness uint8
	Symmetric   bool
	// MPR says that this node chose the neighbour; Selector, the reverse.
	MPR, Selector bool
	Links         []*Link
	// TwoHop is sorted by address, and empty unless the neighbour is symmetric.
	TwoHop []TwoHop

	selectorUntil time.Duration
}

// TwoHop is a symmetric link of a neighbour.
type TwoHop struct {
	// Addr may be any interface address of the far node.
	Addr  netip.Addr
	Cost  Cost
	until time.Duration
}

// BestLink returns the cheapest symmetric link, or nil.
func (n *Neighbor) BestLink() (best *Link) {
	for _, l := range n.Links {
		if l.State == Symmetric && (best == nil || l.AdvertisedCost() < best.AdvertisedCost()) {
			best = l
		}
	}
	return best
}

// Native says whether the neighbour is olsrd-go.
func (n *Neighbor) Native() bool { return len(n.Links) > 0 && n.Links[0].Native }

// setTwoHop records a link that the neighbour listed, and reports a change.
func (t *Table) setTwoHop(n *Neighbor, hop TwoHop) bool {
	i, found := n.findTwoHop(hop.Addr)
	if found {
		changed := n.TwoHop[i].Cost != hop.Cost
		n.TwoHop[i] = hop
		return changed
	}
	if len(n.TwoHop) >= MaxLinks || t.twoHops >= MaxTwoHops {
		return false
	}
	t.twoHops++
	n.TwoHop = slices.Insert(n.TwoHop, i, hop)
	return true
}

// endTwoHop marks a link for expireTwoHops.
func (n *Neighbor) endTwoHop(addr netip.Addr) {
	if i, found := n.findTwoHop(addr); found {
		n.TwoHop[i].until = 0
	}
}

// expireTwoHops needs no timer: a neighbour either sends HELLOs or is lost.
func (t *Table) expireTwoHops(n *Neighbor, now time.Duration) (changed bool) {
	before := len(n.TwoHop)
	n.TwoHop = slices.DeleteFunc(n.TwoHop, func(h TwoHop) bool { return h.until <= now })
	t.twoHops -= before - len(n.TwoHop)
	return len(n.TwoHop) != before
}

func (n *Neighbor) findTwoHop(addr netip.Addr) (int, bool) {
	return slices.BinarySearchFunc(n.TwoHop, addr, func(h TwoHop, a netip.Addr) int { return h.Addr.Compare(a) })
}

func (t *Table) setSelector(n *Neighbor, selector bool) {
	if n.Selector == selector {
		return
	}
	n.Selector = selector
	if selector {
		t.selectors++
	} else {
		t.selectors--
	}
	t.report(Change{Kind: SelectorChanged, Neighbor: n})
}

// refreshNeighbor follows a change in one of n's links (RFC 3626, section 8.5).
func (t *Table) refreshNeighbor(n *Neighbor) {
	if symmetric := n.BestLink() != nil; symmetric != n.Symmetric {
		n.Symmetric = symmetric
		if symmetric {
			t.symmetric++
		} else {
			t.symmetric--
			t.expireTwoHops(n, never)
			t.setSelector(n, false)
			t.setMPR(n, false)
		}
		t.report(Change{Kind: NeighborChanged, Neighbor: n})
	}
	if len(n.Links) == 0 {
		i, _ := t.findNeighbor(n.Addr)
		t.neighbors = slices.Delete(t.neighbors, i, i+1)
	}
}

func (t *Table) findNeighbor(addr netip.Addr) (int, bool) {
	return slices.BinarySearchFunc(t.neighbors, addr, func(n *Neighbor, a netip.Addr) int { return n.Addr.Compare(a) })
}
