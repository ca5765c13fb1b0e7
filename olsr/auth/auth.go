// Package auth authenticates OLSR packets with shared keys, as RFC 8967 does for
// Babel.
//
// Each packet ends in a trailer with a MAC for each key, a counter, and an index
// that an interface draws whenever it starts to count. A receiver believes an
// index once the sender has echoed a nonce under it, and from then on accepts
// each counter once. So neither side needs a clock or a disk.
//
// Like the engine, the package does no I/O and is not safe for concurrent use.
package auth

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Config holds the settings. The zero value turns authentication off.
type Config struct {
	// Keys all sign each packet, and any one of them is enough to accept one.
	Keys []Key
	// Optional accepts packets whatever their [Verdict], while a mesh adopts keys.
	Optional bool
}

// IsRequired says that packets which are not authentic are refused.
func (c Config) IsRequired() bool { return len(c.Keys) > 0 && !c.Optional }

func (c Config) String() string {
	switch {
	case len(c.Keys) == 0:
		return "off"
	case c.Optional:
		return "optional"
	}
	return "required"
}

// maxHandshakes is the most challenges, and the most replies, in one packet. They
// fit the smallest packet that the engine assumes.
const maxHandshakes = 12

// blankMACs holds the place of MACs that are yet to be computed.
var blankMACs [MaxKeys * wire.MACSize]byte

// Guard signs and checks the packets of one interface.
type Guard struct {
	addr netip.Addr
	// rand must not repeat the numbers of another life.
	rand *rand.Rand
	keys []Key
	ring keyring

	index   uint64
	counter uint32
	peers   peers
	// owed are the peers that are due a challenge or a reply, longest waiting first.
	owed []*peer

	// These are reused from packet to packet.
	trailer wire.Trailer
	body    []byte
}

// NewGuard returns the guard of the interface with this address. It needs from
// one to [MaxKeys] keys.
func NewGuard(addr netip.Addr, keys []Key, rng *rand.Rand) *Guard {
	g := &Guard{addr: addr, rand: rng, index: rng.Uint64(), peers: peers{byAddr: map[netip.Addr]*peer{}}}
	g.SetKeys(keys)
	return g
}

// SetKeys replaces the keys. No neighbour has to be challenged again.
func (g *Guard) SetKeys(keys []Key) {
	for _, p := range g.peers.byAddr {
		var kept KeySet
		for i, key := range keys {
			if old := slices.Index(g.keys, key); old >= 0 && p.keys.Has(old) {
				kept |= 1 << i
			}
		}
		p.keys = kept
	}
	g.keys, g.ring = keys, newKeyring(keys)
}

// KeysOf returns the keys that signed a neighbour's latest packet, if it was authentic.
func (g *Guard) KeysOf(addr netip.Addr) KeySet {
	if p := g.peers.byAddr[addr]; p != nil {
		return p.keys
	}
	return 0
}

// Overhead is what the trailer adds to a packet that has messages.
func (g *Guard) Overhead() int { return wire.FamilyOf(g.addr).TrailerSize(len(g.keys)) }

// OwesHandshake says that a challenge or a reply waits to be sent. The caller
// limits the rate, since a replayed packet can bring that about.
func (g *Guard) OwesHandshake() bool { return len(g.owed) > 0 }

// AppendPacket appends a signed packet that holds the encoded messages. Without
// any, it is a handshake, and holds as many challenges and replies as fit.
func (g *Guard) AppendPacket(b []byte, sequence uint16, messages []byte) []byte {
	if g.counter == math.MaxUint32 {
		g.index, g.counter = g.rand.Uint64(), 0
	}
	g.counter++
	t := &g.trailer
	t.Index, t.Counter, t.Challenges, t.Replies = g.index, g.counter, t.Challenges[:0], t.Replies[:0]
	if len(messages) == 0 {
		g.payHandshakes(t)
	}
	t.MACs = blankMACs[:len(g.keys)*wire.MACSize]
	g.body = t.Append(g.body[:0])

	start := len(b)
	b = wire.AppendPacket(b, sequence, messages)
	b = wire.ExtendPacket(b, start, wire.Message{Header: wire.FamilyOf(g.addr).TrailerHeader(), Body: g.body})
	g.ring.sign(g.addr, b[start:])
	return b
}

func (g *Guard) payHandshakes(t *wire.Trailer) {
	n := min(len(g.owed), maxHandshakes)
	for _, p := range g.owed[:n] {
		if p.owedChallenge {
			t.Challenges = append(t.Challenges, wire.Challenge{To: p.addr, Nonce: p.nonce})
		}
		if p.owedReply {
			t.Replies = append(t.Replies, p.reply)
		}
		p.owedChallenge, p.owedReply = false, false
	}
	g.owed = slices.Delete(g.owed, 0, n)
}
