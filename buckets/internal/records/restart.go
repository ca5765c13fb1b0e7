package records

import (
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
)

const (
	// After a start, a node waits up to awaitPublishers for the publishers of
	// its last life, and then until they have put nothing for putPause.
	awaitPublishers = 10 * time.Second
	putPause        = 300 * time.Millisecond
)

// State is what a Store keeps across restarts. The zero value is a first start.
type State struct {
	// Generation counts the starts at which the node had records.
	Generation uint32 `json:"generation,omitempty"`
	// Lives counts the same, but takes nobody's word without proof.
	Lives uint64 `json:"lives,omitempty"`
	// Records are the permanent ones.
	Records []Saved `json:"records,omitempty"`
	// Publishers are the services that had other records.
	Publishers []uint16 `json:"publishers,omitempty"`
}

// Saved is a permanent record of this node.
type Saved struct {
	Service uint16 `json:"service"`
	Key     string `json:"key"`
	Value   []byte `json:"value"`
}

// restart hides a quick restart from the mesh. Records that are not permanent
// never reach the disk, which spares flash and can bring nothing deleted back.
// Instead the new life stays private until their publishers have put them
// again. Until then, the mesh keeps the table of the old life.
type restart struct {
	publishers []uint16 // sorted
	awaited    []uint16
	waiting    bool
	waitUntil  time.Duration
	waitLimit  time.Duration
}

// State returns what to keep for the next start.
func (s *Store) State() State {
	state := State{Generation: s.own.generation, Lives: s.own.lives, Publishers: slices.Clone(s.own.publishers)}
	for _, e := range s.own.entries {
		if e.permanent {
			state.Records = append(state.Records, Saved{e.service, e.key, e.value})
		}
	}
	return state
}

func (s *Store) restore(saved State) {
	o := &s.own
	o.generation, o.lives, o.floodAt, o.expireAt = saved.Generation, saved.Lives, never, never
	for _, r := range saved.Records {
		n := name{r.Service, r.Key}
		i, found := o.find(n)
		if found || r.Service == 0 || !ValidKey(r.Key) || len(r.Value) > MaxValue {
			s.cfg.Drops[drop.Malformed]++
			continue
		}
		s.step(0)
		o.insert(i, newEntry(n, r.Value, o.version))
		o.entries[i].permanent = true
	}
	if len(saved.Publishers) > 0 {
		sorted := slices.Compact(slices.Sorted(slices.Values(saved.Publishers)))
		o.restart = restart{
			publishers: sorted, awaited: slices.Clone(sorted),
			waiting: true, waitUntil: awaitPublishers, waitLimit: awaitPublishers,
		}
	}
}

// notePublisher follows the put of a record that is not permanent.
func (s *Store) notePublisher(now time.Duration, service uint16) {
	o := &s.own
	if i, found := slices.BinarySearch(o.publishers, service); !found {
		o.publishers = slices.Insert(o.publishers, i, service)
		s.host.Save()
	}
	o.awaited = slices.DeleteFunc(o.awaited, func(id uint16) bool { return id == service })
	if len(o.awaited) == 0 {
		o.waitUntil = min(now+putPause, o.waitLimit)
	}
}

// notePermanent follows a change to the permanent records. Someone is waiting
// for it to show, so publishers that are still away get little more time.
func (s *Store) notePermanent(now time.Duration) {
	o := &s.own
	o.waitLimit = min(o.waitLimit, now+2*putPause)
	o.waitUntil = min(o.waitUntil, o.waitLimit)
	s.host.Save()
}

func (s *Store) prunePublishers() {
	o := &s.own
	before := len(o.publishers)
	o.publishers = slices.DeleteFunc(o.publishers, func(id uint16) bool {
		return !slices.ContainsFunc(o.entries, func(e *entry) bool { return e.service == id && !e.permanent })
	})
	if len(o.publishers) < before {
		s.host.Save()
	}
}
