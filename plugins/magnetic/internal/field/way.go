package field

import "net/netip"

// Way is where the field leads from one node.
type Way struct {
	// Next is zero at a provider.
	Next netip.Addr
	// Provider is where the way ends, as an index into those given to New.
	Provider int
	Hops     int
	// Escapes says that Next is not the thesis's choice, as that leads in a circle.
	Escapes bool
}

// Way follows the field from a node. It fails only if no provider is in range.
//
// The thesis always steps to the neighbour of highest potential. A node does so
// if those steps end at a provider; then they do for each node along them, too.
// Any other node steps nearer to the provider that is strongest there, which
// raises the strongest single contribution. So no node is passed twice.
func (f *Field) Way(from netip.Addr) (Way, bool) {
	node, ok := f.graph.number[from]
	if !ok || f.at(node).strongest == nil {
		return Way{}, false
	}
	var way Way
	for climbing := false; !f.at(node).provides; way.Hops++ {
		next, escapes := f.highest(node, f.modelled, nil), false
		if climbing = climbing || f.climbs(node); !climbing {
			nearer := f.highest(node, f.modelled, f.at(node).strongest)
			next, escapes = nearer, nearer != next
		}
		if way.Hops == 0 {
			way.Next, way.Escapes = f.graph.addrs[next], escapes
		}
		node = next
	}
	way.Provider = f.at(node).strongest.index
	return way, true
}

// climbs reports whether the thesis's steps lead from a node to a provider.
func (f *Field) climbs(node int) bool {
	passed := map[int]bool{}
	for ; !f.at(node).provides; node = f.highest(node, f.modelled, nil) {
		if passed[node] {
			return false
		}
		passed[node] = true
	}
	return true
}

func (f *Field) modelled(node int) float32 { return f.at(node).potential }

// highest returns the neighbour of highest potential among those with a provider
// in range and, unless toward is nil, nearer to that one. A node that is in range
// and no provider has such a neighbour.
func (f *Field) highest(node int, potential func(int) float32, toward *placed) int {
	best := -1
	for _, n := range f.graph.out[node] {
		if f.at(n).strongest == nil || toward != nil && toward.hops(n) >= toward.hops(node) {
			continue
		}
		if best < 0 || potential(n) > potential(best) || potential(n) == potential(best) && f.capacity(n) > f.capacity(best) {
			best = n
		}
	}
	return best
}

// capacity settles ties between providers, whose potentials are all infinite.
func (f *Field) capacity(node int) float64 {
	if p := f.at(node); p.provides {
		return p.strongest.Strength
	}
	return 0
}

// Steer returns the way that the neighbours' own reports of their potentials
// suggest, if it differs from what the graph does. Nodes then disagree about the
// mesh, so the way is a shortest path, and a query must be held to its provider.
func (f *Field) Steer(from netip.Addr, reported map[netip.Addr]float32) (Way, bool) {
	node, ok := f.graph.number[from]
	if !ok || len(reported) == 0 || f.at(node).strongest == nil || f.at(node).provides {
		return Way{}, false
	}
	next := f.highest(node, func(n int) float32 {
		if potential, ok := reported[f.graph.addrs[n]]; ok {
			return potential
		}
		return f.modelled(n)
	}, nil)
	if next == f.highest(node, f.modelled, nil) {
		return Way{}, false
	}
	beyond := f.strongest(node, func(p *placed) bool { return p.hops(next) < p.hops(node) })
	if beyond == nil {
		return Way{}, false
	}
	return Way{Next: f.graph.addrs[next], Provider: beyond.index, Hops: beyond.hops(node)}, true
}

// Nearest returns a shortest path to the nearest provider in range.
func (f *Field) Nearest(from netip.Addr) (way Way, found bool) {
	for _, p := range f.providers {
		if next, hops, ok := f.graph.Toward(from, p.Node); ok && p.Reaches(hops) && (!found || hops < way.Hops) {
			way, found = Way{Next: next, Provider: p.index, Hops: hops}, true
		}
	}
	return way, found
}
