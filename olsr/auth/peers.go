package auth

import (
	"maps"
	"net/netip"
	"time"
)

const (
	// nonceLife bounds how long the reply to a challenge can be held back, and
	// indexLife how long any other packet can.
	nonceLife = 10 * time.Second
	indexLife = 5 * time.Minute

	// Only a packet with a good MAC makes a peer, but that may be a recording from
	// anywhere in the mesh.
	maxPeers   = 4096
	sweepPause = time.Second
)

// peer is a neighbour's interface.
type peer struct {
	addr netip.Addr
	keys KeySet

	index      uint64
	seen       window
	indexUntil time.Duration

	nonce      uint64 // of our challenge
	nonceUntil time.Duration
	reply      uint64 // the nonce of its challenge

	owedChallenge, owedReply bool
}

func (p *peer) isOwed() bool { return p.owedChallenge || p.owedReply }

type peers struct {
	byAddr  map[netip.Addr]*peer
	sweepAt time.Duration
}

// find returns the peer, a new one, or nil if there is no room for that.
func (t *peers) find(now time.Duration, addr netip.Addr) *peer {
	if p := t.byAddr[addr]; p != nil {
		return p
	}
	if now >= t.sweepAt {
		t.sweepAt = now + sweepPause
		maps.DeleteFunc(t.byAddr, func(_ netip.Addr, p *peer) bool {
			return now >= max(p.indexUntil, p.nonceUntil) && !p.isOwed()
		})
	}
	if len(t.byAddr) >= maxPeers {
		return nil
	}
	p := &peer{addr: addr}
	t.byAddr[addr] = p
	return p
}
