// Package field computes the potential field of a service, and the way up it.
//
// All its results follow from the graph and the charges alone, so nodes that
// know the same mesh make choices that fit together. It does no I/O, and is not
// safe for concurrent use.
package field

import (
	"maps"
	"math"
	"net/netip"
	"slices"
)

const unreachable = math.MaxUint16

// Graph holds the nodes that relay queries, and the links between them.
type Graph struct {
	// Nodes are numbered in the order of their addresses, which breaks all ties.
	addrs   []netip.Addr
	number  map[netip.Addr]int
	out, in [][]int
	// distances has the hops from each node to a given one, once they were needed.
	distances map[int][]uint16
}

// NewGraph takes the neighbours that each node lists. Those that are not nodes
// themselves are left out. If mutual is set, both ends must list a link.
func NewGraph(neighbors map[netip.Addr][]netip.Addr, mutual bool) *Graph {
	n := len(neighbors)
	g := &Graph{
		addrs:  slices.SortedFunc(maps.Keys(neighbors), netip.Addr.Compare),
		number: make(map[netip.Addr]int, n),
		out:    make([][]int, n), in: make([][]int, n),
		distances: map[int][]uint16{},
	}
	for i, addr := range g.addrs {
		g.number[addr] = i
	}
	listed := make([][]int, n)
	for from, addr := range g.addrs {
		listed[from] = make([]int, 0, len(neighbors[addr]))
		for _, neighbor := range neighbors[addr] {
			if to, ok := g.number[neighbor]; ok && to != from {
				listed[from] = append(listed[from], to)
			}
		}
		slices.Sort(listed[from])
		listed[from] = slices.Compact(listed[from])
	}
	for from := range listed {
		g.out[from] = make([]int, 0, len(listed[from]))
		for _, to := range listed[from] {
			if !mutual {
				g.out[from], g.in[to] = append(g.out[from], to), append(g.in[to], from)
			} else if _, back := slices.BinarySearch(listed[to], from); back {
				g.out[from] = append(g.out[from], to)
			}
		}
	}
	if mutual {
		g.in = g.out
	}
	return g
}

// Nodes returns all nodes, in order.
func (g *Graph) Nodes() []netip.Addr { return slices.Clone(g.addrs) }

// Neighbors returns the nodes to which a node can send.
func (g *Graph) Neighbors(node netip.Addr) (neighbors []netip.Addr) {
	if from, ok := g.number[node]; ok {
		for _, to := range g.out[from] {
			neighbors = append(neighbors, g.addrs[to])
		}
	}
	return neighbors
}

// Toward returns the first step and the length of a shortest path. From a node to
// itself there is no step.
func (g *Graph) Toward(from, to netip.Addr) (next netip.Addr, hops int, ok bool) {
	start, known := g.number[from]
	end, knownToo := g.number[to]
	if !known || !knownToo {
		return netip.Addr{}, 0, false
	}
	distance := g.distancesTo(end)
	for _, neighbor := range g.out[start] {
		if distance[neighbor] < distance[start] {
			return g.addrs[neighbor], int(distance[start]), true
		}
	}
	return netip.Addr{}, 0, start == end
}

func (g *Graph) distancesTo(end int) []uint16 {
	if distance, ok := g.distances[end]; ok {
		return distance
	}
	distance := slices.Repeat([]uint16{unreachable}, len(g.addrs))
	distance[end] = 0
	for frontier := []int{end}; len(frontier) > 0; frontier = frontier[1:] {
		for _, from := range g.in[frontier[0]] {
			if distance[from] == unreachable {
				distance[from] = distance[frontier[0]] + 1
				frontier = append(frontier, from)
			}
		}
	}
	g.distances[end] = distance
	return distance
}
