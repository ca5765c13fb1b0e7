package hello

import (
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Force overrides the links to a main or interface address, future ones too.
func (t *Table) Force(now time.Duration, addr netip.Addr, o Override) {
	if o == Sensed {
		delete(t.overrides, addr)
	} else {
		t.overrides[addr] = o
	}
	for _, l := range slices.Backward(t.links) {
		if override := t.overrideOf(l); override != l.Override {
			l.Override = override
			t.refresh(now, l)
		}
	}
}

func (t *Table) overrideOf(l *Link) Override {
	if o, ok := t.overrides[l.Remote]; ok {
		return o
	}
	return t.overrides[l.Neighbor.Addr]
}

// Admit replaces the set of neighbours with which an isolated table forms links.
func (t *Table) Admit(now time.Duration, neighbors []netip.Addr) {
	t.admitted = make(map[netip.Addr]bool, len(neighbors))
	for _, addr := range neighbors {
		t.admitted[addr] = true
	}
	for _, l := range slices.Backward(t.links) {
		l.barred = t.bars(l.Neighbor.Addr)
		t.refresh(now, l)
	}
}

func (t *Table) bars(neighbor netip.Addr) bool { return t.cfg.Isolated && !t.admitted[neighbor] }

// Assign sets the cost to advertise for l in place of its ETX; zero restores
// that. A move of at most a tenth is ignored, as it is not worth a flood.
func (t *Table) Assign(l *Link, cost Cost) {
	if !t.cfg.LinkQuality {
		return
	}
	if cost != 0 {
		lq, nlq := qualitiesOf(t.cfg.Layout, cost)
		cost = CostOf(t.cfg.Layout, lq, nlq)
	}
	if max(cost, l.assigned)-min(cost, l.assigned) <= l.assigned/10 {
		return
	}
	before := l.AdvertisedCost()
	if l.assigned = cost; l.State == Symmetric && l.AdvertisedCost() != before {
		t.report(Change{Kind: LinkQualityChanged, Link: l})
	}
}

// AdvertisedCost is the cost that routes go by.
func (l *Link) AdvertisedCost() Cost {
	if l.assigned == 0 || l.Cost >= InfiniteCost {
		return l.Cost
	}
	return l.assigned
}

// AdvertisedQuality is what a TC says of l. HELLOs keep to what was measured,
// which the neighbour needs for its own ETX.
func (t *Table) AdvertisedQuality(l *Link) wire.Quality {
	if l.assigned == 0 {
		return t.cfg.Layout.Pack(l.LQ, l.NLQ)
	}
	return t.cfg.Layout.Pack(qualitiesOf(t.cfg.Layout, l.assigned))
}
