package tc

import (
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	// splitWindow is how long the parts of a split TC may take to arrive.
	splitWindow = 2 * time.Second
	// A message can be overtaken by at most this many later ones, and this long.
	reorderSpan   = 1024
	reorderWindow = 15 * time.Second
)

// Edge is an advertised neighbour.
type Edge struct {
	wire.Edge
	// outdated marks an edge that the parts of a split TC have not repeated yet.
	outdated bool
}

// Outcome says what became of a TC or an advert.
type Outcome uint8

// The outcomes.
const (
	// Known repeats what the database held.
	Known Outcome = iota
	// News changed the database.
	News
	// Stale is older than what the database holds.
	Stale
)

// edgeSet is the content of a TC or an advert.
type edgeSet struct {
	ansn, sequence uint16
	validity       wire.Interval
	remaining      time.Duration
	whole          bool
	edges          []wire.Edge
}

// ReceiveTC processes a TC (RFC 3626, section 9.5). It sorts tc.Edges.
func (d *Database) ReceiveTC(now time.Duration, h wire.Header, tc *wire.TC) (Outcome, error) {
	o := d.ensure(h.Originator)
	if o == nil {
		return Known, ErrFull
	}
	if d.isStale(now, o, h.Sequence, tc.ANSN) {
		return Stale, nil
	}
	return d.setEdges(now, o, edgeSet{tc.ANSN, h.Sequence, h.Validity, h.Validity.Duration(), tc.Whole, tc.Edges})
}

// SetOwnTC records the TC that this node sends, whatever came before it.
func (d *Database) SetOwnTC(now time.Duration, h wire.Header, tc *wire.TC) {
	// A root always has room, and a node has fewer links than an originator may.
	_, _ = d.setEdges(now, d.ensure(h.Originator), edgeSet{tc.ANSN, h.Sequence, h.Validity, h.Validity.Duration(), true, tc.Edges})
}

// isStale tells a TC that was overtaken from the first of a node that restarted
// without its counters. RFC 3626 would ignore that node until its old entry
// expired. Like olsrd, we believe the second TC in a row.
func (d *Database) isStale(now time.Duration, o *Originator, sequence, ansn uint16) bool {
	if !o.hasTC || wire.Newer(ansn, o.ANSN) {
		return false
	}
	if behind := o.sequence - sequence; behind > 0 && behind < reorderSpan && now-o.heard < reorderWindow {
		// The parts of a split TC may come in any order.
		return ansn != o.ANSN || o.sweepAt == never
	}
	if ansn == o.ANSN || o.disputed || d.isAbandoned(now, o) {
		return false
	}
	o.disputed = true
	return true
}

// isAbandoned says that what is stored of o leads nowhere and is not in flux,
// so that nothing is lost by replacing it.
func (d *Database) isAbandoned(now time.Duration, o *Originator) bool {
	return now-o.heard > splitWindow && !d.Reachable(o.Addr)
}

func (d *Database) setEdges(now time.Duration, o *Originator, set edgeSet) (Outcome, error) {
	slices.SortFunc(set.edges, func(a, b wire.Edge) int { return a.Addr.Compare(b.Addr) })
	set.edges = slices.CompactFunc(set.edges, func(a, b wire.Edge) bool { return a.Addr == b.Addr })
	if !d.hasRoom(o, o.growth(set)) {
		return Known, ErrFull
	}
	renewed := !o.hasTC || o.ANSN != set.ansn
	if renewed || set.whole {
		for i := range o.Edges {
			o.Edges[i].outdated = true
		}
		o.sweepAt = now + splitWindow
	}
	visible := d.merge(o, set.edges)
	if set.whole {
		visible = d.sweep(o) || visible
	}
	renewed = renewed || o.validity != set.validity
	o.hasTC, o.disputed, o.stranded = true, false, false
	o.ANSN, o.sequence, o.validity = set.ansn, set.sequence, set.validity
	o.heard, o.validUntil = now, now+set.remaining
	d.wakeBy(min(o.validUntil, o.sweepAt))
	if !visible && !renewed {
		return Known, nil
	}
	d.touch(now, o, visible)
	return News, nil
}

// growth is the number of entries that set adds.
func (o *Originator) growth(set edgeSet) (n int) {
	if set.whole {
		return len(set.edges) - len(o.Edges)
	}
	for _, e := range set.edges {
		if !o.Lists(e.Addr) {
			n++
		}
	}
	return n
}

func (d *Database) merge(o *Originator, edges []wire.Edge) (changed bool) {
	if o.Edges == nil {
		o.Edges = make([]Edge, 0, len(edges))
	}
	for _, e := range edges {
		if i, found := o.findEdge(e.Addr); found {
			changed = changed || o.Edges[i].Quality != e.Quality
			o.Edges[i] = Edge{Edge: e}
		} else {
			o.Edges = slices.Insert(o.Edges, i, Edge{Edge: e})
			d.entries++
			changed = true
			if !d.reachIsStale {
				d.follow(o, e.Addr)
			}
		}
	}
	return changed
}

// sweep removes the outdated edges.
func (d *Database) sweep(o *Originator) (changed bool) {
	before := len(o.Edges)
	o.Edges = slices.DeleteFunc(o.Edges, func(e Edge) bool {
		if e.outdated {
			d.sever(o, e.Addr)
		}
		return e.outdated
	})
	o.sweepAt = never
	d.entries -= before - len(o.Edges)
	return len(o.Edges) != before
}

func (d *Database) expireEdges(now time.Duration, o *Originator) {
	if !o.hasTC {
		return
	}
	if o.validUntil <= now {
		for i := range o.Edges {
			o.Edges[i].outdated = true
		}
		o.hasTC = false
		d.touch(now, o, d.sweep(o))
		return
	}
	if o.sweepAt <= now && d.sweep(o) {
		d.touch(now, o, true)
	}
	d.wakeBy(min(o.validUntil, o.sweepAt))
}

// Lists says whether o advertises an edge to addr.
func (o *Originator) Lists(addr netip.Addr) bool {
	_, found := o.findEdge(addr)
	return found
}

func (o *Originator) findEdge(addr netip.Addr) (int, bool) {
	return slices.BinarySearchFunc(o.Edges, addr, func(e Edge, a netip.Addr) int { return e.Addr.Compare(a) })
}
