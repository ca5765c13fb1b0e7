package hello

import (
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Arrival is a HELLO and how it came.
type Arrival struct {
	Interface      *Interface
	From           netip.Addr
	PacketSequence uint16
	Header         wire.Header
	Hello          *wire.Hello
}

// Heard counts a packet that came over l, before its messages are processed.
func (t *Table) Heard(now time.Duration, l *Link, packetSequence uint16) {
	t.count(now, l, packetSequence)
	t.setQuality(l, l.NLQ)
	l.keepUntil = max(l.keepUntil, now+l.helloInterval)
	t.refresh(now, l)
}

func (t *Table) count(now time.Duration, l *Link, packetSequence uint16) {
	lost, restarted := l.estimator.observe(packetSequence)
	// The HELLOs that were missed in time have been counted already.
	l.hysteresis.lose(now, lost-l.silence.missed)
	l.hysteresis.receive()
	l.silence.reset(now, l.helloInterval)
	if restarted {
		t.report(Change{Kind: LinkGreeted, Link: l})
	}
}

// Receive processes a HELLO (RFC 3626, sections 7.1.1 and 8), and returns its
// link, or nil if the table is full.
func (t *Table) Receive(now time.Duration, a Arrival) *Link {
	l := a.Interface.Link(a.From)
	if l != nil && l.Neighbor.Addr != a.Header.Originator {
		t.remove(l)
		l = nil
	}
	if l == nil {
		if len(t.links) >= MaxLinks {
			return nil
		}
		l = t.add(a.Interface, a.From, a.Header.Originator)
		t.count(now, l, a.PacketSequence)
		t.report(Change{Kind: LinkGreeted, Link: l})
	}
	if native := a.Hello.Block != nil; native != l.Native {
		l.Native = native
		t.report(Change{Kind: LinkNativeChanged, Link: l})
	}
	l.helloInterval = a.Hello.Interval.Duration()
	l.silence.reset(now, l.helloInterval)

	until := now + l.hold(a.Header.Validity.Duration())
	t.senseLink(now, until, l, a)
	n := l.Neighbor
	changed := n.Willingness != a.Hello.Willingness
	n.Willingness = a.Hello.Willingness
	if l.State == Symmetric && t.learnNeighborhood(now, until, n, a) || changed {
		t.report(Change{Kind: TwoHopChanged, Neighbor: n})
	}
	return l
}

func (t *Table) senseLink(now, until time.Duration, l *Link, a Arrival) {
	l.heardUntil = until
	nlq := l.NLQ
	listed := Listing(a.Hello, a.Interface.Addr)
	switch listed.Link {
	case wire.LinkLost:
		l.symmetricUntil = 0
	case wire.LinkAsymmetric, wire.LinkSymmetric:
		l.symmetricUntil, l.keepUntil = until, until+t.cfg.Hold
		nlq, _ = t.cfg.Layout.Unpack(listed.Quality)
	case wire.LinkUnspecified:
		// The HELLO got through, so loss does not explain why we are not in it.
		l.symmetricUntil = min(l.symmetricUntil, now+a.Header.Validity.Duration())
	}
	l.keepUntil = max(l.keepUntil, l.heardUntil)
	t.setQuality(l, nlq)
	state, _ := l.sense(now)
	open := state == Asymmetric || state == Symmetric && listed.Link == wire.LinkAsymmetric
	l.greeting.follow(now, l.helloInterval, open && l.Native)
	t.refresh(now, l)
}

// Listing returns what a HELLO says of the link to an interface address.
func Listing(h *wire.Hello, addr netip.Addr) wire.HelloLink {
	for _, listed := range h.Links {
		if listed.Addr == addr && listed.Link != wire.LinkUnspecified {
			return listed
		}
	}
	return wire.HelloLink{}
}

// learnNeighborhood updates the two-hop and selector sets, and reports whether
// the former changed.
func (t *Table) learnNeighborhood(now, until time.Duration, n *Neighbor, a Arrival) (changed bool) {
	for _, listed := range a.Hello.Links {
		switch {
		case listed.Neighbor > wire.NeighborMPR:
		case t.cfg.IsLocal(listed.Addr):
			n.selectorUntil = 0
			if listed.Neighbor == wire.NeighborMPR {
				n.selectorUntil = until
			}
		case listed.Neighbor == wire.NeighborNone:
			n.endTwoHop(listed.Addr)
		case listed.Link == wire.LinkSymmetric || listed.Link == wire.LinkUnspecified:
			changed = t.setTwoHop(n, TwoHop{Addr: listed.Addr, Cost: t.costOf(listed.Quality), until: until}) || changed
		}
	}
	t.setSelector(n, n.selectorUntil > now)
	return t.expireTwoHops(n, now) || changed
}

func (t *Table) costOf(q wire.Quality) Cost {
	if !t.cfg.LinkQuality {
		return UnitCost
	}
	lq, nlq := t.cfg.Layout.Unpack(q)
	return CostOf(t.cfg.Layout, lq, nlq)
}
