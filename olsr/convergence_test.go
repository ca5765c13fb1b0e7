package olsr_test

import (
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

var variants = map[string][]option{
	"lq":             nil,
	"lq ipv6":        {ipv6},
	"ffeth":          {func(_ int, cfg *olsr.Config) { cfg.Layout = wire.LayoutFFEth }},
	"rfc":            {rfc},
	"selectors only": {selectorsOnly},
	"fixed pace":     {func(_ int, cfg *olsr.Config) { cfg.SlowDown = false }},
}

func TestColdStartTakesAHandshake(t *testing.T) {
	for name, options := range variants {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t, 1, 25, grid(5), options...)
			n.await(time.Second, n.converged)
		})
	}
}

func TestNodesThatStartMomentsApartNeedNoPeriodicHello(t *testing.T) {
	for seed := range uint64(50) {
		n := newNetwork(t, seed, 8, ring(8))
		for _, s := range n.stations {
			s.down = true
		}
		for _, i := range n.rand.Perm(len(n.stations)) {
			n.run(time.Duration(n.rand.Int64N(int64(12 * time.Millisecond))))
			n.start(i, nil)
		}
		n.await(500*time.Millisecond, n.converged)
	}
}

func TestSilentCutHeals(t *testing.T) {
	for seed := range uint64(20) {
		n := newNetwork(t, seed, 8, ring(8))
		n.run(time.Duration(seed+1) * 1700 * time.Millisecond)
		n.cut(0, 1)
		n.await(4500*time.Millisecond, n.converged)
		n.link(0, 1, 0)
		n.await(2500*time.Millisecond, n.converged)
	}
}

func TestLostCarrierAndKernelSuspicionActAtOnce(t *testing.T) {
	n := newNetwork(t, 1, 6, ring(6))
	n.run(time.Minute)
	n.cut(0, 1)
	n.stations[0].SuspectLink(n.now, radio, n.stations[1].addr)
	n.await(1100*time.Millisecond, n.converged)

	n.stations[3].RemoveInterface(n.now, radio)
	if n.collect(3); n.stations[3].HasNeighbors() || len(n.stations[3].describe(n.stations[3].addr).Edges) > 0 {
		t.Error("links outlive their interface")
	}
}

func TestGoodbyeNeedsNoTimeout(t *testing.T) {
	for name, options := range variants {
		t.Run(name, func(t *testing.T) {
			prefix := func(i int, cfg *olsr.Config) {
				if i == 2 && cfg.Family == wire.IPv4 {
					cfg.Prefixes = []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}
				}
			}
			n := newNetwork(t, 1, 6, ring(6), append(slices.Clone(options), prefix)...)
			n.run(10 * time.Second)
			n.stations[2].Shutdown(n.now)
			n.collect(2)
			n.stations[2].down = true
			n.await(500*time.Millisecond, n.converged)
			if left := n.stations[5].describe(n.stations[2].addr); len(left.Prefixes) > 0 {
				t.Errorf("still announced: %v", left.Prefixes)
			}
		})
	}
}

func TestQuietMeshSlowsDownAndStaysConverged(t *testing.T) {
	n := newNetwork(t, 1, 9, grid(3))
	n.run(time.Hour)
	if err := n.converged(); err != nil {
		t.Fatal(err)
	}
	for _, s := range n.stations {
		if got := s.count(olsr.TCSent, 30*time.Minute); got > 7 {
			t.Errorf("%v sent %d TCs in half an hour", s.addr, got)
		}
		if got := s.count(olsr.TopologyChanged, time.Minute) + len(s.sentSince(wire.TypeBuckets, time.Minute)); got > 0 {
			t.Errorf("%v had %d changes or repairs in an idle mesh", s.addr, got)
		}
		if s.count(olsr.TCSlowedDown, 0) == 0 || s.count(olsr.NeighborsStable, 0) != 1 || !s.Settled() {
			t.Errorf("%v did not report coming to rest", s.addr)
		}
	}
}

func TestNewcomerAndMergedHalvesAreBroughtUpToDate(t *testing.T) {
	n := newNetwork(t, 1, 16, line(16))
	n.cut(7, 8)
	n.run(10 * time.Minute)
	n.link(7, 8, 0)
	n.await(3*time.Second, n.converged)
}

func TestRestartKeepsTheTopologyWhole(t *testing.T) {
	for seed := range uint64(30) {
		n := newNetwork(t, seed, 6, line(6))
		n.run(time.Minute + time.Duration(seed)*70*time.Millisecond)
		restarted := n.now
		var resume *olsr.Counters
		if used := n.stations[2].Counters(); seed%2 == 0 {
			resume = &olsr.Counters{Message: used.Message + 4096, ANSN: used.ANSN + 512}
		}
		n.start(2, resume)
		n.await(time.Second, n.converged)
		n.run(10 * time.Second)
		if got := n.stations[5].count(olsr.TopologyChanged, restarted); got > 0 {
			t.Errorf("seed %d: a far node saw %d changes", seed, got)
		}
		// The new life's TCs must count, whatever its ANSN.
		n.cut(2, 1)
		n.await(5*time.Second, func() error {
			if edges := n.stations[5].describe(n.stations[2].addr).Edges; len(edges) != 1 {
				return fmt.Errorf("seed %d: the restarted node has edges %v", seed, edges)
			}
			return nil
		})
	}
}

