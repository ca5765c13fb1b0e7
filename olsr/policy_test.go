package olsr_test

import (
	"math"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

func TestAssignedCostsReachTheMeshAndAreDamped(t *testing.T) {
	for _, layout := range []wire.Layout{wire.LayoutFF, wire.LayoutFFEth} {
		n := newNetwork(t, 1, 3, line(3), func(_ int, cfg *olsr.Config) { cfg.Layout = layout })
		n.run(10 * time.Second)
		for _, step := range []struct{ assigned, want float64 }{{3, 3}, {3.2, 3}, {1.2, 1.2}, {50, 50}, {1000, 100}, {0.1, 1}, {7, 7}, {0, 1}} {
			n.stations[0].AssignCosts(n.now, func(*hello.Link) hello.Cost { return hello.Cost(step.assigned * 1024) })
			n.run(6 * time.Second)
			got := n.stations[2].describe(n.stations[0].addr).Edges[0].Cost.ETX()
			if back := n.stations[1].Links()[0].Cost; math.Abs(got/step.want-1) > 0.05 || back != hello.UnitCost {
				t.Errorf("%v: assigned %v, the mesh sees %v, and the neighbour measures %v", layout, step.assigned, got, back.ETX())
			}
		}
	}
}

func TestOnlyTheGateServiceCrossesToAStranger(t *testing.T) {
	const gate = 5
	n := newNetwork(t, 1, 4, line(4), func(i int, cfg *olsr.Config) {
		if i == 1 {
			cfg.Gate = gate
		}
	})
	isolated, stranger := n.stations[1], n.stations[2]
	isolated.Admit(n.now, []netip.Addr{n.stations[0].addr})
	n.run(10 * time.Second)
	for _, s := range n.stations {
		for _, b := range []wire.Bucket{{Service: gate, HopLimit: 1}, {Service: gate, HopLimit: 2}, {Service: gate, HopLimit: 1, Kind: 1}, {Service: 6, HopLimit: 1}} {
			if s == stranger || s == n.stations[3] {
				s.Carry(n.now, b)
			}
		}
	}
	n.run(10 * time.Second)
	if got := isolated.buckets; len(got) != 1 || got[0].Service != gate || got[0].Origin != stranger.addr {
		t.Errorf("the isolated node took %+v", got)
	}
	if len(n.stations[0].Originators()) != 2 || len(stranger.describe(isolated.addr).Edges) > 0 || isolated.count(olsr.LinkStranger, 0) != 1 {
		t.Error("topology crossed the link")
	}

	isolated.Admit(n.now, []netip.Addr{n.stations[0].addr, stranger.addr})
	n.await(500*time.Millisecond, n.converged)
	isolated.Admit(n.now, []netip.Addr{n.stations[0].addr})
	if n.run(300 * time.Millisecond); n.stations[0].Reachable(stranger.addr) || n.stations[3].Reachable(isolated.addr) {
		t.Error("the link outlives its admission")
	}
}

func TestReconfigureKeepsLinksAndCommands(t *testing.T) {
	old, added, commanded := prefix("192.0.2.0/24"), prefix("198.51.100.0/24"), prefix("203.0.113.0/24")
	n := newNetwork(t, 1, 3, line(3), func(_ int, cfg *olsr.Config) { cfg.Prefixes = []netip.Prefix{old} })
	s, far := n.stations[0], n.stations[2]
	if err := s.Announce(n.now, commanded); err != nil {
		t.Fatal(err)
	}
	s.SetWillingness(n.now, 6)
	n.run(time.Minute)

	cfg := s.cfg
	cfg.Prefixes, cfg.Hello.Interval = []netip.Prefix{added}, 10*time.Second
	s.Reconfigure(n.now, cfg)
	n.run(time.Minute)
	if got := far.describe(s.addr).Prefixes; !slices.Equal(got, []netip.Prefix{added, commanded}) || s.Willingness() != 6 {
		t.Errorf("prefixes %v, willingness %d", got, s.Willingness())
	}
	if hellos := s.count(olsr.HelloSent, time.Minute+10*time.Second); hellos > 6 || n.stations[1].count(olsr.LinkLost, 0) > 0 {
		t.Errorf("%d HELLOs in 50 s, or a link was lost", hellos)
	}
}
