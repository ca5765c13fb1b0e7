package olsr

import (
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/tc"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	// A triggered TC waits for the handshakes that are under way.
	minTCDelay, maxTCDelay = 40 * time.Millisecond, 80 * time.Millisecond
	tcBurst                = 4

	// In a quiet mesh each periodic TC is slowDownFactor times later than the
	// last, up to a third of tc.QuietValidity.
	slowDownFactor = 4
	maxTCInterval  = 300 * time.Second

	// olsrd routes over an edge only once two TCs have listed it, so in a mixed
	// mesh each change is repeated.
	repeatDelay = 500 * time.Millisecond
	// fisheyeWarmUp is the number of TCs before the TTL starts to vary, as in olsrd.
	fisheyeWarmUp = 32
	fullTTL       = 255
)

var fisheyeTTLs = [...]uint8{2, 8, 2, 16, 2, 8, 2, fullTTL}

// advertiser schedules this node's TCs.
type advertiser struct {
	timer    timer
	interval time.Duration
	// What the last TC said.
	edges     []wire.Edge
	validity  wire.Interval
	sentAt    time.Duration
	emptiedAt time.Duration
	// unsent says that the ANSN has changed since.
	unsent bool

	mixed, bordersStock, keepPace bool
	repeats, periodic             int
	// holdUntil keeps a restarted node from replacing its old TC with half of it.
	holdUntil  time.Duration
	hurryUntil time.Duration
}

func newAdvertiser(cfg Config) advertiser {
	return advertiser{timer: newTimer(cfg.TC.Interval/5, tcBurst), interval: cfg.TC.Interval, emptiedAt: -wire.MaxInterval}
}

func (e *Engine) triggerTC() {
	e.advertiser.timer.trigger(e.now + e.between(minTCDelay, maxTCDelay))
}

// costChanged advertises a new cost at leisure, unless it makes or breaks the edge.
func (e *Engine) costChanged(l *hello.Link) {
	listed := slices.ContainsFunc(e.advertiser.edges, func(edge wire.Edge) bool { return edge.Addr == l.Neighbor.Addr })
	if listed != (l.Cost < hello.InfiniteCost) {
		e.triggerTC()
		return
	}
	e.advertiser.timer.trigger(max(e.now+maxTCDelay, e.advertiser.sentAt+e.cfg.TC.Interval))
}

// foundRemembered is called when a neighbour lists a link that this node does
// not know yet. Right after the start that shows a previous life, whose TC is
// still good until every neighbour has had its turn to be heard.
func (e *Engine) foundRemembered() {
	e.advertiser.holdUntil = e.born + e.cfg.Hello.Interval*5/4
}

func (e *Engine) isHolding() bool { return e.now < e.advertiser.holdUntil }

// canBeQuiet says whether this node's messages carry tc.QuietValidity.
func (e *Engine) canBeQuiet() bool {
	return e.cfg.SlowDown && e.cfg.TC.Interval <= maxTCInterval && !e.advertiser.bordersStock
}

// validity is that of a flooded routing message with the given timing.
func (e *Engine) validity(t Timing) wire.Interval {
	if e.canBeQuiet() && t.Interval <= maxTCInterval {
		return tc.QuietValidity
	}
	if v := wire.IntervalAtLeast(t.Validity); v != tc.QuietValidity {
		return v
	}
	return wire.IntervalAtLeast(tc.QuietValidity.Duration() + time.Second)
}

func (e *Engine) reactToTopology() {
	originators, prefixes := e.topology.Changes()
	for _, o := range originators {
		e.emit(Event{Kind: TopologyChanged, Addr: o.Addr})
		e.repair.changedAt = e.now
		if slices.ContainsFunc(o.Claims, func(c tc.Claim) bool { return c.Alias }) {
			e.neighborhood.mprIsStale = true
		}
	}
	for _, c := range prefixes {
		kind := PrefixRemoved
		if c.Announced {
			kind = PrefixAdded
		}
		e.emit(Event{Kind: kind, Addr: c.Originator, Prefix: c.Prefix})
	}
	if mixed := !e.topology.Quiet() || !e.canBeQuiet(); mixed != e.advertiser.mixed {
		e.setMixed(mixed)
	}
}

// setMixed tells a stock node that has just joined all that it needs, since it
// cannot ask for it.
func (e *Engine) setMixed(mixed bool) {
	v := &e.advertiser
	v.mixed, v.interval = mixed, e.cfg.TC.Interval
	e.emit(Event{Kind: MixedChanged})
	if mixed {
		v.repeats, v.periodic, v.hurryUntil = 2, 0, e.now+e.cfg.TC.Interval
		v.timer.trigger(e.now + e.between(minTCDelay, repeatDelay))
		e.triggerAnnouncements()
	}
}

func (e *Engine) redundancy() Redundancy {
	switch {
	case e.cfg.Dialect == LinkQuality:
		return AdvertiseAll
	case e.willingness == WillNever && !e.advertiser.mixed:
		// Others would route over any edge that the node advertised.
		return AdvertiseSelectors
	}
	return e.cfg.TCRedundancy
}

