// Package paths finds steady, loop-free paths from one node of a mesh to all
// the others.
//
// A destination keeps its first hop while the path through it costs at most a
// tenth more than the best, and that neighbour is strictly closer to the
// destination than the root is. The second condition makes the true distance
// fall at every hop, so nodes that agree on the graph cannot form a loop,
// whatever each of them chose before.
//
// Paths are the shortest, unless [Widest] or another [Algorithm] is set.
package paths

import (
	"cmp"
	"math"
	"slices"
)

// ID names a node. The caller hands out IDs from 1 up, and should keep them
// dense: memory grows with the largest. The zero ID is no node.
type ID uint32

// Cost is in 1024ths of an ETX. Whole numbers give every node the same sums.
type Cost uint32

const (
	// Unit is the cost of a perfect link.
	Unit Cost = 1024
	// Infinite is the cost of what cannot be reached.
	Infinite Cost = math.MaxUint32
)

// CostOf converts from units of ETX. What is not a positive number is Infinite.
func CostOf(etx float64) Cost {
	if scaled := math.Round(etx * float64(Unit)); etx > 0 && scaled < float64(Infinite) {
		return max(1, Cost(scaled))
	}
	return Infinite
}

// ETX converts to units of ETX.
func (c Cost) ETX() float64 { return float64(c) / float64(Unit) }

func (c Cost) plus(d Cost) Cost { return Cost(min(uint64(c)+uint64(d), uint64(Infinite))) }

// Edge leads to a neighbour, at a positive and finite cost.
type Edge struct {
	To   ID
	Cost Cost
}

// Change says how much an update matters to the result of the last search.
type Change uint8

const (
	// Unaffected means that a new search would find the same paths.
	Unaffected Change = iota
	// Repriced means that costs changed, but every path still works.
	Repriced
	// Reshaped means that a path may have broken, or a node come or gone.
	Reshaped
)

// Graph is a directed graph and the paths last found in it. The zero value is
// empty and ready. It is not safe for concurrent use.
type Graph struct {
	nodes     []node
	mutual    bool
	root      ID
	firstHops []ID
	algorithm Algorithm
	stale     bool
	queue     queue
}

type node struct {
	arcs       []arc  // sorted by their far end
	listed     uint32 // how many arcs end here
	best       Path
	chosen     Path
	bottleneck Cost
	noTransit  bool
}

// arc is an Edge that knows whether its far end lists the way back. The flag
// shares a word with the ID, since arcs are most of a graph's memory.
type arc struct {
	end  uint32
	cost Cost
}

func (a arc) to() ID         { return ID(a.end >> 1) }
func (a arc) answered() bool { return a.end&1 != 0 }

func newArc(e Edge, answered bool) arc {
	if answered {
		return arc{uint32(e.To)<<1 | 1, e.Cost}
	}
	return arc{uint32(e.To) << 1, e.Cost}
}

// SetMutual says whether an edge counts only if its far end lists it too.
func (g *Graph) SetMutual(mutual bool) {
	g.stale = g.stale || mutual != g.mutual
	g.mutual = mutual
}

// SetRoot says where paths start, and through which neighbours they may leave.
func (g *Graph) SetRoot(root ID, firstHops []ID) {
	g.grow(root)
	if root != g.root || !slices.Equal(firstHops, g.firstHops) {
		g.root, g.firstHops, g.stale = root, append(g.firstHops[:0], firstHops...), true
	}
}

// SetTransit says whether paths may pass through a node. They may by default.
func (g *Graph) SetTransit(id ID, allowed bool) Change {
	g.grow(id)
	if g.nodes[id].noTransit != allowed {
		return Unaffected
	}
	g.nodes[id].noTransit, g.stale = !allowed, true
	return Reshaped
}

