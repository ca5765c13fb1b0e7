package sim_test

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	// steadiness is how much dearer than the best a route may stay.
	steadiness = 1.10
	// healing is how long routes may take to follow the links and their advertised
	// costs, and forgetting how long those costs may remember a loss that has ended.
	healing    = time.Minute
	forgetting = 30 * time.Minute
)

// costs has a value for each ordered pair of nodes.
type costs [][]float64

// model is what the test knows of a mesh without asking the simulator.
type model struct {
	world   *sim.World
	nodes   []*sim.Node
	running []bool
	// cost is that of each link when it loses nothing; up says which exist.
	cost costs
	up   [][]bool
}

// newModel makes links dear by halving their quality at one end or both.
func newModel(t *rapid.T, dialect olsr.Dialect) *model {
	size := rapid.IntRange(2, 9).Draw(t, "nodes")
	m := &model{world: sim.New(rapid.Uint64().Draw(t, "seed"))}
	factors := make([]float64, size)
	for i := range size {
		cfg := sim.DefaultConfig(router.Plugin())
		cfg.OLSR.Dialect, factors[i] = dialect, 1
		if dialect == olsr.LinkQuality && rapid.IntRange(0, 3).Draw(t, "dear") == 3 {
			factors[i], cfg.Interface.Multipliers = 0.5, map[netip.Addr]float64{{}: 0.5}
		} else if dialect == olsr.RFC3626 {
			cfg.OLSR.TCRedundancy = olsr.Redundancy(rapid.IntRange(0, 2).Draw(t, "redundancy"))
		}
		m.nodes, m.running = append(m.nodes, m.world.Add(cfg)), append(m.running, true)
		m.cost, m.up = append(m.cost, make([]float64, size)), append(m.up, make([]bool, size))
	}
	for a := range size {
		for b := range a {
			m.cost[a][b], m.cost[b][a] = 1/(factors[a]*factors[b]), 1/(factors[a]*factors[b])
			if b == a-1 || rapid.IntRange(0, 3).Draw(t, "link") == 3 {
				m.connect(a, b, sim.Link{})
			}
		}
	}
	return m
}

func (m *model) connect(a, b int, link sim.Link) {
	m.up[a][b], m.up[b][a] = true, true
	m.world.Connect(m.nodes[a], m.nodes[b], link)
}

func (m *model) disconnect(a, b int) {
	m.up[a][b], m.up[b][a] = false, false
	m.world.Disconnect(m.nodes[a], m.nodes[b])
}

func (m *model) disturb(t *rapid.T) {
	size := len(m.nodes)
	a := rapid.IntRange(0, size-1).Draw(t, "a")
	b := (a + rapid.IntRange(1, size-1).Draw(t, "offset")) % size
	loss := rapid.SampledFrom([]float64{0, 0.3, 0.7, 1})
	switch n := m.nodes[a]; rapid.SampledFrom([]string{"cut", "join", "loss", "split", "restart", "wipe", "kill", "stop", "off"}).Draw(t, "action") {
	case "cut":
		m.disconnect(a, b)
	case "join":
		m.connect(a, b, sim.Link{})
	case "loss":
		m.connect(a, b, sim.Link{Loss: loss.Draw(t, "loss"), ReverseLoss: loss.Draw(t, "reverse")})
	case "split":
		for left := range a {
			for right := a; right < size; right++ {
				m.disconnect(left, right)
			}
		}
	case "wipe":
		n.Wipe()
		fallthrough
	case "restart":
		n.Restart()
	case "kill":
		n.Kill()
	case "stop":
		n.Stop()
	case "off":
		n.PowerOff()
	}
	m.running[a] = m.nodes[a].Running()
	m.world.Run(rapid.SampledFrom([]time.Duration{0, 50 * time.Millisecond, time.Second, 4 * time.Second, 30 * time.Second, 2 * time.Minute}).Draw(t, "wait"))
}

// calm ends all loss.
func (m *model) calm() {
	for a := range m.nodes {
		for b := range a {
			if m.up[a][b] {
				m.connect(a, b, sim.Link{})
			}
		}
	}
}

