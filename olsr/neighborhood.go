package olsr

import (
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	minHelloDelay, maxHelloDelay = 4 * time.Millisecond, 24 * time.Millisecond
	helloBurst                   = 8
	// answerGap lets one answer serve all who missed the same HELLO.
	answerGap = 10 * time.Millisecond
)

// neighborhood schedules HELLOs, and follows what the link set reports.
type neighborhood struct {
	timer      timer
	mprIsStale bool
	// selectAfter spaces out the selections of relays.
	selectAfter time.Duration
	isRelay     bool
	isStable    bool
	changedAt   time.Duration
	// unsettledUntil is when the neighbours have had time to choose their relays anew.
	unsettledUntil time.Duration

	// What every HELLO says for the layers above.
	recordDigest uint32
	router       []byte
}

func newNeighborhood(cfg Config) neighborhood {
	return neighborhood{timer: newTimer(cfg.Hello.Interval/8, helloBurst)}
}

func (e *Engine) triggerHello() {
	if !e.neighborhood.timer.isTriggered() {
		e.neighborhood.timer.trigger(e.now + e.between(minHelloDelay, maxHelloDelay))
	}
}

func (e *Engine) reactToLinks() {
	changes := e.links.Changes()
	var linksMoved, selectorsMoved bool
	for _, c := range changes {
		switch c.Kind {
		case hello.LinkStateChanged:
			e.linkStateChanged(c.Link, c.Was)
			linksMoved = true
		case hello.LinkNativeChanged:
			e.triggerTC()
			linksMoved = true
		case hello.LinkQualityChanged:
			e.emit(Event{Kind: LinkChanged, Link: c.Link})
			e.neighborhood.mprIsStale = true
			e.costChanged(c.Link)
			e.askAgain(c.Link.Neighbor)
		case hello.LinkGreeted:
			e.triggerHello()
		case hello.LinkSilent:
			if p := e.port(c.Link.Interface.Name); p != nil {
				p.probes = append(p.probes, c.Link.Remote)
			}
		case hello.NeighborChanged:
			e.neighborChanged(c.Neighbor)
		case hello.TwoHopChanged:
			e.twoHopChanged(c.Neighbor)
		case hello.SelectorChanged:
			selectorsMoved = true
		case hello.MPRChanged:
			e.mprChanged(c.Neighbor)
		}
	}
	if linksMoved {
		e.countStock()
	}
	if selectorsMoved {
		e.selectorsChanged()
	}
	if e.neighborhood.selectionDue() <= e.now {
		e.selectMPRs()
	}
}

// selectionDue puts the selection of relays off while a HELLO is on its way
// anyway, so that a burst of changes costs one selection.
func (n *neighborhood) selectionDue() time.Duration {
	if !n.mprIsStale || n.timer.isTriggered() {
		return Never
	}
	return n.selectAfter
}

func (e *Engine) selectMPRs() {
	e.neighborhood.mprIsStale, e.neighborhood.selectAfter = false, e.now+e.neighborhood.timer.gap/2
	e.links.SelectMPRs(e.cfg.MPRCoverage, e.topology.MainAddress)
	e.reactToLinks()
}

func (e *Engine) linkStateChanged(l *hello.Link, was hello.State) {
	if l.State != hello.Symmetric && was != hello.Hidden && was != hello.Lost {
		e.emit(Event{Kind: LinkLost, Link: l})
	}
	if kind, ok := LinkEvent(l); ok {
		e.emit(Event{Kind: kind, Link: l})
	}
	if l.State != hello.Hidden || was != hello.Lost {
		e.triggerHello()
	}
	if l.State == hello.Symmetric || was == hello.Symmetric {
		e.unsettle()
		e.triggerTC()
	}
}

func (e *Engine) unsettle() {
	n := &e.neighborhood
	n.mprIsStale, n.isStable, n.changedAt = true, false, e.now
	n.unsettledUntil = e.now + e.cfg.Hello.Interval/4
}

func (e *Engine) neighborChanged(n *hello.Neighbor) {
	if n.Symmetric {
		e.emit(Event{Kind: NeighborSymmetric, Addr: n.Addr})
		e.catchUpWith(n)
	} else {
		e.repair.forget(n.Addr)
	}
	if e.cfg.Dialect == RFC3626 {
		e.setRoots()
		e.emit(Event{Kind: TopologyChanged, Addr: e.main})
		e.emit(Event{Kind: TopologyChanged, Addr: n.Addr})
	}
}

func (e *Engine) twoHopChanged(n *hello.Neighbor) {
	e.neighborhood.mprIsStale = true
	if e.cfg.Dialect == RFC3626 {
		e.emit(Event{Kind: TopologyChanged, Addr: n.Addr})
	}
}

func (e *Engine) mprChanged(n *hello.Neighbor) {
	kind := MPRDropped
	if n.MPR {
		kind = MPRChosen
	}
	e.emit(Event{Kind: kind, Addr: n.Addr})
	e.triggerHello()
	if e.redundancy() == AdvertiseSelectorsAndMPRs {
		e.triggerTC()
	}
}

func (e *Engine) selectorsChanged() {
	e.emit(Event{Kind: SelectorsChanged})
	if isRelay := e.links.Selectors() > 0; isRelay != e.neighborhood.isRelay {
		kind := BecameRegular
		if e.neighborhood.isRelay = isRelay; isRelay {
			kind = BecameRelay
		}
		e.emit(Event{Kind: kind})
	}
	if e.redundancy() != AdvertiseAll {
		e.triggerTC()
	}
}

func (e *Engine) countStock() {
	for _, p := range e.interfaces {
		p.stock = 0
	}
	e.advertiser.bordersStock = false
	for _, l := range e.links.Links() {
		p := e.port(l.Interface.Name)
		if l.Native || l.State == hello.Lost || p == nil {
			continue
		}
		p.stock++
		e.advertiser.bordersStock = e.advertiser.bordersStock || l.State == hello.Symmetric
		if e.cfg.Carriage == CarriageInline {
			e.warn("neighbour %s is not olsrd-go and would misread inline buckets, so they go in messages "+
				"of their own while it is near: set buckets.carriage = \"message\"", l.Neighbor.Addr)
		}
	}
}

// setRoots tells the topology where paths begin. RFC 3626 reaches neighbours
// without any TC.
func (e *Engine) setRoots() {
	roots := e.scratch.addrs[:0]
	roots = append(roots, e.main)
	if e.cfg.Dialect == RFC3626 {
		for _, n := range e.links.Neighbors() {
			if n.Symmetric {
				roots = append(roots, n.Addr)
			}
		}
	}
	e.topology.SetRoots(roots)
	e.scratch.addrs = roots
}

// answerProbes shows a neighbour that doubts it that the link works. Any packet
// will do.
func (e *Engine) answerProbes(a *arrival, probes []netip.Addr) {
	if p := a.port; slices.Contains(probes, p.Addr) && e.now-p.answeredAt >= answerGap {
		p.answeredAt = e.now
		e.queue(p, laneHello, e.blockMessage(&wire.Block{}, 1), e.now)
	}
}
