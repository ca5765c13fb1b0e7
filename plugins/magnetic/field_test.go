package magnetic

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
)

func (r *rig) wantField(node int, service string, potential float64, next int) {
	r.t.Helper()
	f := r.field(node, service)
	if math.Abs(float64(f.Potential)-potential) > 1e-4 || f.NextHop == nil || *f.NextHop != r.nodes[next].Address() {
		r.t.Errorf("%v has potential %v and next hop %v, want %.3f and %v", r.nodes[node], f.Potential, f.NextHop, potential, r.nodes[next])
	}
}

// The graph is one that gives the figures of Süss's section 2.2, where nodes count from 1.
func TestTheWorkedExample(t *testing.T) {
	r := newRig(t, netjson.New(9, [2]int{0, 1}, [2]int{1, 2}, [2]int{1, 5}, [2]int{2, 5}, [2]int{2, 3},
		[2]int{3, 4}, [2]int{3, 6}, [2]int{5, 6}, [2]int{5, 7}, [2]int{6, 8}, [2]int{7, 8}), "")
	for _, node := range []int{0, 3, 8} {
		r.provide(node, Offer{Service: "gateway"})
	}
	r.wantField(1, "gateway", 1+1./2+1./3, 0)
	r.wantField(5, "gateway", 3./2, 6)
	r.reaches(5, Query{Service: "gateway"}, 3)

	r.provide(0, Offer{Service: "gateway", Capacity: 10})
	r.wantField(1, "gateway", 10.8333, 0)
	r.wantField(6, "gateway", 5.3333, 3)
	r.wantField(5, "gateway", 6, 1)
	r.reaches(5, Query{Service: "gateway"}, 0)
	if f := r.field(0, "gateway"); !math.IsInf(float64(f.Potential), 1) || f.NextHop != nil {
		t.Errorf("at the provider: %+v", f.Point)
	}
	for _, n := range r.field(5, "gateway").Neighbors {
		if n.Reported == nil || *n.Reported != n.Potential {
			t.Errorf("%v reported %v, and has %v", n.Node, n.Reported, n.Potential)
		}
	}
}

func TestAProvidersSettingsShapeItsFieldEverywhere(t *testing.T) {
	r := newRigWith(t, 1, netjson.Line(5), func(node int) sim.Config {
		if node > 0 {
			return nodeConfig("")
		}
		return nodeConfig("types.steep.exponent = 2\ntypes.half = {halving = true, threshold = 1}")
	})
	r.provide(0, Offer{Service: "steep", Capacity: 18})
	r.wantField(3, "steep", 2, 2)
	r.check(r.logic(0).Reconfigure(background, "types.steep.exponent = 3\ntypes.half = {halving = true, threshold = 1}"))
	r.Run(spread)
	r.wantField(3, "steep", 18./27, 2)
	// Bührer's example: 4 becomes 2, then 1, which is not passed on.
	r.provide(0, Offer{Service: "half", Capacity: 4})
	r.wantField(1, "half", 2, 0)
	r.wantField(2, "half", 1, 1)
	r.refused(r.try(3, Query{Service: "half"}), "in range")
	r.provide(0, Offer{Service: "near", Range: 3})
	r.reaches(3, Query{Service: "near"}, 0)
	r.refused(r.try(4, Query{Service: "near"}), "in range")
}

func TestLoadTurnsOthersAway(t *testing.T) {
	// Node 2 lies between the providers 0 and 4, and node 5 beside the way to the first.
	r := newRig(t, netjson.New(6, [2]int{0, 1}, [2]int{1, 2}, [2]int{2, 3}, [2]int{3, 4}, [2]int{1, 5}), "types.uplink.load = 1")
	r.provide(0, Offer{Service: "uplink", Capacity: 11})
	r.provide(4, Offer{Service: "uplink", Capacity: 10})
	r.wantField(2, "uplink", 10.5, 1)
	for range 100 {
		r.reaches(5, Query{Service: "uplink"}, 0)
		r.Run(100 * time.Millisecond)
	}
	if f := r.field(2, "uplink"); *f.NextHop != r.nodes[3].Address() || f.Potential > 8 {
		t.Errorf("under load: %+v", f.Point)
	}
	r.Run(3 * demandWindow)
	r.wantField(2, "uplink", 10.5, 1)
}

