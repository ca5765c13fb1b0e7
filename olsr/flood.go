package olsr

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/tc"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	// News is relayed within this range: long enough for neighbours not to send at
	// the same instant, and for a burst to share packets.
	minRelayJitter, maxRelayJitter = 2 * time.Millisecond, 14 * time.Millisecond
	// newsPeriod is how long after a change an originator's messages count as news.
	newsPeriod = 2 * time.Second
	// assumedDiameter shares a message's validity out among the relays that hold it.
	assumedDiameter = 32
)

// receiveFlooded processes a message once, and relays it at most once.
func (e *Engine) receiveFlooded(a *arrival) {
	sighting, ok := e.duplicates.lookup(e.now, a.Originator, a.Sequence, e.isKnown)
	if !ok {
		e.drop(DropDuplicateLimit, a.from)
		return
	}
	if !sighting.see() {
		e.emit(a.event(MessageDuplicate))
	} else if !e.process(a) {
		sighting.relay()
	}
	// Unlike RFC 3626 but like olsrd, a copy from a selector is relayed even if
	// another came first. That closes holes which loss opens in a flood.
	if e.shouldRelay(a) && sighting.relay() {
		e.relay(a)
	}
}

func (e *Engine) isKnown(addr netip.Addr) bool { return e.topology.Originator(addr) != nil }

// process reports whether the message is well-formed.
func (e *Engine) process(a *arrival) bool {
	var err error
	switch a.Type {
	case e.cfg.Dialect.tcType():
		err = e.receiveTC(a)
	case wire.TypeMID:
		err = e.receiveMID(a)
	case wire.TypeHNA:
		err = e.receiveHNA(a)
	case wire.TypeBuckets:
		// A block that we cannot read may be of a later version, so it is relayed.
		e.emit(a.event(MessageReceived))
		e.unloadEncoded(a, a.Body)
	default:
		e.emit(a.event(MessageReceived))
	}
	switch {
	case errors.Is(err, tc.ErrFull):
		e.drop(DropTopologyLimit, a.from)
	case err != nil:
		e.drop(DropMalformedMessage, a.from)
		return false
	}
	return true
}

func (e *Engine) receiveTC(a *arrival) error {
	body := &e.scratch.tc
	if err := body.Decode(e.cfg.Family, a.Message); err != nil {
		return err
	}
	e.emit(a.event(MessageReceived))
	e.unloadEncoded(a, body.Block)
	goodbye := body.Whole && len(body.Edges) == 0
	if e.cfg.Dialect == RFC3626 {
		// This dialect has no mark for a split TC, but its first part is a large one.
		o := e.topology.Originator(a.Originator)
		body.Whole = len(a.Body)-len(body.Block) < minSplitTC && (o == nil || o.ANSN != body.ANSN)
	}
	body.Edges = e.withoutMartians(a, a.Originator, body.Edges)
	outcome, err := e.topology.ReceiveTC(e.now, a.Header, body)
	switch {
	case err != nil:
		return err
	case outcome == tc.Stale:
		e.emit(a.event(TCStale))
		return nil
	case goodbye:
		e.topology.WithdrawClaims(e.now, a.Originator)
	}
	e.emit(a.event(TCCurrent))
	return nil
}

// minSplitTC is the smallest body that the first part of a split TC has.
const minSplitTC = minPacketSize - 64

func (e *Engine) withoutMartians(a *arrival, originator netip.Addr, edges []wire.Edge) []wire.Edge {
	return slices.DeleteFunc(edges, func(edge wire.Edge) bool {
		martian := !IsNodeAddress(edge.Addr) || edge.Addr == originator
		if martian {
			e.drop(DropMartian, a.Originator)
		}
		return martian
	})
}

func (e *Engine) receiveMID(a *arrival) (err error) {
	if e.scratch.addrs, err = wire.DecodeAddrs(e.scratch.addrs[:0], e.cfg.Family, a.Body); err != nil {
		return err
	}
	e.emit(a.event(MessageReceived))
	for _, addr := range e.scratch.addrs {
		err = errors.Join(err, e.receiveClaim(a, hostPrefix(addr), IsNodeAddress(addr)))
	}
	return err
}

func (e *Engine) receiveHNA(a *arrival) (err error) {
	if e.scratch.networks, err = wire.DecodeHNA(e.scratch.networks[:0], e.cfg.Family, a.Body); err != nil {
		return err
	}
	e.emit(a.event(MessageReceived))
	for _, network := range e.scratch.networks {
		prefix, ok := network.Prefix()
		err = errors.Join(err, e.receiveClaim(a, prefix, ok && isNetwork(prefix)))
	}
	return err
}

func (e *Engine) receiveClaim(a *arrival, prefix netip.Prefix, valid bool) error {
	if !valid {
		e.drop(DropMartian, a.Originator)
		return nil
	}
	return e.topology.ReceiveClaim(e.now, a.Header, prefix)
}

func hostPrefix(addr netip.Addr) netip.Prefix { return netip.PrefixFrom(addr, addr.BitLen()) }

// shouldRelay is default forwarding (RFC 3626, section 3.4.1).
func (e *Engine) shouldRelay(a *arrival) bool {
	return a.TTL > 1 && a.Hops < 255 && (a.link.Neighbor.Selector || e.relaysForAll())
}

// relaysForAll is true just after the neighbourhood has changed, when the
// neighbours' choice of relays may not have caught up.
func (e *Engine) relaysForAll() bool {
	return e.cfg.ClassicalFlooding ||
		e.now < e.neighborhood.unsettledUntil && e.willingness != WillNever && e.links.SymmetricNeighbors() > 1
}

func (e *Engine) relay(a *arrival) {
	m := a.Message
	m.TTL--
	m.Hops++
	l, by := laneRouting, e.routingRelayTime(a)
	switch a.Type {
	case wire.TypeMID, wire.TypeHNA:
	case e.cfg.Dialect.tcType():
		var buckets []wire.Bucket
		if m.Body, buckets = e.relayInline(a); len(buckets) > 0 {
			by = min(by, e.departure(buckets))
		}
	case wire.TypeBuckets:
		l, by = laneData, e.now
		if e.scratch.block.Decode(e.cfg.Family, a.Body) == nil {
			by = e.departure(e.scratch.block.Buckets)
		}
	default:
		l, by = laneData, e.now+e.between(minRelayJitter, maxRelayJitter)
	}
	for _, p := range e.interfaces {
		if p.mode == ModeMesh || p.mode == ModeEther && p != a.port {
			e.queue(p, l, m, by)
		}
	}
	e.emit(a.event(MessageForwarded))
}

// routingRelayTime sends news at once, and lets a mere refresh wait for a HELLO.
func (e *Engine) routingRelayTime(a *arrival) time.Duration {
	o := e.topology.Originator(a.Originator)
	if e.now < e.advertiser.hurryUntil || o != nil && e.now-o.ChangedAt() < newsPeriod {
		return e.now + e.between(minRelayJitter, maxRelayJitter)
	}
	return e.now + a.Validity.Duration()/assumedDiameter
}
