package records

import (
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
	"github.com/olsrd-go/olsrd-go/buckets/internal/transfer"
)

const (
	// gapDelay lets a flood that was merely overtaken arrive.
	gapDelay = 100 * time.Millisecond
	// Fetching from afar costs floods, so it waits up to farDelay, in the hope
	// that a neighbour does it first.
	farDelay = time.Second
	// A request is given up after so long.
	nearTimeout = 5 * time.Second
	farTimeout  = 45 * time.Second

	originsPerRequest = 64
	maxOthers         = 8
)

// fetcher gets what this node is known to lack, with one request at a time to
// each peer. It never insists: digests and beacons bring a want up again.
type fetcher struct {
	wants    map[netip.Addr]*want
	requests []*request
	due      time.Duration
}

// offer is a position that a peer says it has.
type offer struct {
	position
	from transfer.Peer
}

type want struct {
	offer
	// others take turns with it. Only a node that can tell forgeries has any: it
	// must not let the highest bid silence the rest.
	others []offer
	at     time.Duration
	// asked is the request that awaits its reply. renewed is set if the want
	// has come up again since.
	asked   *request
	renewed bool
}

type request struct {
	to      transfer.Peer
	timeout time.Duration
}

func (s *Store) offered(now time.Duration, from Source, p position) {
	if p.origin == s.own.addr {
		s.defend(now, p.head)
		return
	}
	if r := s.replicas[p.origin]; r != nil && !s.promising(r, p) {
		s.warnOfRival(now, r, p)
	}
	s.correct(now, from, p)
	s.want(now, from, p, 0)
}

// correct tells an origin of a life that hides its present one.
func (s *Store) correct(now time.Duration, from Source, p position) {
	t := s.published(p.origin)
	if p.origin != from.Addr || t == nil || !t.life.after(p.life) || from.Far && !s.host.Mixed() {
		return
	}
	if s.cfg.Transfers.Backlog(from.Peer, Service) == 0 || !from.Far {
		s.send(now, from.Peer, encodePositions(typeOffer, position{p.origin, t.head}))
	}
}

func (s *Store) want(now time.Duration, source Source, p position, delay time.Duration) {
	from, ok := s.helper(source)
	if !ok || !s.lacks(now, p) {
		return
	}
	if from.Far {
		delay += time.Duration(s.cfg.Rand.Int64N(int64(farDelay)))
	}
	f := &s.fetcher
	w := f.wants[p.origin]
	if w == nil {
		if len(f.wants) >= s.cfg.Origins {
			s.cfg.Drops[drop.OriginLimit]++
			return
		}
		if f.wants == nil {
			f.wants = map[netip.Addr]*want{}
		}
		w = &want{at: never}
		f.wants[p.origin] = w
	}
	if w.asked != nil && w.asked.to.Far && !from.Far {
		w.asked = nil // a neighbour is quicker
	}
	switch {
	case s.trust.Anchor != nil && w.from.Addr.IsValid() && w.from != from && (from.Far || !w.from.Far):
		w.queue(offer{p, from})
	case !w.after(p.head):
		w.offer, w.at, w.renewed = offer{p, from}, min(w.at, now+delay), true
	}
	f.due = min(f.due, w.at)
}

func (w *want) queue(o offer) {
	if i := slices.IndexFunc(w.others, func(other offer) bool { return other.from == o.from }); i >= 0 {
		w.others[i] = o
	} else if len(w.others) < maxOthers {
		w.others = append(w.others, o)
	}
}

// moveOn gives the next offer its turn, and reports whether there is one.
func (w *want) moveOn() bool {
	if len(w.others) == 0 {
		return false
	}
	w.offer, w.others, w.asked = w.others[0], w.others[1:], nil
	return true
}

func (s *Store) fetch(now time.Duration) {
	f := &s.fetcher
	for _, r := range slices.Clone(f.requests) {
		if r.timeout <= now {
			f.conclude(r.to, false)
		}
	}
	f.due = never
	var ready []*want
	for _, origin := range sortedAddrs(f.wants) {
		w := f.wants[origin]
		wanted := s.lacks(now, w.position)
		for !wanted && w.moveOn() {
			wanted = s.lacks(now, w.position)
		}
		switch {
		case !wanted:
			delete(f.wants, origin)
		case w.asked != nil:
		case w.at > now:
			f.due = min(f.due, w.at)
		default:
			ready = append(ready, w)
		}
	}
	for _, w := range ready {
		if !slices.ContainsFunc(f.requests, func(r *request) bool { return r.to == w.from }) {
			s.ask(now, w.from, ready)
		}
	}
	for _, r := range f.requests {
		f.due = min(f.due, r.timeout)
	}
}

func (s *Store) ask(now time.Duration, to transfer.Peer, wants []*want) {
	r := &request{to, now + nearTimeout}
	if to.Far {
		r.timeout = now + farTimeout
	}
	var held []position
	for _, w := range wants {
		if w.from == to && len(held) < originsPerRequest {
			w.asked, w.renewed = r, false
			held = append(held, s.holding(w.position))
		}
	}
	s.fetcher.requests = append(s.fetcher.requests, r)
	s.send(now, to, encodePositions(typeRequest, held...))
}

// conclude ends the request to a peer. If that helped, it is worth another.
func (f *fetcher) conclude(peer transfer.Peer, helped bool) {
	f.requests = slices.DeleteFunc(f.requests, func(r *request) bool { return r.to == peer })
	for origin, w := range f.wants {
		if w.asked == nil || w.asked.to != peer {
			continue
		}
		if helped || w.renewed {
			w.queue(w.offer)
		}
		if !w.moveOn() {
			delete(f.wants, origin)
		}
	}
}

func (s *Store) receiveDeltas(now time.Duration, from Source, deltas []delta) {
	helped := false
	for _, d := range deltas {
		result := s.accept(now, from, d)
		helped = helped || result == staged || result == applied
		switch {
		case from.Addressed && result == applied:
			s.addNews(now, d.origin)
		case from.Addressed:
		case result == gap:
			s.want(now, from, d.position, gapDelay)
		case result == ignored:
			s.correct(now, from, d.position)
		}
	}
	if from.Addressed {
		s.fetcher.conclude(from.Peer, helped)
		s.fetcher.due = now
	}
}

// serve replies with about a chunk. The peer asks again for the rest.
func (s *Store) serve(now time.Duration, to transfer.Peer, held []position) {
	reply := []byte{typeDeltas}
	for _, p := range held {
		t := s.published(p.origin)
		if t == nil || !t.after(p.head) {
			continue
		}
		if p.life != t.life {
			p.version = 0
		}
		d := t.since(p.origin, p.version, t.gaps(p.version))[0]
		if reply = d.append(reply); d.partial || len(reply) >= chunkSize {
			break
		}
	}
	s.send(now, to, reply)
}