func (e *Engine) edgesToAdvertise() (edges []wire.Edge) {
	redundancy := e.redundancy()
	for _, n := range e.links.Neighbors() {
		l := n.BestLink()
		wanted := redundancy == AdvertiseAll || n.Selector || n.MPR && redundancy == AdvertiseSelectorsAndMPRs
		if l == nil || l.Cost >= hello.InfiniteCost || !wanted {
			continue
		}
		edge := wire.Edge{Addr: n.Addr}
		if e.cfg.Dialect == LinkQuality {
			edge.Quality = e.links.AdvertisedQuality(l)
		}
		edges = append(edges, edge)
	}
	return edges
}

// refreshOwnTC takes the present links into this node's entry in the topology.
// Routes follow that entry, so that the node sums the same costs as all others.
func (e *Engine) refreshOwnTC() {
	v := &e.advertiser
	edges, validity := e.edgesToAdvertise(), e.validity(e.cfg.TC)
	if !slices.Equal(edges, v.edges) || validity != v.validity && len(edges) > 0 {
		if !slices.EqualFunc(edges, v.edges, func(a, b wire.Edge) bool { return a.Addr == b.Addr }) {
			v.interval = e.cfg.TC.Interval
		}
		if validity != v.validity {
			e.triggerAnnouncements()
		}
		v.edges, v.unsent = edges, true
		e.counters.ANSN++
	}
	v.validity = validity
	h := wire.Header{Originator: e.main, Sequence: e.counters.Message + 1, Validity: validity}
	e.topology.SetOwnTC(e.now, h, &wire.TC{ANSN: e.counters.ANSN, Edges: v.edges})
}

// advertise sends the TC that is due, unless a trigger turns out to change nothing.
func (e *Engine) advertise() {
	v := &e.advertiser
	e.refreshOwnTC()
	isPeriodic := v.timer.periodic <= e.now
	switch {
	case e.isHolding():
		v.timer.periodic, v.timer.triggered = v.holdUntil, Never
		return
	case !isPeriodic && !v.unsent && v.repeats == 0:
		v.timer.triggered = Never
		return
	}
	ttl := uint8(fullTTL)
	switch {
	case v.unsent && v.mixed:
		v.repeats = 1
	case v.repeats > 0:
		v.repeats--
	case v.mixed && e.cfg.Fisheye && e.cfg.Dialect == LinkQuality:
		if v.periodic++; v.periodic > fisheyeWarmUp {
			ttl = fisheyeTTLs[v.periodic%len(fisheyeTTLs)]
		}
	}
	// An empty TC is sent only to take back the last one (RFC 3626, section 9.3).
	if e.links.SymmetricNeighbors() > 0 && (len(v.edges) > 0 || v.unsent || e.now-v.emptiedAt < 3*e.cfg.TC.Interval) {
		e.sendTC(ttl, !isPeriodic)
	}
	if v.unsent && len(v.edges) == 0 {
		v.emptiedAt = e.now
	}
	v.unsent, v.sentAt = false, e.now
	e.scheduleTC()
}

func (e *Engine) scheduleTC() {
	v := &e.advertiser
	if v.mixed || v.keepPace {
		v.interval = e.cfg.TC.Interval
	} else if slower := min(v.interval*slowDownFactor, maxTCInterval); slower > v.interval {
		v.interval = slower
		e.emit(Event{Kind: TCSlowedDown, Interval: slower})
	}
	v.timer.fired(e.now, e.now+e.jittered(v.interval))
	if v.repeats > 0 {
		v.timer.trigger(e.now + repeatDelay)
	}
}

// sendTC floods the node's edges, and any buckets that wait for a TC.
func (e *Engine) sendTC(ttl uint8, extra bool) {
	v := &e.advertiser
	perMessage := (e.bodyRoom() - wire.TCHeaderSize) / e.cfg.Family.EntrySize(e.cfg.Dialect.tcType())
	// A whole TC without edges would be a goodbye.
	whole := e.cfg.Dialect == LinkQuality && len(v.edges) > 0 && len(v.edges) <= perMessage
	edges := v.edges
	for ; len(edges) > perMessage; edges = edges[perMessage:] {
		e.queueTC(&wire.TC{ANSN: e.counters.ANSN, Edges: edges[:perMessage]}, ttl)
	}
	block, reach := e.loadTC()
	sent := Event{Kind: TCSent}
	sent.Message.Header = e.queueTC(&wire.TC{ANSN: e.counters.ANSN, Whole: whole, Edges: edges, Block: block}, max(ttl, reach))
	e.emit(sent)
	if extra {
		sent.Kind = TCExtra
		e.emit(sent)
	}
}

func (e *Engine) queueTC(body *wire.TC, ttl uint8) wire.Header {
	h := e.header(e.cfg.Dialect.tcType(), e.advertiser.validity, ttl)
	e.scratch.body = body.Append(e.scratch.body[:0], h.Type)
	e.broadcast(laneRouting, wire.Message{Header: h, Body: e.scratch.body})
	return h
}

func (e *Engine) advertiseGoodbye() {
	if e.links.SymmetricNeighbors() == 0 {
		return
	}
	if e.cfg.Dialect == RFC3626 {
		// Here an empty TC does not take the announcements with it.
		e.sendClaims(wire.TypeHNA, e.prefixes.claims, tc.WithdrawalValidity)
	}
	e.counters.ANSN++
	e.queueTC(&wire.TC{ANSN: e.counters.ANSN, Whole: e.cfg.Dialect == LinkQuality}, fullTTL)
}
