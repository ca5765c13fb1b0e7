package paths

import (
	"math/bits"
	"slices"
)

// Widest is the Algorithm that makes the dearest edge of each path as cheap as
// it can be. Among the paths with that bottleneck it takes the shortest.
//
// One search that orders paths by bottleneck and then by length can loop: a dear
// edge further on evens out two bottlenecks, after the shorter path has been
// discarded. So Widest finds the bottlenecks first, and then searches shortest
// paths once for each, over the edges that are no dearer. At the next hop either
// the bottleneck is lower, or it is the same and the distance over the same
// edges is lower. No packet can return.
func Widest(g *Graph) {
	before, after := slices.Clone(g.nodes), slices.Clone(g.nodes)
	bottlenecks := g.bottlenecks()
	for _, limit := range slices.Compact(slices.Sorted(slices.Values(bottlenecks))) {
		if limit == Infinite {
			break
		}
		copy(g.nodes, before)
		g.shortest(limit)
		for id, bottleneck := range bottlenecks {
			if bottleneck == limit {
				after[id] = g.nodes[id]
				after[id].bottleneck = limit
			}
		}
	}
	copy(g.nodes, after)
}

// Bottleneck is the grade of the dearest edge on the way to a node, as Widest
// found it. Under any other algorithm it is 0.
func (g *Graph) Bottleneck(to ID) Cost {
	if int(to) >= len(g.nodes) {
		return 0
	}
	return g.nodes[to].bottleneck
}

// Grade rounds a cost up by at most a sixteenth. Widest takes edges of one grade
// for equally wide, which bounds its searches to 16 for each doubling of cost.
func Grade(c Cost) Cost {
	const significantBits = 5
	return min(c|(1<<max(bits.Len32(uint32(c))-significantBits, 0)-1), Infinite-1)
}

func (g *Graph) bottlenecks() []Cost {
	least := slices.Repeat([]Cost{Infinite}, len(g.nodes))
	least[g.root] = 0
	g.queue.push(g.root, 0)
	for len(g.queue) > 0 {
		id, bottleneck := g.queue.pop()
		if bottleneck != least[id] {
			continue
		}
		for e := range g.Edges(id) {
			if through := max(bottleneck, Grade(e.Cost)); through < least[e.To] {
				least[e.To] = through
				g.queue.push(e.To, through)
			}
		}
	}
	return least
}
