// Package netjson holds mesh topologies for the simulator and the lab: read
// from a NetJSON NetworkGraph, or generated.
package netjson

import (
	"fmt"
	"net/netip"
	"slices"
)

// Graph is a set of nodes and the two-way links between them.
type Graph struct {
	Label string
	Nodes []Node
	Links []Link
}

// Node is a router. The nodes of a graph have distinct addresses of one family.
type Node struct {
	ID   string
	Addr netip.Addr
}

// Link joins two nodes, given by their index in Graph.Nodes.
type Link struct {
	A, B int
	// LQ is the share of B's packets that A hears, and NLQ the reverse.
	LQ, NLQ float64
}

// Unreachable is the distance between nodes that no path joins.
const Unreachable = -1

// Address returns the made-up address of the i-th node: 10.77.0.1 and upwards,
// leaving out those that end in 0 or 255.
func Address(i int) netip.Addr {
	const perSubnet = 254
	subnet := i / perSubnet
	return netip.AddrFrom4([4]byte{10, byte(77 + subnet>>8), byte(subnet), byte(1 + i%perSubnet)})
}

// Address6 is Address for IPv6: fd77::1 and upwards.
func Address6(i int) netip.Addr {
	n := i + 1
	return netip.AddrFrom16([16]byte{0: 0xfd, 1: 0x77, 13: byte(n >> 16), 14: byte(n >> 8), 15: byte(n)})
}

// New returns n nodes with made-up addresses, and a perfect link for each pair.
func New(n int, pairs ...[2]int) *Graph {
	g := &Graph{Label: fmt.Sprintf("%d nodes", n), Nodes: make([]Node, n)}
	for i := range g.Nodes {
		g.Nodes[i] = Node{ID: Address(i).String(), Addr: Address(i)}
	}
	for _, p := range pairs {
		g.join(p[0], p[1])
	}
	return g
}

// Line returns n nodes, each linked to the next.
func Line(n int) *Graph {
	g := Grid(n, 1)
	g.Label = fmt.Sprintf("line of %d", n)
	return g
}

// Ring returns a line of n nodes whose ends are linked.
func Ring(n int) *Graph {
	g := Line(n)
	g.Label = fmt.Sprintf("ring of %d", n)
	if n > 2 {
		g.join(n-1, 0)
	}
	return g
}

// Grid returns nodes numbered row by row, each linked to the four beside it.
func Grid(columns, rows int) *Graph {
	g := New(columns * rows)
	g.Label = fmt.Sprintf("%dx%d grid", columns, rows)
	for i := range g.Nodes {
		if (i+1)%columns != 0 {
			g.join(i, i+1)
		}
		if i+columns < len(g.Nodes) {
			g.join(i, i+columns)
		}
	}
	return g
}

func (g *Graph) join(a, b int) {
	g.Links = append(g.Links, Link{A: a, B: b, LQ: 1, NLQ: 1})
}

// IPv6 returns a copy of the graph whose nodes have made-up IPv6 addresses.
func (g *Graph) IPv6() *Graph {
	c := &Graph{Label: g.Label, Links: slices.Clone(g.Links)}
	for i := range g.Nodes {
		c.Nodes = append(c.Nodes, Node{ID: Address6(i).String(), Addr: Address6(i)})
	}
	return c
}

// Find returns the index of the node with the given ID or address.
func (g *Graph) Find(name string) (int, bool) {
	addr, _ := netip.ParseAddr(name) // the zero address matches no node
	i := slices.IndexFunc(g.Nodes, func(n Node) bool { return n.ID == name || n.Addr == addr })
	return i, i >= 0
}

// Neighbors lists each node's neighbours.
func (g *Graph) Neighbors() [][]int {
	neighbors := make([][]int, len(g.Nodes))
	for _, l := range g.Links {
		neighbors[l.A] = append(neighbors[l.A], l.B)
		neighbors[l.B] = append(neighbors[l.B], l.A)
	}
	return neighbors
}

// Distances returns the hops from one node to each, or Unreachable.
func (g *Graph) Distances(from int) []int {
	neighbors := g.Neighbors()
	hops := slices.Repeat([]int{Unreachable}, len(g.Nodes))
	hops[from] = 0
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		for _, next := range neighbors[queue[0]] {
			if hops[next] == Unreachable {
				hops[next] = hops[queue[0]] + 1
				queue = append(queue, next)
			}
		}
	}
	return hops
}

// Farthest returns the first of the reachable nodes that are the most hops away.
func (g *Graph) Farthest(from int) (node, hops int) {
	distances := g.Distances(from)
	hops = slices.Max(distances)
	return slices.Index(distances, hops), hops
}
