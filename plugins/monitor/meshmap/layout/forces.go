package layout

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/spatial/barneshut"
	"gonum.org/v1/gonum/spatial/r2"
)

// gonum's own force layout always starts from random places, so it cannot follow
// a graph that changes. This one takes only the repulsion from gonum.
const (
	repulsion = 90
	// gravity keeps parts that no link joins in sight.
	gravity = 0.012
	inertia = 0.6
	// theta is how coarsely far nodes are lumped together (Barnes and Hut, 1986).
	theta = 0.9
	// A full layout has up to maxSteps, and about effort moves of a node.
	maxSteps = 300
	effort   = 250_000
	fitSteps = 40
)

type body struct {
	place, speed r2.Vec
	neighbors    []int
}

func (b *body) Coord2() r2.Vec { return b.place }

func (*body) Mass() float64 { return 1 }

type graph struct{ bodies []body }

func newGraph(nodes []string, links [][2]string) graph {
	g, index := graph{make([]body, len(nodes))}, make(map[string]int, len(nodes))
	for i, name := range nodes {
		index[name] = i
	}
	for _, link := range links {
		a, b := index[link[0]], index[link[1]]
		g.bodies[a].neighbors, g.bodies[b].neighbors = append(g.bodies[a].neighbors, b), append(g.bodies[b].neighbors, a)
	}
	return g
}

// placeAll starts from each node's distances to four far-flung ones, which
// unfolds rings and grids that forces alone would leave twisted.
func (g graph) placeAll(rng *rand.Rand) {
	if len(g.bodies) == 0 {
		return
	}
	all, hub := make([]int, len(g.bodies)), 0
	for i, b := range g.bodies {
		if all[i] = i; len(b.neighbors) > len(g.bodies[hub].neighbors) {
			hub = i
		}
	}
	west := g.distances(farthest(g.distances(hub)))
	east := g.distances(farthest(west))
	aside := make([]int, len(all))
	for i := range aside {
		aside[i] = west[i]*east[i]*len(all) - len(g.bodies[i].neighbors) // a corner wins a tie
	}
	north := g.distances(farthest(aside))
	south := g.distances(farthest(north))
	for i := range g.bodies {
		start := r2.Vec{X: float64(west[i] - east[i]), Y: float64(north[i] - south[i])}
		g.bodies[i].place = r2.Add(r2.Scale(LinkLength/2, start), jitter(rng))
	}
	g.relax(all, min(maxSteps, effort/len(all)), 1)
}

// fitIn starts each newcomer beside a neighbour, and moves nobody else.
func (g graph) fitIn(newcomers []int, rng *rand.Rand) {
	for _, i := range newcomers {
		b := &g.bodies[i]
		if at := slices.IndexFunc(b.neighbors, func(n int) bool { return g.bodies[n].place != r2.Vec{} }); at >= 0 {
			b.place = g.bodies[b.neighbors[at]].place
		}
		b.place = r2.Add(b.place, jitter(rng))
	}
	g.relax(newcomers, fitSteps, 0.5)
}

func jitter(rng *rand.Rand) r2.Vec {
	return r2.Scale(LinkLength/4, r2.Vec{X: rng.Float64() - 0.5, Y: rng.Float64() - 0.5})
}

// distances counts hops. It gives 0 where there is no path.
func (g graph) distances(from int) []int {
	hops := make([]int, len(g.bodies))
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		for _, next := range g.bodies[queue[0]].neighbors {
			if hops[next] == 0 && next != from {
				hops[next], queue = hops[queue[0]]+1, append(queue, next)
			}
		}
	}
	return hops
}

func farthest(distances []int) int { return slices.Index(distances, slices.Max(distances)) }

// relax lets links pull and nodes push, ever more weakly.
func (g graph) relax(moving []int, steps int, heat float64) {
	plane := barneshut.Plane{Particles: make([]barneshut.Particle2, len(g.bodies))}
	for i := range g.bodies {
		plane.Particles[i] = &g.bodies[i]
	}
	cooling := math.Pow(0.02, 1/float64(steps))
	for range steps {
		if plane.Reset() != nil {
			return // two nodes in one spot; the places so far will do
		}
		for _, i := range moving {
			b := &g.bodies[i]
			force := r2.Add(plane.ForceOn(b, theta, push), g.pull(b))
			b.speed = r2.Scale(inertia, r2.Add(b.speed, r2.Scale(heat, force)))
		}
		for _, i := range moving {
			g.bodies[i].place = r2.Add(g.bodies[i].place, g.bodies[i].speed)
		}
		heat *= cooling
	}
}

func push(_, _ barneshut.Particle2, _, mass float64, toward r2.Vec) r2.Vec {
	return r2.Scale(-repulsion*mass/max(r2.Norm2(toward), 16), toward)
}

// pull sums a node's springs. A link between busy nodes is slack, and moves its
// less busy end more, so that hubs stay put and clusters keep apart.
func (g graph) pull(b *body) r2.Vec {
	force := r2.Scale(-gravity, b.place)
	for _, n := range b.neighbors {
		other := &g.bodies[n]
		here, there := float64(len(b.neighbors)), float64(len(other.neighbors))
		toward := r2.Sub(other.place, b.place)
		stretch := 1 - LinkLength/max(r2.Norm(toward), 1)
		force = r2.Add(force, r2.Scale(stretch*there/(here+there)/min(here, there), toward))
	}
	return force
}
