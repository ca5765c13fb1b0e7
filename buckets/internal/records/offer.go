package records

import (
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	// News is offered newsRepeats times, since nobody acknowledges it.
	newsRepeats = 3
	newsDelay   = 5 * time.Millisecond
	newsGap     = 200 * time.Millisecond

	// The gap between beacons doubles up to mostBeaconGap, or idleBeaconGap for
	// a node without records. The first few solicit the others' beacons.
	firstBeaconGap  = time.Second
	hurriedGap      = 4 * time.Second
	mostBeaconGap   = time.Minute
	idleBeaconGap   = 5 * time.Minute
	solicitsOnStart = 4
)

// news passes on what was fetched: the neighbours further along have probably
// missed it too.
type news struct {
	repeats map[netip.Addr]int // left, by origin
	due     time.Duration
}

func (s *Store) addNews(now time.Duration, origin netip.Addr) {
	if s.news.repeats == nil {
		s.news.repeats = map[netip.Addr]int{}
	}
	s.news.repeats[origin] = newsRepeats
	s.news.due = min(s.news.due, now+newsDelay)
}

func (s *Store) offerNews(now time.Duration) {
	n := &s.news
	var positions []position
	for _, origin := range sortedAddrs(n.repeats) {
		if t := s.published(origin); t != nil {
			positions = append(positions, position{origin, t.head})
		}
		if n.repeats[origin]--; n.repeats[origin] == 0 {
			delete(n.repeats, origin)
		}
	}
	if len(positions) > 0 {
		s.host.Broadcast(1, encodePositions(typeOffer, positions...))
	}
	if n.due = now + newsGap; len(n.repeats) == 0 {
		*n = news{due: never}
	}
}

// beacon floods this node's head now and then, in a mesh with stock nodes. Those
// relay floods but compare no digests, so nothing else would cross them.
type beacon struct {
	due, last, gap time.Duration
	solicits       int
}

func (s *Store) planBeacons(now time.Duration) {
	switch {
	case !s.host.Mixed() || !s.online():
		s.beacon.due = never
	case s.beacon.due == never:
		s.beacon = beacon{due: now + firstBeaconGap, gap: firstBeaconGap, solicits: solicitsOnStart}
	}
}

func (s *Store) sendBeacon(now time.Duration) {
	b := &s.beacon
	if s.own.waiting {
		b.due = now + firstBeaconGap
		return
	}
	typ := byte(typeOffer)
	if b.solicits > 0 {
		b.solicits--
		typ = typeSolicit
	}
	s.host.Broadcast(wire.NoHopLimit, encodePositions(typ, position{s.own.addr, s.sealed().head}))
	most := mostBeaconGap
	if s.own.life == 0 {
		most = idleBeaconGap
	}
	b.last, b.gap = now, min(2*b.gap, most)
	b.due = now + s.jitter(b.gap)
}

// hurryBeacon follows an event after which someone may lack this node's table.
func (s *Store) hurryBeacon(now time.Duration) {
	if b := &s.beacon; b.due != never && s.own.life != 0 {
		b.gap = min(b.gap, hurriedGap)
		b.due = min(b.due, now+s.jitter(hurriedGap))
	}
}

func (s *Store) solicited(now time.Duration) {
	if b := &s.beacon; b.due != never && s.own.life != 0 {
		b.due = min(b.due, max(now+s.jitter(firstBeaconGap), b.last+hurriedGap))
	}
}

// jitter shortens a wait by up to half, so that nodes do not act in step.
func (s *Store) jitter(wait time.Duration) time.Duration {
	return wait - time.Duration(s.cfg.Rand.Int64N(int64(wait/2)))
}
