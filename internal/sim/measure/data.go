package measure

import (
	"math/rand/v2"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/sim"
)

// ttl is Linux's default.
const ttl = 64

// data forwards probe packets by the kernels' tables. They take no room from
// OLSR's packets, and have their own luck, so they change nothing else in a run.
type data struct {
	world *sim.World
	rng   *rand.Rand
	// distances caches the fewest hops to a node until the topology changes.
	distances      map[*sim.Node][]int
	sent           int
	delay, stretch mean
	// transmitted is told of each frame on a link that is up, lost or not.
	transmitted func(*sim.Node)
}

type probe struct {
	from, to     *sim.Node
	sent         time.Duration
	retries      int
	hops, fewest int
}

func newData(w *sim.World) *data {
	d := &data{world: w, rng: w.NewRand(), distances: map[*sim.Node][]int{}, transmitted: func(*sim.Node) {}}
	w.Observe(sim.Observer{
		Link:      func(_, _ *sim.Node) { clear(d.distances) },
		Lifecycle: func(*sim.Node) { clear(d.distances) },
	})
	return d
}

func (d *data) send(from, to *sim.Node, retries int) {
	if d.distances[to] == nil {
		d.distances[to] = to.Distances()
	}
	d.sent++
	d.forward(from, &probe{from: from, to: to, sent: d.world.Now(), retries: retries, fewest: d.distances[to][from.Index()]})
}

func (d *data) forward(at *sim.Node, p *probe) {
	if at == p.to {
		d.delay.add((d.world.Now() - p.sent).Seconds())
		if p.fewest > 0 {
			d.stretch.add(float64(p.hops) / float64(p.fewest))
		}
		return
	}
	next := at.NextHop(p.to.Address())
	link, up := at.Link(next)
	if p.hops++; !up || p.hops > ttl || !at.Passes(next, node.Packet{Source: p.from.Address(), Destination: p.to.Address()}) {
		return
	}
	for attempt := range p.retries + 1 {
		if d.transmitted(at); d.rng.Float64() >= link.Loss {
			d.world.After(time.Duration(attempt+1)*link.Delay, func() { d.forward(next, p) })
			return
		}
	}
}
