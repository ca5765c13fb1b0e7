package field

import (
	"math"
	"net/netip"
)

// Law says how a charge fades with distance.
type Law struct {
	// Exponent is k in Süss's capacity / distance^k. It must be positive, unless
	// the law is Halving.
	Exponent float64
	// Halving is Bührer's law: each hop halves the field, and a node passes it on
	// only while it is above Threshold.
	Halving   bool
	Threshold float64
}

// Charge is a provider's capacity, or a consumer's load.
type Charge struct {
	Node     netip.Addr
	Strength float64
	// Range is the most hops at which it is felt.
	Range int
	Law   Law
}

// Reaches reports whether the charge is felt at a distance.
func (c Charge) Reaches(hops int) bool {
	return hops <= c.Range && (!c.Law.Halving || hops <= 1 || c.at(hops-1) > c.Law.Threshold)
}

// at falls strictly with the distance. By Süss's law it is infinite at the charge itself.
func (c Charge) at(hops int) float64 {
	if c.Law.Halving {
		return math.Ldexp(c.Strength, -hops)
	}
	return c.Strength / math.Pow(float64(hops), c.Law.Exponent)
}

// placed is a charge in a graph.
type placed struct {
	Charge
	// index is the charge's position among those given to New.
	index    int
	distance []uint16
}

func (p placed) hops(node int) int { return int(p.distance[node]) }

// Field is that of one service in one graph. It is computed where it is asked for.
type Field struct {
	graph                *Graph
	providers, consumers []placed
	points               map[int]point
}

// point is the field at one node.
type point struct {
	potential float32
	// strongest is the provider whose field counts most here, or nil if none is in
	// range. Those on the node itself come before all others.
	strongest *placed
	provides  bool
}

// New returns the field of some providers, weakened by that of their consumers.
// Nodes must pass them in the same order, to round alike.
func New(g *Graph, providers, consumers []Charge) *Field {
	return &Field{graph: g, providers: g.place(providers), consumers: g.place(consumers), points: map[int]point{}}
}

func (g *Graph) place(charges []Charge) (all []placed) {
	for i, c := range charges {
		if node, ok := g.number[c.Node]; ok {
			all = append(all, placed{c, i, g.distancesTo(node)})
		}
	}
	return all
}

// Potential is infinite at a provider, and 0 where none is in range.
func (f *Field) Potential(node netip.Addr) float32 {
	if n, ok := f.graph.number[node]; ok {
		return f.at(n).potential
	}
	return 0
}

func (f *Field) at(node int) point {
	p, known := f.points[node]
	if !known {
		p = f.compute(node)
		f.points[node] = p
	}
	return p
}

func (f *Field) compute(node int) point {
	if own := f.strongest(node, func(p *placed) bool { return p.hops(node) == 0 }); own != nil {
		return point{float32(math.Inf(1)), own, true}
	}
	strongest := f.strongest(node, func(*placed) bool { return true })
	if strongest == nil {
		return point{}
	}
	sum := 0.0
	for _, p := range f.providers {
		if hops := p.hops(node); p.Reaches(hops) {
			sum += p.at(hops)
		}
	}
	for _, c := range f.consumers {
		// One hop more keeps the field finite at the consumer itself.
		if hops := c.hops(node); c.Reaches(hops) {
			sum -= c.at(hops + 1)
		}
	}
	return point{float32(sum), strongest, false}
}

// strongest returns the eligible provider that contributes most at a node, or nil.
func (f *Field) strongest(node int, eligible func(*placed) bool) (best *placed) {
	most := 0.0
	for i := range f.providers {
		p := &f.providers[i]
		if hops := p.hops(node); p.Reaches(hops) && eligible(p) {
			if share := p.at(max(hops, 1)); best == nil || share > most {
				best, most = p, share
			}
		}
	}
	return best
}
