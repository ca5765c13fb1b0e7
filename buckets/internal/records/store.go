// Package records keeps every node's records on every node.
//
// An origin floods what changed. Whoever missed something fetches it from a
// neighbour, and offers the news to its other neighbours. A node takes an
// origin's table only from one whole state to a later one, so a short head
// says all about what it holds, and a digest of the heads fits in a HELLO.
package records

import (
	"iter"
	"maps"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
	"github.com/olsrd-go/olsrd-go/buckets/internal/transfer"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

const (
	never = time.Duration(math.MaxInt64)
	// reviewDelay lets a burst of changes share one pass over all origins.
	reviewDelay = 50 * time.Millisecond
)

// Host is the node around a Store.
type Host interface {
	Address() netip.Addr
	HasNeighbors() bool
	Neighbor(addr netip.Addr) (symmetric, native bool)
	Reachable(addr netip.Addr) bool
	Mixed() bool
	SetRecordDigest(digest uint32)
	// Broadcast sends a message once, as far as the hop limit.
	Broadcast(hopLimit uint8, message []byte)
	// Broadcasting reports whether an earlier broadcast has yet to leave.
	Broadcasting() bool
	// Changed reports a change to any record, this node's too.
	Changed(c Change)
	// Save asks for [Store.State] to be written to disk.
	Save()
}

// Config connects a Store to its node.
type Config struct {
	Host      Host
	Transfers *transfer.Endpoint
	// Hold is how long records outlive the route to their origin.
	Hold time.Duration
	// PerOrigin and Total cap the bytes of records, and Origins their owners.
	// This node's own records do not count towards the last two.
	PerOrigin, Total, Origins int
	Rand                      *rand.Rand
	Drops                     *drop.Counts
}

// Store is one node's copy of all records.
type Store struct {
	cfg   Config
	host  Host
	trust pki.Trust

	own      own
	replicas map[netip.Addr]*replica
	origins  []netip.Addr // of the replicas, sorted
	size     int          // of the replicas
	reviewAt time.Duration

	digests digests
	fetcher fetcher
	news    news
	beacon  beacon
}

// New returns a Store that resumes from saved, at time 0.
func New(cfg Config, saved State) *Store {
	s := &Store{cfg: cfg, host: cfg.Host, replicas: map[netip.Addr]*replica{}, reviewAt: never}
	s.digests.due, s.fetcher.due, s.news.due, s.beacon.due = never, never, never, never
	s.restore(saved)
	return s
}

// MeshChanged tells the Store to look again at its address and at who is reachable.
func (s *Store) MeshChanged(now time.Duration) {
	s.followAddress(now)
	if len(s.replicas) > 0 || s.host.Mixed() || s.beacon.due != never {
		s.reviewSoon(now)
	}
}

func (s *Store) reviewSoon(now time.Duration) { s.reviewAt = min(s.reviewAt, now+reviewDelay) }

func (s *Store) online() bool { return s.host.Address().IsValid() && s.host.HasNeighbors() }

// Advance runs what is due.
func (s *Store) Advance(now time.Duration) {
	s.advanceOwn(now)
	if s.reviewAt <= now {
		s.review(now)
	}
	if s.digests.due <= now {
		s.compareDue(now)
	}
	if s.fetcher.due <= now {
		s.fetch(now)
	}
	if s.news.due <= now {
		s.offerNews(now)
	}
	if s.beacon.due <= now {
		s.sendBeacon(now)
	}
}

// Deadline is when Advance is next needed.
func (s *Store) Deadline() time.Duration {
	return min(s.own.deadline(), s.reviewAt, s.digests.due, s.fetcher.due, s.news.due, s.beacon.due)
}

func sortedAddrs[V any](m map[netip.Addr]V) []netip.Addr {
	return slices.SortedFunc(maps.Keys(m), netip.Addr.Compare)
}

// published returns the table that others may have of an origin, if any.
func (s *Store) published(origin netip.Addr) *table {
	if origin == s.own.addr {
		if s.own.public() {
			return s.sealed()
		}
	} else if r := s.replicas[origin]; r != nil && r.life != 0 {
		return &r.table
	}
	return nil
}

// Filter selects records. Zero fields select all.
type Filter struct {
	Service uint16
	Origin  netip.Addr
	// After skips up to and including the record with this origin, service and key.
	After Record
}

// All yields records by origin, service and key.
func (s *Store) All(f Filter) iter.Seq[Record] {
	return func(yield func(Record) bool) {
		own, _ := slices.BinarySearchFunc(s.origins, s.own.addr, netip.Addr.Compare)
		for _, origin := range slices.Concat(s.origins[:own], []netip.Addr{s.own.addr}, s.origins[own:]) {
			t := &s.own.table
			if origin != s.own.addr {
				t = &s.replicas[origin].table
			}
			for _, e := range t.selected(origin, f) {
				if !yield(Record{origin, e.service, e.key, e.value, t.signer}) {
					return
				}
			}
		}
	}
}

func (t *table) selected(origin netip.Addr, f Filter) []*entry {
	if f.Origin.IsValid() && origin != f.Origin || origin.Less(f.After.Origin) {
		return nil
	}
	start, _ := t.find(name{service: f.Service})
	if origin == f.After.Origin {
		after, _ := t.find(name{f.After.Service, f.After.Key + "\x00"})
		start = max(start, after)
	}
	end := len(t.entries)
	if f.Service != 0 && f.Service != math.MaxUint16 {
		end, _ = t.find(name{service: f.Service + 1})
	}
	return t.entries[min(start, end):end]
}
