package paths

import (
	"iter"
	"slices"
)

// Algorithm takes the place of the search for shortest paths. It reads the graph
// through Root and Edges, and calls Choose for each node that it reaches.
//
// Every node of a mesh runs it for itself, and only the first hop is used. So it
// must pick first hops that cannot form a loop. IDs differ from node to node.
type Algorithm func(*Graph)

// SetAlgorithm replaces the search. Nil stands for shortest paths.
func (g *Graph) SetAlgorithm(a Algorithm) { g.algorithm, g.stale = a, true }

// Root is the node at which paths start.
func (g *Graph) Root() ID { return g.root }

// Edges yields the edges by which a path may leave a node.
func (g *Graph) Edges(from ID) iter.Seq[Edge] {
	return func(yield func(Edge) bool) {
		for _, a := range g.nodes[from].arcs {
			if g.leaves(from, a) && !yield(Edge{a.to(), a.cost}) {
				return
			}
		}
	}
}

// Choose sets the path to a node. It panics unless the first hop is the far end
// of one of the root's Edges.
func (g *Graph) Choose(to ID, path Path) {
	if first := g.arc(g.root, path.FirstHop); first == nil || !g.leaves(g.root, *first) {
		panic("paths: the first hop is no neighbour of the root")
	}
	g.nodes[to].best, g.nodes[to].chosen = path, path
}

func (g *Graph) leaves(from ID, a arc) bool {
	if from == g.root {
		return g.counts(a) && slices.Contains(g.firstHops, a.to())
	}
	return g.counts(a) && !g.nodes[from].noTransit
}
