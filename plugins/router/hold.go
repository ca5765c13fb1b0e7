package router

import (
	"maps"
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
)

const (
	// holdTime is how long a route outlasts its path. A relay that restarts keeps
	// its kernel routes, so traffic gets through although the link counts as lost.
	holdTime = 5 * time.Second
	// steadyTime is how long a next hop must last to be worth holding. It exceeds
	// the time that all neighbours of a dead node take to notice.
	steadyTime = 5 * time.Second
)

// holds decides which route a destination keeps when it is cut off: its last
// steady one. Those of all nodes stem from one topology and so form no loop,
// unlike the detours that they took while the news was spreading.
type holds struct {
	// until is when each route without a path goes.
	until map[paths.ID]time.Time
	// moves has the destinations whose next hop is not steady yet.
	moves    map[paths.ID]move
	lastMove time.Time
}

type move struct {
	at time.Time
	// steady is the zero route for a new destination.
	steady route
}

// routed notes that a destination has a path.
func (h *holds) routed(id paths.ID, previous, next route, now time.Time) {
	delete(h.until, id)
	if previous.via == next.via {
		return
	}
	if earlier, ok := h.moves[id]; ok {
		previous = earlier.steady
	} else if h.moves == nil {
		h.moves = map[paths.ID]move{}
	}
	h.moves[id], h.lastMove = move{now, previous}, now
}

// hold returns the route that a destination without a path may have for now.
func (h *holds) hold(id paths.ID, present route, now time.Time) route {
	if until, ok := h.until[id]; ok {
		if now.Before(until) {
			return present
		}
		return route{}
	}
	if h.until == nil {
		h.until = map[paths.ID]time.Time{}
	}
	h.until[id] = now.Add(holdTime)
	if m, ok := h.moves[id]; ok {
		delete(h.moves, id)
		return m.steady
	}
	return present
}

func (h *holds) forget(id paths.ID) {
	delete(h.until, id)
	delete(h.moves, id)
}

// settle forgets the moves that have lasted, and frees what a burst took.
func (h *holds) settle(now time.Time) {
	maps.DeleteFunc(h.moves, func(_ paths.ID, m move) bool { return now.Sub(m.at) >= steadyTime })
	if len(h.moves) == 0 {
		h.moves = nil
	}
	if len(h.until) == 0 {
		h.until = nil
	}
}

func (h *holds) deadline() (at time.Time, ok bool) {
	at, ok = h.lastMove.Add(steadyTime), len(h.moves) > 0
	for _, until := range h.until {
		if !ok || until.Before(at) {
			at, ok = until, true
		}
	}
	return at, ok
}