// SetEdges replaces the edges that a node lists. Of two edges to one neighbour
// the cheaper counts. It reorders edges, and keeps no reference to them.
func (g *Graph) SetEdges(from ID, edges []Edge) Change {
	edges = normalize(from, edges)
	g.grow(from)
	if len(edges) > 0 {
		g.grow(edges[len(edges)-1].To)
	}
	change := g.compare(from, edges)
	arcs := g.nodes[from].arcs[:0]
	if len(edges) > cap(arcs) || len(edges) <= cap(arcs)/4 {
		arcs = make([]arc, 0, len(edges))
	}
	for _, e := range edges {
		arcs = append(arcs, newArc(e, g.arc(e.To, from) != nil))
	}
	g.nodes[from].arcs = arcs
	g.stale = g.stale || change != Unaffected
	return change
}

// Present reports whether a node is part of the topology, reachable or not:
// whether some edge to it could count.
func (g *Graph) Present(id ID) bool {
	return int(id) < len(g.nodes) && (len(g.nodes[id].arcs) > 0 || !g.mutual && g.nodes[id].listed > 0)
}

// Uses reports whether the graph refers to an ID. If not, it can be given to another node.
func (g *Graph) Uses(id ID) bool {
	return int(id) < len(g.nodes) && (len(g.nodes[id].arcs) > 0 || g.nodes[id].listed > 0 || g.nodes[id].noTransit || id == g.root)
}

func normalize(from ID, edges []Edge) []Edge {
	edges = slices.DeleteFunc(edges, func(e Edge) bool { return e.To == from || e.Cost == 0 || e.Cost == Infinite })
	slices.SortFunc(edges, func(a, b Edge) int { return cmp.Or(cmp.Compare(a.To, b.To), cmp.Compare(a.Cost, b.Cost)) })
	return slices.CompactFunc(edges, func(a, b Edge) bool { return a.To == b.To })
}

// compare walks a node's old and new edges side by side, and tells the far ends
// of those that came or went.
func (g *Graph) compare(from ID, edges []Edge) Change {
	old := g.nodes[from].arcs
	change := Unaffected
	if (len(old) == 0) != (len(edges) == 0) {
		change = Reshaped
	}
	for len(old) > 0 || len(edges) > 0 {
		switch {
		case len(edges) == 0 || len(old) > 0 && old[0].to() < edges[0].To:
			change = max(change, g.relist(from, Edge{old[0].to(), old[0].cost}, false))
			old = old[1:]
		case len(old) == 0 || edges[0].To < old[0].to():
			change = max(change, g.relist(from, edges[0], true))
			edges = edges[1:]
		default:
			was, e := old[0], edges[0]
			if was.cost != e.Cost && g.counts(was) && g.competes(from, e.To, min(was.cost, e.Cost)) {
				change = max(change, Repriced)
			}
			old, edges = old[1:], edges[1:]
		}
	}
	return change
}

// relist records that an edge came or went.
func (g *Graph) relist(from ID, e Edge, listed bool) Change {
	far := &g.nodes[e.To]
	wasListed := far.listed > 0
	if listed {
		far.listed++
	} else {
		far.listed--
	}
	back := g.arc(e.To, from)
	if back != nil {
		*back = newArc(Edge{from, back.cost}, listed)
	}
	switch {
	case wasListed != (far.listed > 0),
		(back != nil || !g.mutual) && g.competes(from, e.To, e.Cost),
		back != nil && g.mutual && g.competes(e.To, from, back.cost):
		return Reshaped
	}
	return Unaffected
}

// competes reports whether an edge at this cost is on a chosen path, or could be.
func (g *Graph) competes(from, to ID, cost Cost) bool {
	if g.algorithm != nil {
		return true
	}
	through := g.nodes[from].best.Cost.plus(cost)
	return through != Infinite && through <= g.nodes[to].chosen.Cost
}

func (g *Graph) counts(a arc) bool { return a.answered() || !g.mutual }

func (g *Graph) arc(from, to ID) *arc {
	arcs := g.nodes[from].arcs
	if i, ok := slices.BinarySearchFunc(arcs, to, func(a arc, to ID) int { return cmp.Compare(a.to(), to) }); ok {
		return &arcs[i]
	}
	return nil
}

func (g *Graph) grow(id ID) {
	for len(g.nodes) <= int(id) {
		g.nodes = append(g.nodes, node{best: noPath, chosen: noPath})
	}
}