func TestLossCausesNeitherFalseAlarmsNorChatter(t *testing.T) {
	const hours = 4
	n := newNetwork(t, 1, 4, nil)
	for _, l := range ring(4) {
		n.link(l[0], l[1], 0.3)
	}
	n.run(10 * time.Minute)
	start := n.now
	n.run(hours * time.Hour)
	losses, changes := 0, 0
	for _, s := range n.stations {
		losses += s.count(olsr.LinkLost, start)
		changes += s.count(olsr.LinkChanged, start)
		for _, l := range s.Links() {
			if etx := l.Cost.ETX(); etx < 1.5 || etx > 2.8 {
				t.Errorf("ETX is %.2f, and should be near 2.04", etx)
			}
		}
	}
	t.Logf("%d losses and %d cost changes in %d link-hours", losses, changes, 4*hours)
	if losses >= 4*hours/2 || changes > 4*hours*4 {
		t.Error("that is too many")
	}
}

func TestHubSplitsItsMessages(t *testing.T) {
	const leaves = 80
	var star [][2]int
	for i := range leaves {
		star = append(star, [2]int{0, i + 1})
	}
	for name, options := range map[string][]option{"lq": {ipv6}, "rfc": {ipv6, rfc}} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t, 1, leaves+2, append(star, [2]int{1, leaves + 1}), options...)
			far, hub := n.stations[leaves+1], n.stations[0]
			n.run(5 * time.Second)
			n.cut(0, 2)
			n.run(10 * time.Second)
			settled := n.now
			n.run(30 * time.Second)
			if got := len(far.describe(hub.addr).Edges); got != leaves-1 || far.count(olsr.TopologyChanged, settled) > 0 {
				t.Errorf("the hub has %d edges, or they come and go", got)
			}
		})
	}
}

func TestSameSeedGivesSameBytes(t *testing.T) {
	transcript := func() (all [][]sent) {
		n := newNetwork(t, 7, 9, grid(3))
		n.link(0, 1, 0.4)
		n.run(20 * time.Second)
		n.cut(4, 5)
		n.run(2 * time.Minute)
		for _, s := range n.stations {
			all = append(all, s.sent)
		}
		return all
	}
	if first, second := transcript(), transcript(); !reflect.DeepEqual(first, second) {
		t.Error("two runs differ")
	}
}

// Whatever happens, all end with the true distances and the prefixes that are
// announced now, long before any periodic TC could have told them.
func TestAnyHistoryConverges(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(2, 9).Draw(t, "size")
		variant := rapid.SampledFrom([]string{"lq", "rfc", "selectors only"}).Draw(t, "variant")
		n := newNetwork(t, rapid.Uint64().Draw(t, "seed"), size, line(size), variants[variant]...)
		announced := make([][]netip.Prefix, size)
		node := rapid.IntRange(0, size-1)
		for range rapid.IntRange(1, 20).Draw(t, "steps") {
			a, b := node.Draw(t, "a"), node.Draw(t, "b")
			s, prefix := n.stations[a], netip.PrefixFrom(netip.AddrFrom4([4]byte{192, 168, byte(b), 0}), 24)
			switch action := rapid.SampledFrom([]string{"link", "lossy", "cut", "restart", "prefix"}).Draw(t, "action"); {
			case action == "restart":
				n.start(a, nil)
				announced[a] = nil
			case action == "prefix" && s.Withdraw(n.now, prefix):
				announced[a] = slices.DeleteFunc(announced[a], func(p netip.Prefix) bool { return p == prefix })
			case action == "prefix":
				if err := s.Announce(n.now, prefix); err != nil {
					t.Fatal(err)
				}
				announced[a] = append(announced[a], prefix)
				slices.SortFunc(announced[a], netip.Prefix.Compare)
			case a == b:
			case action == "cut":
				n.cut(a, b)
			case action == "lossy":
				n.link(a, b, 0.3)
			default:
				n.link(a, b, 0)
			}
			n.run(rapid.SampledFrom([]time.Duration{0, 30 * time.Millisecond, time.Second, 6 * time.Second, 100 * time.Second}).Draw(t, "pause"))
		}
		for link := range n.loss {
			n.loss[link] = 0
		}
		n.await(45*time.Second, func() error {
			for i, s := range n.stations {
				reachable := n.distances(i)
				for j, other := range n.stations {
					if _, ok := reachable[other.addr]; ok && !slices.Equal(s.describe(other.addr).Prefixes, announced[j]) {
						return fmt.Errorf("%v has %v for %v, not %v", s.addr, s.describe(other.addr).Prefixes, other.addr, announced[j])
					}
				}
			}
			return n.converged()
		})
	})
}

func TestLinkThatLosesNineInTenFormsAndStays(t *testing.T) {
	// The time to form has a long tail, so its mean takes many seeds.
	const seeds, hours = 300, 20
	var forming time.Duration
	losses := 0
	for seed := range uint64(seeds) {
		n := newNetwork(t, seed, 2, nil)
		n.link(0, 1, 0.9)
		forming += n.await(5*time.Minute, n.converged)
		if start := n.now; seed < hours {
			n.run(time.Hour)
			losses += n.stations[0].count(olsr.LinkLost, start)
		}
	}
	t.Logf("forms in %v, and is lost %d times in %d hours", forming/seeds, losses, hours)
	if forming/seeds > 45*time.Second || losses >= hours {
		t.Error("that is too slow or too often")
	}
}
