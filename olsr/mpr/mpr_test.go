package mpr_test

import (
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/olsr/mpr"
)

func node(i int) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, 0, byte(i)}) }

func neighbor(i int, cost uint32, onward ...int) mpr.Neighbor {
	n := mpr.Neighbor{Link: mpr.Link{To: node(i), Cost: cost}, Willingness: 3, Eligible: true}
	for _, to := range onward {
		n.Onward = append(n.Onward, mpr.Link{To: node(to), Cost: 10})
	}
	return n
}

func TestSelect(t *testing.T) {
	willing, incumbent := neighbor(2, 10, 20), neighbor(2, 10, 20)
	willing.Willingness, incumbent.Incumbent = 6, true
	for name, tt := range map[string]struct {
		neighbors []mpr.Neighbor
		want      int
	}{
		"widest reach":            {[]mpr.Neighbor{neighbor(1, 10, 20), neighbor(2, 10, 20, 21), neighbor(3, 10, 21)}, 2},
		"more willing":            {[]mpr.Neighbor{neighbor(1, 10, 20), willing}, 2},
		"incumbent":               {[]mpr.Neighbor{neighbor(1, 10, 20), incumbent}, 2},
		"cheaper path":            {[]mpr.Neighbor{neighbor(1, 40, 20), neighbor(2, 10, 20)}, 2},
		"around a poor neighbour": {[]mpr.Neighbor{neighbor(1, 90, 2), neighbor(2, 10, 1)}, 2},
	} {
		if got := mpr.Select(tt.neighbors, 1); !slices.Equal(got, []netip.Addr{node(tt.want)}) {
			t.Errorf("%s: chose %v", name, got)
		}
	}
}

// With equal costs, the set meets RFC 3626, sections 8.3 and 16, and no relay in
// it is needless.
func TestCoverageIsCompleteAndMinimal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const nodes = 20
		coverage, count := rapid.IntRange(1, 3).Draw(t, "coverage"), rapid.IntRange(1, 8).Draw(t, "neighbours")
		var neighbors []mpr.Neighbor
		for i := range count {
			n := neighbor(i, 10, rapid.SliceOfDistinct(rapid.IntRange(0, nodes-1), rapid.ID).Draw(t, "onward")...)
			n.Willingness = rapid.SampledFrom([]uint8{0, 1, 3, 6, 7}).Draw(t, "willingness")
			neighbors = append(neighbors, n)
		}
		suffices := func(relays []netip.Addr) bool {
			for far := count; far < nodes; far++ {
				possible, actual := 0, 0
				for _, n := range neighbors {
					if n.Willingness > 0 && slices.Contains(n.Onward, mpr.Link{To: node(far), Cost: 10}) {
						possible++
						if slices.Contains(relays, n.To) {
							actual++
						}
					}
				}
				if actual < min(possible, coverage) {
					return false
				}
			}
			return true
		}

		relays := mpr.Select(neighbors, coverage)
		if !suffices(relays) {
			t.Fatalf("%v leaves a node uncovered", relays)
		}
		for _, n := range neighbors {
			chosen := slices.Contains(relays, n.To)
			others := slices.DeleteFunc(slices.Clone(relays), func(a netip.Addr) bool { return a == n.To })
			if want := n.Willingness == 7 || n.Willingness > 0 && !suffices(others); chosen != want {
				t.Fatalf("%v, of willingness %d, is chosen: %v", n.To, n.Willingness, chosen)
			}
		}
	})
}
