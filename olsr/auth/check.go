package auth

import (
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Verdict says whether a packet is authentic, or else why not.
type Verdict uint8

// The verdicts.
const (
	Authentic Verdict = iota
	// Handshake is authentic too, and ends a handshake with this interface. One of
	// the two sides has probably refused packets of the other until now.
	Handshake
	// Unsigned has no trailer that can be read.
	Unsigned
	// WrongKey was signed with other keys, or altered, or sent from another address.
	WrongKey
	// Replayed has a counter that was seen before, or is too old to tell.
	Replayed
	// Unconfirmed has an index that the sender has yet to confirm. The sender is new
	// or has restarted, or the packet is a recording from an earlier life.
	Unconfirmed
)

// IsAuthentic says that a holder of a key made the packet lately, and that it
// has not arrived before.
func (v Verdict) IsAuthentic() bool { return v <= Handshake }

// Check judges a packet from a neighbour's interface. All that one which is not
// authentic can bring about is a challenge, and the reply to its own.
func (g *Guard) Check(now time.Duration, from netip.Addr, packet []byte) Verdict {
	t := &g.trailer
	if !findTrailer(t, wire.FamilyOf(g.addr), packet) {
		return Unsigned
	}
	keys := g.ring.verify(from, packet, t.MACs)
	if keys == 0 {
		return WrongKey
	}
	p := g.peers.find(now, from)
	if p == nil {
		return Unconfirmed
	}
	replied := now < p.nonceUntil && slices.Contains(t.Replies, p.nonce)
	switch {
	case now < p.indexUntil && t.Index == p.index:
		if !p.seen.admit(t.Counter) {
			return Replayed
		}
	case replied:
		p.index, p.seen = t.Index, window{highest: t.Counter}
	default:
		// Two strangers would challenge each other for ever if neither replied.
		g.answer(p, t.Challenges)
		g.challenge(now, p)
		return Unconfirmed
	}
	p.keys, p.indexUntil = keys, now+indexLife
	if replied {
		p.nonceUntil = 0
	}
	if challenged := g.answer(p, t.Challenges); challenged || replied {
		return Handshake
	}
	return Authentic
}

// Tolerate notes that a neighbour's packet was used though it is not authentic.
func (g *Guard) Tolerate(from netip.Addr) {
	if p := g.peers.byAddr[from]; p != nil {
		p.keys = 0
	}
}

func findTrailer(t *wire.Trailer, f wire.Family, packet []byte) bool {
	_, rest, err := wire.DecodePacket(packet)
	var last wire.Message
	for err == nil && len(rest) > 0 {
		last, rest, err = wire.NextMessage(f, rest)
	}
	return err == nil && last.Type == wire.TypeTrailer && t.Decode(f, last.Body) == nil
}

// challenge keeps a nonce for its whole life, or a replayed packet could void
// each reply while it is on its way.
func (g *Guard) challenge(now time.Duration, p *peer) {
	if now >= p.nonceUntil {
		p.nonce, p.nonceUntil = g.rand.Uint64(), now+nonceLife
	}
	g.owe(p)
	p.owedChallenge = true
}

func (g *Guard) answer(p *peer, challenges []wire.Challenge) bool {
	i := slices.IndexFunc(challenges, func(c wire.Challenge) bool { return c.To == g.addr })
	if i >= 0 {
		g.owe(p)
		p.reply, p.owedReply = challenges[i].Nonce, true
	}
	return i >= 0
}

func (g *Guard) owe(p *peer) {
	if !p.isOwed() {
		g.owed = append(g.owed, p)
	}
}
