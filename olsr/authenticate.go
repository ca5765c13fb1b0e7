package olsr

import (
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/auth"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// A handshake waits a moment, so that the answers to one broadcast neither collide
// nor need a packet each. Beyond a burst, one leaves per gap.
const (
	minHandshakeDelay, maxHandshakeDelay = 2 * time.Millisecond, 10 * time.Millisecond
	handshakeBurst                       = 8
	handshakeGap                         = 100 * time.Millisecond
)

// setKeys gives p a guard while there are keys.
func (e *Engine) setKeys(p *port) {
	switch keys := e.cfg.Auth.Keys; {
	case len(keys) == 0:
		p.guard, p.handshake = nil, newTimer(handshakeGap, handshakeBurst)
	case p.guard == nil:
		p.guard, p.handshake = auth.NewGuard(p.Addr, keys, e.rand), newTimer(handshakeGap, handshakeBurst)
	default:
		p.guard.SetKeys(keys)
	}
}

// authenticate says whether a packet may be used.
func (e *Engine) authenticate(p *port, from netip.Addr, packet []byte) bool {
	if p.guard == nil {
		return true
	}
	verdict := p.guard.Check(e.now, from, packet)
	e.scheduleHandshake(p)
	switch {
	case verdict.IsAuthentic():
		if verdict == auth.Handshake {
			e.triggerHello() // in place of one that was refused
		}
	case e.cfg.Auth.Optional:
		p.guard.Tolerate(from)
	default:
		e.refuse(verdict, from)
		return false
	}
	return true
}

func (e *Engine) refuse(verdict auth.Verdict, from netip.Addr) {
	switch verdict {
	case auth.Unsigned:
		e.drop(DropUnsigned, from)
		e.warn("refusing the packets of %s, which are not signed: give that node a key of this mesh, "+
			"or set require = false in [authentication] here", from)
	case auth.WrongKey:
		e.drop(DropWrongKey, from)
		e.warn("refusing packets from %s that none of this node's keys has signed: give both nodes a key in common", from)
	case auth.Replayed:
		e.drop(DropReplayed, from)
	default:
		e.drop(DropUnconfirmed, from)
	}
}

func (e *Engine) scheduleHandshake(p *port) {
	if p.guard.OwesHandshake() && !p.handshake.isTriggered() {
		p.handshake.trigger(e.now + e.between(minHandshakeDelay, maxHandshakeDelay))
	}
}

// sendHandshake sends the challenges and replies that wait on p.
func (e *Engine) sendHandshake(p *port) {
	p.handshake.fired(e.now, Never)
	e.sendPacket(p, nil)
	e.scheduleHandshake(p)
}

// appendPacket encodes the next packet of p, signed if there are keys.
func (e *Engine) appendPacket(b []byte, p *port, messages []byte) []byte {
	if p.guard == nil {
		return wire.AppendPacket(b, p.sequence, messages)
	}
	unsigned := len(b) + wire.PacketHeaderSize + len(messages)
	b = p.guard.AppendPacket(b, p.sequence, messages)
	traffic := e.stats.of(wire.TypeTrailer)
	traffic.Sent++
	traffic.SentBytes += uint64(len(b) - unsigned)
	return b
}

// KeysOf returns the keys that signed the latest packet on a link.
func (e *Engine) KeysOf(iface string, remote netip.Addr) auth.KeySet {
	if p := e.port(iface); p != nil && p.guard != nil {
		return p.guard.KeysOf(remote)
	}
	return 0
}
