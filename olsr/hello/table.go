// Package hello keeps what a node learns from HELLO messages: its links and
// their quality, its neighbours, and their neighbours in turn.
//
// A [Table] does no I/O and is not safe for concurrent use. It is told of
// packets and of the time, and lists what changed in return.
package hello

import (
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Limits on what neighbours can make a table hold.
const (
	MaxLinks   = 1024
	MaxTwoHops = 1 << 16
)

// Config holds a table's settings.
type Config struct {
	// LinkQuality gives links their ETX as cost. Otherwise all cost the same.
	LinkQuality bool
	Layout      wire.Layout
	Hysteresis  Hysteresis
	// Hold is how long a lost link is still listed.
	Hold time.Duration
	// Isolated makes every neighbour a stranger until it is admitted.
	Isolated bool
	// IsLocal recognises all of this node's addresses.
	IsLocal func(netip.Addr) bool
}

// Interface is a local interface.
type Interface struct {
	Name  string
	Addr  netip.Addr
	Wired bool
	// Multipliers scale link quality, by remote address or else the zero address.
	Multipliers map[netip.Addr]float64

	links map[netip.Addr]*Link
}

// Link returns the link to a neighbour's interface address, or nil.
func (i *Interface) Link(remote netip.Addr) *Link { return i.links[remote] }

// ChangeKind says what a [Change] is about.
type ChangeKind uint8

// The kinds of change. The first five concern a link, the rest a neighbour.
const (
	LinkStateChanged ChangeKind = iota
	LinkQualityChanged
	LinkNativeChanged
	// LinkGreeted is a neighbour that awaits a HELLO: it is new, has restarted, or
	// has not completed the handshake.
	LinkGreeted
	// LinkSilent asks for a probe to be sent.
	LinkSilent
	// NeighborChanged is a neighbour that became or ceased to be symmetric.
	NeighborChanged
	// TwoHopChanged is a change in a neighbour's links or willingness.
	TwoHopChanged
	SelectorChanged
	MPRChanged
)

// Change is something for the engine to act on.
type Change struct {
	Kind     ChangeKind
	Link     *Link
	Neighbor *Neighbor
	// Was is the link's previous state.
	Was State
}

// Table holds the link, neighbour, two-hop, MPR and selector sets.
type Table struct {
	cfg Config
	// links are in the order of their discovery, neighbors in that of their address.
	links     []*Link
	neighbors []*Neighbor
	overrides map[netip.Addr]Override
	admitted  map[netip.Addr]bool
	changes   []Change

	symmetric, selectors, twoHops int
}

// NewTable returns an empty table.
func NewTable(cfg Config) *Table {
	return &Table{cfg: cfg, overrides: map[netip.Addr]Override{}}
}

// SetHold changes [Config.Hold].
func (t *Table) SetHold(hold time.Duration) { t.cfg.Hold = hold }

// Links returns all links. The slice is valid until the table changes.
func (t *Table) Links() []*Link { return t.links }

// Neighbors returns all neighbours, by address. The slice is valid until the
// table changes.
func (t *Table) Neighbors() []*Neighbor { return t.neighbors }

// Neighbor returns the neighbour with this main address, or nil.
func (t *Table) Neighbor(addr netip.Addr) *Neighbor {
	if i, found := t.findNeighbor(addr); found {
		return t.neighbors[i]
	}
	return nil
}

// SymmetricNeighbors counts the symmetric neighbours.
func (t *Table) SymmetricNeighbors() int { return t.symmetric }

// Selectors counts the neighbours that chose this node as their MPR.
func (t *Table) Selectors() int { return t.selectors }

// Changes returns what changed since the last call. The slice is valid until
// the table changes again.
func (t *Table) Changes() []Change {
	changes := t.changes
	t.changes = t.changes[:0]
	return changes
}

// Deadline is when Advance must next be called.
func (t *Table) Deadline() time.Duration {
	deadline := never
	for _, l := range t.links {
		deadline = min(deadline, l.due)
	}
	return deadline
}

// Advance acts on silent and expired links.
func (t *Table) Advance(now time.Duration) {
	for _, l := range slices.Backward(t.links) {
		if l.due > now {
			continue
		}
		if l.greeting.due <= now {
			l.greeting.repeat(now, l.helloInterval)
			t.report(Change{Kind: LinkGreeted, Link: l})
		}
		if l.silence.due <= now {
			switch l.judge(now) {
			case verdictProbe:
				t.report(Change{Kind: LinkSilent, Link: l})
			case verdictDead:
				l.giveUp(now, t.cfg.Hold)
			case verdictWait:
			}
		}
		t.refresh(now, l)
	}
}

// Suspect takes word from a lower layer that l fails, and counts it as a HELLO
// missed just now.
func (t *Table) Suspect(now time.Duration, l *Link) {
	if l.State == Symmetric && !l.silence.probing {
		l.silence.due = now
		t.refresh(now, l)
	}
}

// DropInterface forgets the links of an interface that is gone.
func (t *Table) DropInterface(iface *Interface) {
	for _, l := range slices.Backward(t.links) {
		if l.Interface == iface {
			t.remove(l)
		}
	}
}

// refresh brings a link's state, cost and deadline in line with its timers.
func (t *Table) refresh(now time.Duration, l *Link) {
	state, until := l.sense(now)
	if until <= now {
		t.remove(l)
		return
	}
	l.due = min(until, l.silence.due, l.greeting.due)
	t.setState(l, state)
}

func (t *Table) setState(l *Link, state State) {
	if was := l.State; was != state {
		l.State = state
		t.report(Change{Kind: LinkStateChanged, Link: l, Was: was})
		t.refreshNeighbor(l.Neighbor)
	}
}

func (t *Table) setQuality(l *Link, nlq uint8) {
	lq := qualityByte(t.cfg.Layout, l.estimator.announced, l.multiplier(), l.Interface.Wired)
	if !t.cfg.LinkQuality {
		// Nothing tells how well the neighbour hears, so assume that loss is mutual.
		l.LQ, l.NLQ, l.Cost, l.outboundShare = lq, lq, UnitCost, l.estimator.announced
		return
	}
	if lq == l.LQ && nlq == l.NLQ {
		return
	}
	l.LQ, l.NLQ, l.Cost, l.outboundShare = lq, nlq, CostOf(t.cfg.Layout, lq, nlq), Share(t.cfg.Layout, nlq)
	if l.State == Symmetric {
		t.report(Change{Kind: LinkQualityChanged, Link: l})
	}
}

func (t *Table) add(iface *Interface, remote, main netip.Addr) *Link {
	i, found := t.findNeighbor(main)
	if !found {
		t.neighbors = slices.Insert(t.neighbors, i, &Neighbor{Addr: main})
	}
	l := &Link{
		Interface:  iface,
		Remote:     remote,
		Neighbor:   t.neighbors[i],
		Cost:       InfiniteCost,
		estimator:  estimator{announced: 1},
		greeting:   greeting{due: never},
		hysteresis: newHysteresis(t.cfg.Hysteresis, t.cfg.Hold),
	}
	l.Override, l.barred = t.overrideOf(l), t.bars(main)
	if iface.links == nil {
		iface.links = map[netip.Addr]*Link{}
	}
	iface.links[remote] = l
	l.Neighbor.Links = append(l.Neighbor.Links, l)
	t.links = append(t.links, l)
	return l
}

func (t *Table) remove(l *Link) {
	t.setState(l, Hidden)
	same := func(other *Link) bool { return other == l }
	delete(l.Interface.links, l.Remote)
	t.links = slices.DeleteFunc(t.links, same)
	l.Neighbor.Links = slices.DeleteFunc(l.Neighbor.Links, same)
	t.refreshNeighbor(l.Neighbor)
}

func (t *Table) report(c Change) { t.changes = append(t.changes, c) }