// advertised asks each node for the costs of its own links only.
func (m *model) advertised(t *rapid.T) costs {
	cost := make(costs, len(m.nodes))
	for a, n := range m.nodes {
		cost[a] = slices.Clone(m.cost[a])
		if !m.running[a] {
			continue
		}
		client := n.Dial("test")
		topology, err := client.ListTopology(t.Context(), &topoapi.ListTopologyRequest{})
		if client.Close(); err != nil {
			t.Fatal(err)
		}
		for _, o := range topology.GetOriginators() {
			for _, edge := range o.GetEdges() {
				if o.GetAddress() == n.String() {
					cost[a][m.world.Lookup(netip.MustParseAddr(edge.GetNeighbor())).Index()] = edge.GetCost()
				}
			}
		}
	}
	return cost
}

// cheapest is the oracle: Floyd and Warshall's algorithm.
func (m *model) cheapest(cost costs) costs {
	best := make(costs, len(m.nodes))
	for a := range best {
		for b := range best {
			switch {
			case a == b:
				best[a] = append(best[a], 0)
			case m.up[a][b] && m.running[a] && m.running[b]:
				best[a] = append(best[a], cost[a][b])
			default:
				best[a] = append(best[a], math.Inf(1))
			}
		}
	}
	for via := range best {
		for a := range best {
			for b := range best {
				best[a][b] = min(best[a][b], best[a][via]+best[via][b])
			}
		}
	}
	return best
}

func (m *model) check(cost costs) error {
	for a, row := range m.cheapest(cost) {
		for b, best := range row {
			if err := m.checkRoute(cost, a, b, best); err != nil && m.running[a] {
				return fmt.Errorf("at %v, from %v to %v: %w", m.world.Now(), m.nodes[a], m.nodes[b], err)
			}
		}
	}
	return nil
}

func (m *model) checkRoute(cost costs, from, to int, best float64) error {
	dst := m.nodes[to].Address()
	if via := m.nodes[from].NextHop(dst); math.IsInf(best, 1) && via != nil {
		return fmt.Errorf("a route through %v to a node out of reach", via)
	} else if math.IsInf(best, 1) {
		return nil
	}
	sum := 0.0
	for at, hops := from, 0; at != to; hops++ {
		via := m.nodes[at].NextHop(dst)
		switch {
		case hops == len(m.nodes):
			return fmt.Errorf("a loop through %v", via)
		case via == nil || !m.up[at][via.Index()] || !m.running[via.Index()]:
			return fmt.Errorf("%v has the next hop %v, which is no neighbour", m.nodes[at], via)
		}
		at, sum = via.Index(), sum+cost[at][via.Index()]
	}
	if sum > best*steadiness {
		return fmt.Errorf("a path of cost %v, where the best is %v", sum, best)
	}
	return nil
}

// await fails unless the routes are right at one of the next looks.
func (m *model) await(t *rapid.T, looks int, gap time.Duration, cost func() costs) {
	for err := m.check(cost()); err != nil; err = m.check(cost()) {
		if looks--; looks == 0 {
			t.Fatal(err)
		}
		m.world.Run(gap)
	}
}

// With at most 8 hops of cost 1, steadiness admits no path but the shortest.
func TestRoutesEndUpShortestAndLoopFree(t *testing.T) {
	for _, dialect := range []olsr.Dialect{olsr.LinkQuality, olsr.RFC3626} {
		t.Run(dialect.String(), rapid.MakeCheck(func(t *rapid.T) {
			m := newModel(t, dialect)
			m.world.Run(rapid.SampledFrom([]time.Duration{time.Second, 20 * time.Second, 5 * time.Minute}).Draw(t, "age"))
			for range rapid.IntRange(0, 12).Draw(t, "disturbances") {
				m.disturb(t)
			}
			m.calm()
			for range 3 {
				m.world.Run(healing)
				// A cost may have changed this very moment.
				m.await(t, 3, 2*time.Second, func() costs { return m.advertised(t) })
			}
			m.await(t, 30, forgetting/30, func() costs { return m.cost })
		}))
	}
}
