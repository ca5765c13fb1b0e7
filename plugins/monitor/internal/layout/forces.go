package layout

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
)

const (
	repulsion = 90
	// gravity keeps parts that no link joins in sight.
	gravity = 0.02
	inertia = 0.6
	// elbowRoom lengthens the links of a hub.
	elbowRoom = 13
	// A full layout has up to maxSteps, and about effort moves of a node.
	maxSteps = 300
	effort   = 250_000
	fitSteps = 40
)

type body struct {
	place, speed complex128
	neighbors    []int
}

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
		start := complex(float64(west[i]-east[i]), float64(north[i]-south[i]))
		g.bodies[i].place = scale(start, LinkLength/2) + jitter(rng)
	}
	g.relax(all, min(maxSteps, effort/len(all)), 1)
	g.level()
}

// fitIn starts each newcomer beside a neighbour, and moves nobody else.
func (g graph) fitIn(newcomers []int, rng *rand.Rand) {
	for _, i := range newcomers {
		b := &g.bodies[i]
		if at := slices.IndexFunc(b.neighbors, func(n int) bool { return g.bodies[n].place != 0 }); at >= 0 {
			b.place = g.bodies[b.neighbors[at]].place
		}
		b.place += jitter(rng)
	}
	g.relax(newcomers, fitSteps, 0.5)
}

func jitter(rng *rand.Rand) complex128 {
	return scale(complex(rng.Float64()-0.5, rng.Float64()-0.5), LinkLength/4)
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
	places := make([]complex128, len(g.bodies))
	cooling := math.Pow(0.02, 1/float64(steps))
	for range steps {
		for i, b := range g.bodies {
			places[i] = b.place
		}
		all := newCluster(places)
		for _, i := range moving {
			b := &g.bodies[i]
			force := scale(all.push(b.place), repulsion) + g.pull(b)
			b.speed = scale(b.speed+scale(force, heat), inertia)
		}
		for _, i := range moving {
			g.bodies[i].place += g.bodies[i].speed
		}
		heat *= cooling
	}
}

// pull sums a node's springs. A link between busy nodes is slack, and moves its
// less busy end more, so that hubs stay put and clusters keep apart.
func (g graph) pull(b *body) complex128 {
	force := scale(b.place, -gravity)
	for _, n := range b.neighbors {
		other := &g.bodies[n]
		here, there := float64(len(b.neighbors)), float64(len(other.neighbors))
		length := max(LinkLength, elbowRoom*math.Sqrt(max(here, there)))
		toward := other.place - b.place
		stretch := 1 - length/max(math.Sqrt(square(toward)), 1)
		force += scale(toward, stretch*there/(here+there)/math.Pow(min(here, there), 0.7))
	}
	return force
}

// level turns the drawing until it is widest from left to right, as screens are.
func (g graph) level() {
	var center, moment complex128
	for _, b := range g.bodies {
		center += scale(b.place, 1/float64(len(g.bodies)))
	}
	for _, b := range g.bodies {
		moment += (b.place - center) * (b.place - center)
	}
	turn := cmplx.Rect(1, -cmplx.Phase(moment)/2)
	for i := range g.bodies {
		g.bodies[i].place = (g.bodies[i].place - center) * turn
	}
}
