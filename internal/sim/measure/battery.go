package measure

import (
	"math"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim"
)

// Battery is the energy model of Cottingham (2004): sending costs, and nothing
// else does. Its unit is one transmission of a data packet.
type Battery struct {
	Capacity float64
	// Control is the cost of an OLSR packet.
	Control float64
	// CompareAt is when the charges are compared.
	CompareAt time.Duration
}

type batteries struct {
	world    *sim.World
	capacity float64
	left     []float64
	deaths   []time.Duration
	// compared has the charges at Battery.CompareAt.
	compared []float64
}

// Fit gives every node a battery, and powers it off when that is empty.
func (m *Monitor) Fit(model Battery) {
	b := &batteries{world: m.world, capacity: model.Capacity, left: slices.Repeat([]float64{model.Capacity}, len(m.world.Nodes()))}
	m.batteries, m.data.transmitted = b, func(n *sim.Node) { b.drain(n, 1) }
	m.world.Observe(sim.Observer{Sent: func(n *sim.Node, _ []byte) { b.drain(n, model.Control) }})
	m.world.After(model.CompareAt, func() { b.compared = slices.Clone(b.left) })
}

// Charge is the percentage that is left of a node's battery.
func (m *Monitor) Charge(n *sim.Node) float64 {
	return m.batteries.left[n.Index()] / m.batteries.capacity * 100
}

func (b *batteries) drain(n *sim.Node, cost float64) {
	left := &b.left[n.Index()]
	if *left > 0 && *left <= cost {
		b.deaths = append(b.deaths, b.world.Now())
	}
	if *left = max(*left-cost, 0); *left == 0 {
		b.world.After(0, n.PowerOff)
	}
}

func (b *batteries) figures(f *Figures) {
	lifetime := mean{count: float64(len(b.left) - len(b.deaths))}
	lifetime.sum = lifetime.count * b.world.Now().Seconds()
	for _, at := range b.deaths {
		lifetime.add(at.Seconds())
	}
	if f[Lifetime] = lifetime.value(); len(b.deaths) > 0 {
		f[FirstDeath] = b.deaths[0].Seconds()
	}
	var charge, variance mean
	for _, left := range b.compared {
		charge.add(left)
	}
	for _, left := range b.compared {
		variance.add(math.Pow(left-charge.value(), 2))
	}
	f[EnergyLeft], f[EnergySpread] = charge.value(), math.Sqrt(variance.value())
}
