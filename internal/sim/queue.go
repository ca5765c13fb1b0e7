package sim

import (
	"math"
	"time"
)

const never = time.Duration(math.MaxInt64)

// action is something that happens at a set time.
type action interface{ run() }

type call func()

func (f call) run() { f() }

type entry struct {
	at     time.Duration
	order  uint64
	action action
}

func (e *entry) before(other *entry) bool {
	return e.at < other.at || e.at == other.at && e.order < other.order
}

// queue is a binary heap of actions, first in first out among equal times.
// container/heap would allocate for every entry.
type queue struct {
	entries []entry
	pushed  uint64
}

func (q *queue) next() time.Duration {
	if len(q.entries) == 0 {
		return never
	}
	return q.entries[0].at
}

func (q *queue) push(at time.Duration, a action) {
	q.pushed++
	e := entry{at, q.pushed, a}
	q.entries = append(q.entries, e)
	i := len(q.entries) - 1
	for ; i > 0 && e.before(&q.entries[(i-1)/2]); i = (i - 1) / 2 {
		q.entries[i] = q.entries[(i-1)/2]
	}
	q.entries[i] = e
}

func (q *queue) pop() action {
	size := len(q.entries) - 1
	first, last := q.entries[0], q.entries[size]
	i := 0
	for child := 1; child < size; i, child = child, 2*child+1 {
		if child+1 < size && q.entries[child+1].before(&q.entries[child]) {
			child++
		}
		if !q.entries[child].before(&last) {
			break
		}
		q.entries[i] = q.entries[child]
	}
	q.entries[i] = last
	q.entries[size] = entry{}
	q.entries = q.entries[:size]
	return first.action
}
