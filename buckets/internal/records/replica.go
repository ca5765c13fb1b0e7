package records

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
)

const (
	// keepStaged is how long the chunks of a delta wait for the next.
	keepStaged = time.Minute
	// shunFor is how long an origin that is over a limit is not fetched.
	shunFor = time.Minute
)

// replica is this node's copy of another's table.
type replica struct {
	table
	// mark is the head that it had when it expired. A neighbour that lags behind
	// must not bring back what was deleted before that.
	mark head
	// floor is the latest verified table, without its entries, for as long as its
	// certificate holds. Nothing sealed earlier is taken.
	floor  *table
	warnAt time.Duration // the earliest
	// lostAt is since when the origin is unreachable, or never.
	lostAt time.Duration

	staged   *delta
	stagedAt time.Duration
	// suspect is set if a delta did not add up, so that all is fetched anew.
	suspect   bool
	shunUntil time.Duration
	// size is that of the table or of the staged chunks, whichever is larger. Were
	// it their sum, a full store could not follow the origin's restart.
	size int
}

// outcome is what a delta did to a replica.
type outcome uint8

const (
	ignored outcome = iota
	gap             // an earlier delta is missing
	staged
	applied
)

// lacks reports whether a head is worth fetching.
func (s *Store) lacks(now time.Duration, p position) bool {
	r := s.replicas[p.origin]
	switch {
	case p.life == 0 || p.origin == s.own.addr:
		return false
	case r == nil:
		return true
	case s.verifiable(p.head): // a forger may have earned the shunning, or left the mark
		return s.promising(r, p)
	}
	return now >= r.shunUntil && s.promising(r, p) && s.passesMark(r, p)
}

// passesMark lets an expired table return only with news, or with its origin.
func (s *Store) passesMark(r *replica, p position) bool {
	return p.after(r.mark) || s.host.Reachable(p.origin) && (p.head == r.mark || p.life != r.mark.life)
}

// holding is the position from which to continue towards goal.
func (s *Store) holding(goal position) position {
	switch r := s.replicas[goal.origin]; {
	case r == nil:
	case r.staged != nil && r.staged.life == goal.life && r.staged.version < goal.version:
		return r.staged.position
	case !r.suspect && goal.after(r.head):
		return position{goal.origin, r.head}
	}
	return position{origin: goal.origin}
}

func (r *replica) fits(d *delta) bool { return d.from == 0 || d.life == r.life && d.from <= r.version }

func (s *Store) accept(now time.Duration, from Source, d delta) outcome {
	if d.origin == s.own.addr {
		s.defend(now, d.head)
		return ignored
	}
	r := s.replica(now, &d)
	switch {
	case r == nil:
		return ignored
	case r.signer != nil && d.tag == 0 && d.hides(r.head):
		s.cfg.Drops[drop.Forged]++
		return ignored
	case !s.promising(r, d.position), !s.verifiable(d.head) && !d.partial && !s.passesMark(r, d.position):
		return ignored
	}
	if st := r.staged; st != nil && st.life == d.life {
		// Chunks may be forged, so they must not keep out those that were asked for.
		if d.partial && d.version <= st.version && (!from.Addressed || !s.verifiable(d.head)) {
			return ignored
		}
		if !r.fits(&d) && d.from <= st.version && d.from > st.from {
			d = st.extend(d)
		}
	}
	switch {
	case !r.fits(&d):
		return gap
	case d.partial:
		return s.stage(now, r, d)
	}
	return s.commit(now, from, r, d)
}

// replica finds or makes an origin's replica, unless there are too many.
func (s *Store) replica(now time.Duration, d *delta) *replica {
	origin, hasRoom := d.origin, func() bool { return len(s.replicas) < s.cfg.Origins }
	if r := s.replicas[origin]; r != nil {
		return r
	}
	if !hasRoom() {
		s.forget(func(r *replica) bool { return r.life == 0 && r.staged == nil })
	}
	if !hasRoom() && d.seal != nil && s.Identify(origin, d.seal.certificate) != nil {
		s.evictFor(origin, hasRoom)
	}
	if !hasRoom() {
		s.cfg.Drops[drop.OriginLimit]++
		return nil
	}
	return s.addReplica(now, origin)
}

func (s *Store) addReplica(now time.Duration, origin netip.Addr) *replica {
	i, _ := slices.BinarySearchFunc(s.origins, origin, netip.Addr.Compare)
	s.origins = slices.Insert(s.origins, i, origin)
	s.replicas[origin] = &replica{lostAt: now}
	return s.replicas[origin]
}

