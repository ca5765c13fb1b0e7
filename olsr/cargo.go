package olsr

import (
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// cargo holds the buckets that wait for a HELLO or TC to ride with.
type cargo struct {
	waiting []wire.Bucket
	due     time.Duration
	// Those that are leaving go with the HELLOs or behind them.
	withHello, behind []wire.Bucket
	// inline wait for a TC.
	inline    []wire.Bucket
	inlineDue time.Duration
	// arrived backs the events of the packet in progress.
	arrived []wire.Bucket
}

// Carry sends a bucket to the neighbours if its hop limit is 1, and floods it
// otherwise. The engine keeps the payload until it has been sent.
func (e *Engine) Carry(now time.Duration, bucket wire.Bucket) {
	e.now = now
	e.load(bucket)
}

// load leaves the shipping to finish or Advance, so that buckets share packets.
func (e *Engine) load(b wire.Bucket) {
	c := &e.cargo
	if len(e.interfaces) == 0 {
		return
	}
	if reach(&b) == 1 || !e.canInline() || b.Size() > e.inlineRoom() {
		c.waiting = append(c.waiting, b)
		c.due = min(c.due, e.departure(c.waiting[len(c.waiting)-1:]))
		return
	}
	c.inline = append(c.inline, b)
	next := e.advertiser.timer.periodic
	if isHurried(&b) || next-e.now > b.Priority.LongestWait(e.cfg.TC.Interval) {
		next = e.now
	}
	c.inlineDue = min(c.inlineDue, next)
}

// departure is when buckets leave: with the next HELLO if their classes can
// wait for it, and otherwise now.
func (e *Engine) departure(buckets []wire.Bucket) time.Duration {
	next := e.neighborhood.timer.due()
	for i := range buckets {
		b := &buckets[i]
		if isHurried(b) || next-e.now > b.Priority.LongestWait(min(e.cfg.Hello.Interval, e.cfg.TC.Interval)) {
			return e.now
		}
	}
	return next
}

// isHurried picks buckets that never wait. Fragments fill packets by themselves.
// A hop limit is exact only if the copy on the shortest path comes first.
func isHurried(b *wire.Bucket) bool {
	return b.Fragments > 0 || b.HopLimit > 1 && b.HopLimit < wire.NoHopLimit
}

// reach is the number of hops that a bucket may go from the message's originator.
func reach(b *wire.Bucket) uint8 { return b.HopLimit - b.Hops }

func (e *Engine) shipCargo() {
	c := &e.cargo
	if c.inlineDue <= e.now {
		for len(c.inline) > 0 && e.canInline() && c.inline[0].Size() <= e.inlineRoom() {
			e.sendTC(1, true)
		}
		c.behind = append(c.behind, c.inline...)
		c.inline, c.inlineDue = nil, Never
	}
	if c.due <= e.now {
		e.releaseCargo()
	}
	for _, p := range e.interfaces {
		e.shipToNeighbors(p, c.withHello[p.loaded:])
		p.loaded = 0
	}
	for len(c.behind) > 0 {
		var block wire.Block
		block.Buckets, c.behind = takeBuckets(c.behind, max(e.bodyRoom()-wire.BlockHeaderSize, c.behind[0].Size()), true)
		e.broadcast(laneData, e.blockMessage(&block, reach(&block.Buckets[0])))
	}
	c.withHello, c.behind = nil, nil
}

// releaseCargo ends the wait, and settles each bucket's place for all interfaces.
func (e *Engine) releaseCargo() {
	c := &e.cargo
	for i, b := range c.waiting {
		if e.ridesHello(&c.waiting[i]) {
			c.withHello = append(c.withHello, b)
		} else {
			c.behind = append(c.behind, b)
		}
	}
	c.waiting, c.due = nil, Never
}

// takeBuckets splits off the leading buckets that fit room and, if alike is set,
// can share a TTL.
func takeBuckets(buckets []wire.Bucket, room int, alike bool) (taken, rest []wire.Bucket) {
	n := 0
	for ; n < len(buckets) && (!alike || reach(&buckets[n]) == reach(&buckets[0])); n++ {
		if room -= buckets[n].Size(); room < 0 {
			break
		}
	}
	return buckets[:n], buckets[n:]
}

// ridesHello picks one-hop buckets, and those of a node that sends no TC.
func (e *Engine) ridesHello(b *wire.Bucket) bool {
	return reach(b) == 1 || len(e.advertiser.edges) == 0 && e.links.Selectors() == 0 && !e.hearsStock() &&
		!e.neighborhood.mprIsStale && b.Size()+e.relaysSize() <= e.smallestHelloRoom()
}

func (e *Engine) smallestHelloRoom() int {
	room := wire.MaxPacketSize
	for _, p := range e.interfaces {
		room = min(room, e.helloRoom(p)-wire.BlockHeaderSize)
	}
	return room
}

// loadHello adds the waiting buckets that fit room to the block of a HELLO on p.
func (e *Engine) loadHello(p *port, block *wire.Block, room int) {
	if p.stock == 0 && len(e.cargo.withHello) > 0 {
		e.fillBlock(block, e.cargo.withHello, room)
		p.loaded = len(block.Buckets)
	}
}

func (e *Engine) fillBlock(block *wire.Block, buckets []wire.Bucket, room int) {
	if slices.ContainsFunc(buckets, func(b wire.Bucket) bool { return reach(&b) > 1 }) {
		room -= e.relaysSize()
	}
	block.Buckets, _ = takeBuckets(buckets, room, false)
	block.Relays = e.relaysFor(block.Buckets)
}

// shipToNeighbors sends buckets in HELLOs of their own, or in messages where
// olsrd listens or a HELLO is too small.
func (e *Engine) shipToNeighbors(p *port, buckets []wire.Bucket) {
	for len(buckets) > 0 {
		var block wire.Block
		if p.stock == 0 {
			e.fillBlock(&block, buckets, e.helloRoom(p)-wire.BlockHeaderSize)
		}
		if len(block.Buckets) > 0 {
			e.queueHello(p, nil, &block)
		} else {
			room := e.room(p) - e.cfg.Family.HeaderSize() - wire.BlockHeaderSize
			block.Buckets, _ = takeBuckets(buckets, max(room, buckets[0].Size()), true)
			e.queue(p, laneData, e.blockMessage(&block, reach(&block.Buckets[0])), e.now)
		}
		buckets = buckets[len(block.Buckets):]
	}
}

// relaysFor names who takes over buckets from a HELLO. One MPR is enough to
// reach the whole mesh, but only all of them reach all within a hop limit.
func (e *Engine) relaysFor(buckets []wire.Bucket) []netip.Addr {
	var travels, limited bool
	for i := range buckets {
		if b := &buckets[i]; reach(b) > 1 {
			travels, limited = true, limited || b.HopLimit < wire.NoHopLimit
		}
	}
	if !travels {
		return nil
	}
	var relays []netip.Addr
	cheapest := hello.InfiniteCost
	for _, n := range e.links.Neighbors() {
		switch {
		case !n.MPR:
		case limited:
			relays = append(relays, n.Addr)
		case relays == nil || n.BestLink().Cost < cheapest:
			relays, cheapest = []netip.Addr{n.Addr}, n.BestLink().Cost
		}
	}
	return relays
}

// relaysSize bounds what relaysFor adds to a block.
func (e *Engine) relaysSize() int {
	size := 3
	for _, n := range e.links.Neighbors() {
		if n.MPR {
			size += e.cfg.Family.AddrSize()
		}
	}
	return size
}
