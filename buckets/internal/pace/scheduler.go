package pace

import (
	"math"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	// Overhead is charged for each bucket beside its payload.
	Overhead = 64
	burst    = 24 << 10

	// A stock relay holds a message for up to stockHold, and stops relaying one
	// that 32 of the same originator have overtaken. The rest is left to routing.
	stockHold   = 2 * time.Second
	stockFloods = 24

	never = time.Duration(math.MaxInt64)
)

// Item is a bucket that waits for its turn.
type Item struct {
	wire.Bucket
	// Sent, if set, is called when it leaves.
	Sent func(now time.Duration)
}

// Scheduler shares a byte rate by start-time fair queuing (Goyal, Vin and Cheng,
// 1996). Each service has a flow of its own, weighted by the urgency of its
// class, so that an urgent bucket overtakes a backlog and nobody starves.
type Scheduler struct {
	// Gentle keeps floods to what stock relays tolerate.
	Gentle bool

	budget  Budget
	flows   []*flow
	virtual time.Duration
	floods  []time.Duration // when the last few left, while Gentle
	held    struct {
		kinds []uint8
		until time.Duration
	}
}

type flowID struct {
	class   wire.Priority
	kind    uint8
	service uint16
	flooded bool
}

type flow struct {
	flowID
	items []Item
	size  int
	start time.Duration // in virtual time
}

// NewScheduler returns a Scheduler that sends rate bytes a second.
func NewScheduler(rate int) *Scheduler {
	return &Scheduler{budget: Budget{Rate: rate, Burst: burst}}
}

// SetRate changes the bytes sent in a second.
func (s *Scheduler) SetRate(now time.Duration, rate int) { s.budget.SetRate(now, rate) }

// Push queues an item in a class. Items of one flow keep their order.
func (s *Scheduler) Push(class wire.Priority, item Item) {
	id := flowID{class, item.Kind, item.Service, item.HopLimit > 1}
	i := slices.IndexFunc(s.flows, func(f *flow) bool { return f.flowID == id })
	if i < 0 {
		i = len(s.flows)
		s.flows = append(s.flows, &flow{flowID: id, start: s.virtual})
	}
	f := s.flows[i]
	f.items = append(f.items, item)
	f.size += len(item.Payload) + Overhead
}

// Hold keeps back some kinds of bucket until the given time, in place of any
// earlier Hold.
func (s *Scheduler) Hold(until time.Duration, kinds ...uint8) {
	s.held.kinds, s.held.until = kinds, until
}

// Backlog is the bytes of some kinds that wait in a class.
func (s *Scheduler) Backlog(class wire.Priority, kinds ...uint8) (size int) {
	for _, f := range s.flows {
		if f.class == class && slices.Contains(kinds, f.kind) {
			size += f.size
		}
	}
	return size
}

// Pop returns the next bucket, if one may leave now.
func (s *Scheduler) Pop(now time.Duration) (wire.Bucket, bool) {
	var next *flow
	for _, f := range s.flows {
		if s.readyAt(f) <= now && (next == nil || f.before(next)) {
			next = f
		}
	}
	if next == nil {
		return wire.Bucket{}, false
	}
	item := next.items[0]
	next.items[0] = Item{}
	next.items = next.items[1:]
	s.charge(now, next, len(item.Payload)+Overhead)
	if item.Sent != nil {
		item.Sent(now)
	}
	return item.Bucket, true
}

func (f *flow) before(g *flow) bool {
	return f.start < g.start || f.start == g.start && f.class > g.class
}

func (s *Scheduler) charge(now time.Duration, f *flow, size int) {
	s.budget.Spend(now, size)
	if s.Gentle && f.flooded {
		s.floods = append(s.floods[max(0, len(s.floods)+1-stockFloods):], now)
	}
	f.size -= size
	// A flow that was kept back has saved up no credit.
	s.virtual = max(s.virtual, f.start)
	f.start = s.virtual + f.class.LongestWait(time.Duration(size)*time.Microsecond)
	// An empty flow stays until the others have caught up. Otherwise one that
	// is refilled after each bucket would always be first.
	busy := slices.ContainsFunc(s.flows, func(f *flow) bool { return f.size > 0 })
	s.flows = slices.DeleteFunc(s.flows, func(f *flow) bool {
		return f.size == 0 && (!busy || f.start <= s.virtual)
	})
}

func (s *Scheduler) readyAt(f *flow) time.Duration {
	if f.size == 0 {
		return never
	}
	at := s.budget.Affords(0)
	if slices.Contains(s.held.kinds, f.kind) {
		at = max(at, s.held.until)
	}
	if s.Gentle && f.flooded && len(s.floods) == stockFloods {
		at = max(at, s.floods[0]+stockHold)
	}
	return at
}

// Deadline is when Pop next has a bucket. It may lie in the past.
func (s *Scheduler) Deadline() time.Duration {
	at := never
	for _, f := range s.flows {
		at = min(at, s.readyAt(f))
	}
	return at
}