// forget removes replicas, which must be empty.
func (s *Store) forget(goes func(*replica) bool) {
	maps.DeleteFunc(s.replicas, func(_ netip.Addr, r *replica) bool { return goes(r) })
	s.origins = slices.DeleteFunc(s.origins, func(origin netip.Addr) bool { return s.replicas[origin] == nil })
}

func (s *Store) remove(origin netip.Addr) {
	s.expire(origin, s.replicas[origin])
	delete(s.replicas, origin)
	i, _ := slices.BinarySearchFunc(s.origins, origin, netip.Addr.Compare)
	s.origins = slices.Delete(s.origins, i, i+1)
}

func (s *Store) hasRoom(r *replica, size int) bool {
	return size <= r.size || s.size-r.size+size <= s.cfg.Total
}

// admit checks that a replica may take on a size. It never makes room: who came
// first stays.
func (s *Store) admit(now time.Duration, r *replica, size int) bool {
	if size <= s.cfg.PerOrigin && s.hasRoom(r, size) {
		return true
	}
	s.cfg.Drops[drop.RecordLimit]++
	r.shunUntil = now + shunFor
	s.setStaged(r, nil)
	return false
}

func (s *Store) setStaged(r *replica, d *delta) {
	size := cost(r.entries)
	if r.staged = d; d != nil {
		size = max(size, cost(d.entries))
	}
	s.size += size - r.size
	r.size = size
}

func (s *Store) stage(now time.Duration, r *replica, d delta) outcome {
	if !s.admit(now, r, cost(d.entries)) {
		return ignored
	}
	r.stagedAt = now
	s.setStaged(r, &d)
	s.reviewAt = min(s.reviewAt, now+keepStaged)
	return staged
}

func (s *Store) commit(now time.Duration, from Source, r *replica, d delta) outcome {
	next, ok := d.apply(&r.table)
	if !ok {
		s.cfg.Drops[drop.Malformed]++
		r.suspect = true
		s.setStaged(r, nil)
		return ignored
	}
	if !s.prevails(now, from, r, d.origin, next) {
		if s.trust.Anchor != nil {
			s.setStaged(r, nil) // the chunks may be what was wrong
		}
		return ignored
	}
	size := cost(next.entries)
	if next.signer != nil && size <= s.cfg.PerOrigin {
		s.evictFor(d.origin, func() bool { return s.hasRoom(r, size) })
	}
	if !s.admit(now, r, size) {
		return ignored
	}
	if r.life == 0 {
		r.lostAt = now
	}
	s.report(d.origin, &r.table, next)
	r.table, r.mark, r.suspect, r.shunUntil = *next, head{}, false, 0
	if r.signer != nil {
		r.floor = r.bare()
	}
	if r.staged != nil && (!r.staged.after(r.head) || !r.fits(r.staged)) {
		r.staged = nil
	}
	s.setStaged(r, r.staged)
	s.reviewSoon(now)
	return applied
}

func (s *Store) expire(origin netip.Addr, r *replica) {
	s.report(origin, &r.table, &table{})
	r.mark, r.table = r.head, table{}
	s.setStaged(r, nil)
}

// review follows the topology, drops what is too old, and renews the digest.
func (s *Store) review(now time.Duration) {
	s.reviewAt = never
	for _, origin := range s.origins {
		r := s.replicas[origin]
		if r.staged != nil && now >= r.stagedAt+keepStaged {
			s.cfg.Drops[drop.Incomplete]++
			s.setStaged(r, nil)
		}
		if r.staged != nil {
			s.reviewAt = min(s.reviewAt, r.stagedAt+keepStaged)
		}
		s.followRoute(now, origin, r)
	}
	s.renewDigest(now)
	s.planBeacons(now)
}

func (s *Store) followRoute(now time.Duration, origin netip.Addr, r *replica) {
	if s.host.Reachable(origin) {
		if r.lostAt != never {
			s.hurryBeacon(now) // it may have missed this node's changes too
		}
		r.lostAt = never
		return
	}
	switch r.lostAt = min(r.lostAt, now); {
	case r.life == 0:
	case now >= r.lostAt+s.cfg.Hold:
		s.expire(origin, r)
	default:
		s.reviewAt = min(s.reviewAt, r.lostAt+s.cfg.Hold)
	}
}