func TestANeighboursFreshReportSteersAQuery(t *testing.T) {
	r := newRig(t, netjson.Line(5), "")
	r.provide(0, Offer{Service: "web", Capacity: 2})
	r.provide(4, Offer{Service: "web"})
	// Node 1 learns of a loss that node 2 has not heard of.
	p := r.logic(1)
	delete(p.mesh.edges, r.nodes[0].Address())
	p.mesh.built = nil
	p.fieldsChanged()
	r.Run(400 * time.Millisecond)
	if reply := r.reaches(2, Query{Service: "web"}, 4); reply.Tries != 1 {
		t.Errorf("it took %d tries", reply.Tries)
	}
}

// The field of six far providers peaks at node 0, whose highest neighbour leads back to it.
func TestAQueryEscapesAPeak(t *testing.T) {
	var links [][2]int
	const arms, length = 6, 4
	for arm := range arms {
		for step := range length {
			links = append(links, [2]int{min(step, 1) * (arm*length + step), arm*length + step + 1})
		}
	}
	r := newRig(t, netjson.New(1+arms*length, links...), "")
	for arm := range arms {
		r.provide((arm+1)*length, Offer{Service: "web"})
	}
	if centre, next := r.field(0, "web"), r.field(1, "web"); centre.Potential <= next.Potential || !next.Escapes {
		t.Fatalf("no peak: %+v beside %+v", centre.Point, next.Point)
	}
	if reply := r.reaches(0, Query{Service: "web"}, length); reply.Hops != length || r.stats(1).Escapes != 1 {
		t.Errorf("%+v, with %+v", reply, r.stats(1))
	}
}

func drawGraph(t *rapid.T, nodes int) *netjson.Graph {
	var links [][2]int
	for i := 1; i < nodes; i++ {
		links = append(links, [2]int{rapid.IntRange(max(i-3, 0), i-1).Draw(t, "parent"), i})
	}
	for range nodes / 4 {
		l := [2]int{rapid.IntRange(0, nodes-1).Draw(t, "a"), rapid.IntRange(0, nodes-1).Draw(t, "b")}
		if l[0] < l[1] && !slices.Contains(links, l) {
			links = append(links, l)
		}
	}
	return netjson.New(nodes, links...)
}

// Whole nodes decide each for itself here. The field package has the proof on larger graphs.
func TestQueriesAndAnycastPacketsReachAProviderInRange(t *testing.T) {
	anycast := netip.MustParseAddr("10.99.0.1")
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(2, 10).Draw(t, "nodes")
		shape := rapid.SampledFrom([]string{"exponent = 1", "exponent = 0.2", "halving = true"}).Draw(t, "shape")
		g := drawGraph(t, size)
		r := newRigWith(t, rapid.Uint64().Draw(t, "seed"), g, func(int) sim.Config {
			return nodeConfig(fmt.Sprintf("[types.web]\naddress = %q\n%s", anycast, shape))
		})
		ranges := rapid.MapOfN(rapid.IntRange(0, size-1), rapid.IntRange(1, 6), 1, 4).Draw(t, "ranges")
		for node := range size {
			if hops, ok := ranges[node]; ok {
				r.provide(node, Offer{Service: "web", Range: uint8(hops), Capacity: rapid.Uint16Range(1, 20).Draw(t, "capacity")})
			}
		}
		for range rapid.IntRange(0, 3).Draw(t, "faults") {
			l := rapid.SampledFrom(g.Links).Draw(t, "link")
			a, b := r.nodes[l.A], r.nodes[l.B]
			[]func(){func() { r.Cut(a, b) }, func() { r.Mend(a, b) }, a.Restart, b.Plugin(Name).Kill}[rapid.IntRange(0, 3).Draw(t, "fault")]()
			r.Run(8 * time.Second)
		}
		for from, n := range r.nodes {
			connected, inRange := false, false
			for provider, hops := range ranges {
				if distance := n.Distances()[provider]; distance >= 0 {
					connected, inRange = true, inRange || distance <= hops
				}
			}
			reply, err := r.client(from).Query(background, Query{Service: "web"})
			if inRange != (err == nil) || reply.Tries > 1 {
				t.Fatalf("%v is in range: %v; it got %+v, %v", n, inRange, reply, err)
			}
			at := n
			for hops := 0; connected && ranges[at.Index()] == 0; hops++ {
				if at = at.NextHop(anycast); at == nil || hops == size {
					t.Fatalf("a packet from %v is dropped, or circles", n)
				}
			}
			if inRange && at.Address() != reply.Provider {
				t.Fatalf("from %v a packet reaches %v, and a query %v", n, at, reply.Provider)
			}
		}
	})
}
