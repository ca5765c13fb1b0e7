// Package olsr is the protocol state of one node: RFC 3626, olsrd's link-quality
// dialect, and the carriage of buckets.
//
// An [Engine] does no I/O, starts no goroutine and reads no clock. Its driver
// feeds it packets, interface changes and commands, each with the present time,
// and after each call takes [Engine.Events] and [Engine.Packets]. It calls
// [Engine.Advance] when [Engine.Deadline] has come. The same input and seed give
// the same output. Time is a duration since any fixed instant before the start.
package olsr

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/tc"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Never is the deadline of an engine that has nothing to do.
const Never = time.Duration(math.MaxInt64)

// Engine is one OLSR node. It is not safe for concurrent use.
type Engine struct {
	cfg  Config
	rand *rand.Rand
	// now is the time of the call in progress.
	now time.Duration
	// born is when the node took its main address.
	born time.Duration

	main netip.Addr
	// mainFrom names the interface that gave the main address.
	mainFrom    string
	interfaces  []*port
	counters    Counters
	willingness uint8

	links      *hello.Table
	topology   *tc.Database
	duplicates duplicates

	neighborhood neighborhood
	advertiser   advertiser
	aliases      announcer
	prefixes     announcer
	repair       repair
	cargo        cargo
	// foreignRested is when the whole burst of foreign messages is available again.
	foreignRested time.Duration

	stats       Stats
	warned      map[warning]bool
	lastWarning time.Duration
	packets     []Packet
	events      []Event
	scratch     scratch
}

// scratch is reused from packet to packet, so that none allocates.
type scratch struct {
	hello    wire.Hello
	tc       wire.TC
	block    wire.Block
	addrs    []netip.Addr
	networks []wire.Network
	listed   []wire.HelloLink
	// Buffers for a block, the body around it, and the packets in the output.
	encoded, body, packets []byte
}

// New returns an engine without interfaces. A node that has run before passes
// counters beyond any that it used; others pass nil.
func New(cfg Config, resume *Counters, rng *rand.Rand) *Engine {
	lq := cfg.Dialect == LinkQuality
	links := hello.Config{LinkQuality: lq, Layout: cfg.Layout, Hold: cfg.Hello.Validity, Isolated: cfg.Gate != 0}
	if !lq {
		links.Hysteresis = cfg.Hysteresis
	}
	e := &Engine{
		cfg:          cfg,
		rand:         rng,
		willingness:  cfg.Willingness,
		counters:     Counters{Message: uint16(rng.Uint32()), ANSN: uint16(rng.Uint32())},
		topology:     tc.NewDatabase(lq),
		duplicates:   duplicates{origins: map[netip.Addr][]window{}},
		neighborhood: newNeighborhood(cfg),
		advertiser:   newAdvertiser(cfg),
		aliases:      newAnnouncer(wire.TypeMID, cfg.MID),
		prefixes:     newAnnouncer(wire.TypeHNA, cfg.HNA),
		repair:       newRepair(),
		cargo:        cargo{due: Never, inlineDue: Never},
		warned:       map[warning]bool{},
	}
	links.IsLocal = e.isLocal
	e.links = hello.NewTable(links)
	if resume != nil {
		e.counters = *resume
	}
	for _, prefix := range cfg.Prefixes {
		e.prefixes.add(prefix)
	}
	return e
}

// Deadline is when Advance must next be called, or [Never].
func (e *Engine) Deadline() time.Duration {
	deadline := min(e.links.Deadline(), e.topology.Deadline())
	if len(e.interfaces) == 0 {
		return deadline
	}
	for _, p := range e.interfaces {
		deadline = min(deadline, p.flushAt, p.handshake.due())
	}
	return min(deadline, e.neighborhood.timer.due(), e.neighborhood.selectionDue(), e.advertiser.timer.due(),
		e.aliases.timer.due(), e.prefixes.timer.due(), e.repair.due(), e.cargo.due, e.cargo.inlineDue)
}

// Advance does all that is due by now.
func (e *Engine) Advance(now time.Duration) {
	e.now = now
	e.links.Advance(now)
	e.topology.Advance(now)
	e.duplicates.expire(now)
	e.react()
	if len(e.interfaces) == 0 {
		return
	}
	// A neighbour accepts other messages only after the HELLO that completes the link.
	othersDue := min(e.advertiser.timer.due(), e.repair.askAt) <= now
	if e.neighborhood.timer.due() <= now || othersDue && e.neighborhood.timer.isTriggered() {
		e.sendHellos()
	}
	if e.advertiser.timer.due() <= now {
		e.advertise()
	}
	e.announceIfDue(&e.aliases)
	e.announceIfDue(&e.prefixes)
	e.repairIfDue()
	e.finish()
}

// finish ends every call that can change state.
func (e *Engine) finish() {
	e.shipCargo()
	e.react()
	for _, p := range e.interfaces {
		e.flushIfDue(p)
	}
}

// react follows up on what the link and topology sets have changed.
func (e *Engine) react() {
	e.reactToLinks()
	e.reactToTopology()
}

// Packets returns what is to be sent since it was last called. The result is
// valid until the next call that takes a time.
func (e *Engine) Packets() []Packet {
	packets := e.packets
	e.packets, e.scratch.packets = packets[:0], e.scratch.packets[:0]
	return packets
}

// Events returns what has happened since it was last called. The result is valid
// until the next call that takes a time, and may alias the received packet.
func (e *Engine) Events() []Event {
	events := e.events
	e.events = events[:0]
	return events
}

// Shutdown says goodbye, so that the mesh routes around the node at once. The
// engine has no interfaces afterwards.
func (e *Engine) Shutdown(now time.Duration) {
	e.now = now
	e.cargo.due, e.cargo.inlineDue = now, now
	e.shipCargo()
	e.advertiseGoodbye()
	// The TC goes first, as it needs the links that the HELLO ends.
	for _, p := range e.interfaces {
		e.flush(p)
		e.sendFarewell(p)
		e.flush(p)
		e.links.DropInterface(&p.Interface)
	}
	e.interfaces = nil
	e.react()
}

// header starts a message of this node's own.
func (e *Engine) header(t wire.Type, validity wire.Interval, ttl uint8) wire.Header {
	e.counters.Message++
	return wire.Header{Type: t, Validity: validity, Originator: e.main, TTL: ttl, Sequence: e.counters.Message}
}

// between draws a duration from lo up to hi.
func (e *Engine) between(lo, hi time.Duration) time.Duration {
	return lo + time.Duration(e.rand.Int64N(int64(hi-lo)+1))
}

// jittered shortens a period, so that neighbours do not fall into step.
func (e *Engine) jittered(period time.Duration) time.Duration {
	return e.between(period-period/8, period)
}

func (d Dialect) helloType() wire.Type {
	if d == RFC3626 {
		return wire.TypeHello
	}
	return wire.TypeLQHello
}

func (d Dialect) tcType() wire.Type {
	if d == RFC3626 {
		return wire.TypeTC
	}
	return wire.TypeLQTC
}
