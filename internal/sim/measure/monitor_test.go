package measure

import (
	"context"
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func watched(g *netjson.Graph, cfg sim.Config) (*sim.World, []*sim.Node, *Monitor) {
	w := sim.New(1)
	nodes := w.AddGraph(g, cfg)
	return w, nodes, Watch(w, time.Minute)
}

func expect(t *testing.T, f Figures, m Metric, low, high float64) {
	t.Helper()
	if !(f[m] >= low && f[m] <= high) {
		t.Errorf("%s is %v, want from %v to %v", m.Key(), f[m], low, high)
	}
}

// recount finds broken paths and loops by following every route.
func recount(nodes []*sim.Node) (broken, loops int) {
	for _, dst := range nodes {
		for i, hops := range dst.Distances() {
			if _, arrives := nodes[i].Path(dst); hops > 0 && !arrives {
				broken++
			}
			// Each loop is counted at its lowest node.
			at := nodes[i].NextHop(dst.Address())
			for steps := 0; at != nil && at.Index() > i && steps < len(nodes); steps++ {
				at = at.NextHop(dst.Address())
			}
			if at == nodes[i] {
				loops++
			}
		}
	}
	return broken, loops
}

func setRoute(t rapid.TB, client *sim.Client, dst, via *sim.Node) {
	t.Helper()
	route := &topoapi.Route{Destination: dst.String() + "/32", NextHop: via.String(), Interface: sim.InterfaceName, Hops: 1}
	if _, err := client.SetRoutes(context.Background(), &topoapi.SetRoutesRequest{Routes: []*topoapi.Route{route}}); err != nil {
		t.Fatalf("%v", err)
	}
}

func TestIncrementalCountsMatchARecount(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w, nodes, m := watched(netjson.Ring(5), sim.DefaultConfig())
		clients := map[*sim.Node]*sim.Client{}
		for range 60 {
			order := rapid.Permutation(nodes).Draw(t, "nodes")
			a, b, c := order[0], order[1], order[rapid.IntRange(1, 2).Draw(t, "destination")]
			switch rapid.IntRange(0, 19).Draw(t, "action") {
			case 15:
				w.Disconnect(a, b)
			case 16, 17:
				w.Connect(a, b, sim.Link{ReverseLoss: float64(rapid.IntRange(0, 1).Draw(t, "one way"))})
			case 18:
				a.Kill()
				delete(clients, a)
			case 19:
				a.PowerOff()
				delete(clients, a)
			default:
				if a.Start(); clients[a] == nil {
					clients[a] = a.Dial("router")
				}
				setRoute(t, clients[a], c, b)
			}
			m.look()
			if broken, loops := recount(nodes); m.routes.broken != broken || m.routes.loops != loops {
				t.Fatalf("%d broken and %d loops, want %d and %d", m.routes.broken, m.routes.loops, broken, loops)
			}
		}
	})
}

func TestLoopTime(t *testing.T) {
	w, n, m := watched(netjson.Line(3), sim.DefaultConfig())
	w.Run(10 * time.Second)
	middle := n[1].Dial("router")
	setRoute(t, n[0].Dial("router"), n[2], n[1])
	setRoute(t, middle, n[2], n[0])
	m.SendData(n[0], n[2], 0)
	w.Run(1234 * time.Millisecond)
	setRoute(t, middle, n[2], n[2])
	m.SendData(n[0], n[2], 0)
	w.Run(time.Second)

	result := m.Result()
	expect(t, result.Figures, LoopTime, 1.234, 1.234)
	expect(t, result.Figures, DeliveryRatio, 0.5, 0.5)
	expect(t, result.Figures, DataDelay, 0.002, 0.002)
	if result.Converged || !math.IsNaN(result.Figures[Convergence]) {
		t.Error("converged with most routes missing")
	}
}

func TestConvergenceAndOutageAreDatedExactly(t *testing.T) {
	w, n, m := watched(netjson.Ring(8), sim.DefaultConfig(router.Plugin()))
	w.RunUntil(time.Minute, w.Routed)
	converged := w.Now()
	w.Run(time.Minute)
	w.Cut(n[0], n[1])
	w.RunUntil(time.Minute, w.Routed)
	outage := w.Now() - converged - time.Minute
	w.Run(time.Minute)

	f := m.Result().Figures
	expect(t, f, Convergence, converged.Seconds(), converged.Seconds())
	expect(t, f, LongestOutage, outage.Seconds(), outage.Seconds())
	expect(t, f, FalseLosses, 0, 0)
	expect(t, f, PathStretch, 1, 1)
}

func TestAForcedLossIsAFalseOne(t *testing.T) {
	w, n, m := watched(netjson.Line(2), sim.DefaultConfig())
	w.Run(time.Minute)
	req := &topoapi.ForceLinkRequest{Address: n[1].String(), Override: topoapi.LinkOverride_LINK_OVERRIDE_DOWN}
	if _, err := n[0].Dial("test").ForceLink(t.Context(), req); err != nil {
		t.Fatal(err)
	}
	w.Run(5 * time.Minute)
	expect(t, m.Result().Figures, FalseLosses, 9.99, 10.01)
}

func TestBucketFigures(t *testing.T) {
	w, n, m := watched(netjson.Line(5), sim.DefaultConfig(router.Plugin()))
	w.Run(time.Minute)
	for i, p := range []Publication{{Echo: n[4]}, {HopLimit: 2}, {Key: "k"}, {To: n[3]}} {
		p.From, p.Service, p.Size, p.Priority = n[0], uint32(300+i), 100, topoapi.Priority_PRIORITY_PLATINUM
		if err := m.Publish(p); err != nil {
			t.Fatal(err)
		}
	}
	w.Run(time.Minute)
	if got := m.publications.expected; got != 4+2+4+1 {
		t.Errorf("%d arrivals expected", got)
	}
	f := m.Result().Figures
	expect(t, f, BucketDelivery, 1, 1)
	expect(t, f, RoundTrip, 0.008, 8*0.251)
	expect(t, f, BucketOverhead, 11, 100)
}

func TestHeavyLossNeitherDropsLinksNorFlapsRoutes(t *testing.T) {
	const hours = 1
	grid := netjson.Grid(3, 3)
	w, n, m := watched(grid, sim.DefaultConfig(router.Plugin()))
	for _, l := range grid.Links {
		w.Connect(n[l.A], n[l.B], sim.Link{Loss: 0.3, ReverseLoss: 0.3})
	}
	w.Run(hours * time.Hour)
	f := m.Result().Figures
	expect(t, f, FalseLosses, 0, 0.999)
	expect(t, f, Routed, 0.999, 1)
	// Less than one change per route in ten minutes.
	expect(t, f, RouteChanges, 0, 9*8*6*hours)
}
