package field

import (
	"math"
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func addr(node int) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, 0, byte(node)}) }

func number(a netip.Addr) int { return int(a.As4()[3]) }

// oracle is the thesis as it is written, over distances by Floyd and Warshall.
type oracle struct {
	hops                 [][]int
	providers, consumers []Charge
}

const far = 1 << 20

func drawOracle(t *rapid.T) oracle {
	n := rapid.IntRange(2, 40).Draw(t, "nodes")
	o := oracle{hops: make([][]int, n)}
	for i := range n {
		o.hops[i] = slices.Repeat([]int{far}, n)
		o.hops[i][i] = 0
	}
	node := rapid.IntRange(0, n-1)
	join := func(a, b int) { o.hops[a][b], o.hops[b][a] = min(o.hops[a][b], 1), min(o.hops[a][b], 1) }
	for i := 1; i < n; i++ {
		// Long arms make peaks; a node that joins itself starts a part of its own.
		join(i, rapid.SampledFrom([]int{i - 1, i - 1, i - 1, 0, i / 2, i}).Draw(t, "parent"))
	}
	for range rapid.IntRange(0, n/2).Draw(t, "chords") {
		join(node.Draw(t, "a"), node.Draw(t, "b"))
	}
	for k := range n {
		for i := range n {
			for j := range n {
				o.hops[i][j] = min(o.hops[i][j], o.hops[i][k]+o.hops[k][j])
			}
		}
	}
	charge := rapid.Custom(func(t *rapid.T) Charge {
		return Charge{
			Node: addr(node.Draw(t, "node")), Strength: float64(rapid.IntRange(1, 20).Draw(t, "strength")),
			Range: rapid.SampledFrom([]int{32, 32, 8, 3, 1}).Draw(t, "range"),
			Law:   rapid.SampledFrom([]Law{{Exponent: 1}, {Exponent: 0.1}, {Exponent: 3}, {Halving: true}, {Halving: true, Threshold: 1}}).Draw(t, "law"),
		}
	})
	o.providers, o.consumers = rapid.SliceOfN(charge, 1, 8).Draw(t, "providers"), rapid.SliceOfN(charge, 0, 3).Draw(t, "consumers")
	return o
}

func (o oracle) neighbors(node int) (all []int) {
	for other, hops := range o.hops[node] {
		if hops == 1 {
			all = append(all, other)
		}
	}
	return all
}

// field computes afresh, as each node does for itself.
func (o oracle) field() *Field {
	lists := map[netip.Addr][]netip.Addr{}
	for node := range o.hops {
		lists[addr(node)] = nil
		for _, other := range o.neighbors(node) {
			lists[addr(node)] = append(lists[addr(node)], addr(other))
		}
	}
	return New(NewGraph(lists, true), o.providers, o.consumers)
}

// felt passes a charge on hop by hop, and returns what is left after extra hops more.
func (o oracle) felt(c Charge, node, extra int) (value float64, arrives bool) {
	hops := o.hops[node][number(c.Node)]
	if hops > c.Range {
		return 0, false
	}
	if !c.Law.Halving {
		return c.Strength / math.Pow(float64(hops+extra), c.Law.Exponent), true
	}
	value = c.Strength
	for hop := range hops {
		if hop > 0 && value <= c.Law.Threshold {
			return 0, false
		}
		value /= 2
	}
	return value / float64(1+extra), true
}

func (o oracle) provides(node int) bool {
	return slices.ContainsFunc(o.providers, func(c Charge) bool { return c.Node == addr(node) })
}

func (o oracle) potential(node int) (sum float64, inRange bool) {
	for _, c := range o.providers {
		value, arrives := o.felt(c, node, 0)
		sum, inRange = sum+value, inRange || arrives
	}
	if o.provides(node) || !inRange {
		return map[bool]float64{true: math.Inf(1)}[inRange], inRange
	}
	for _, c := range o.consumers {
		value, _ := o.felt(c, node, 1)
		sum -= value
	}
	return sum, true
}

// highest has the thesis's choices, of which it takes one at random.
func (o oracle) highest(node int) (best []int) {
	most := float32(math.Inf(-1))
	for _, other := range o.neighbors(node) {
		switch potential, inRange := o.potential(other); {
		case inRange && float32(potential) > most:
			best, most = []int{other}, float32(potential)
		case inRange && float32(potential) == most:
			best = append(best, other)
		}
	}
	return best
}

// surelyClimbs reports whether the thesis's rule ends at a provider however ties fall.
func (o oracle) surelyClimbs(node int, passed []int) bool {
	return o.provides(node) || !slices.Contains(passed, node) &&
		!slices.ContainsFunc(o.highest(node), func(next int) bool { return !o.surelyClimbs(next, append(passed, node)) })
}

func TestEveryWayEndsAtAProvider(t *testing.T) {
	escapes := 0
	rapid.Check(t, func(t *rapid.T) {
		for range 5 { // as only a few graphs in a hundred have a peak
			escapes += drawOracle(t).checkWays(t)
		}
	})
	if t.Logf("%d nodes had to escape", escapes); escapes == 0 {
		t.Error("no graph had a peak without a provider")
	}
}

func (o oracle) checkWays(t *rapid.T) (escapes int) {
	ways := map[int]Way{}
	for node := range o.hops {
		f := o.field()
		want, inRange := o.potential(node)
		way, ok := f.Way(addr(node))
		if got := f.Potential(addr(node)); got != float32(want) || ok != inRange {
			t.Fatalf("node %d has potential %v and a way: %v; want %v and %v", node, got, ok, want, inRange)
		}
		if ok {
			ways[node] = way
		}
	}
	for from, way := range ways {
		at, hops := from, 0
		for ; !o.provides(at); hops++ {
			step, ok := ways[at]
			if !ok || hops == len(o.hops) || o.hops[at][number(step.Next)] != 1 {
				t.Fatalf("from node %d a query is lost at node %d, after %d hops", from, at, hops)
			}
			at = number(step.Next)
		}
		if hops != way.Hops || o.providers[way.Provider].Node != addr(at) {
			t.Fatalf("from node %d a query takes %d hops to node %d, but the way is %+v", from, hops, at, way)
		}
		if way.Escapes {
			escapes++
		}
		if hops > 0 && (way.Escapes && o.surelyClimbs(from, nil) || !way.Escapes && !slices.Contains(o.highest(from), number(way.Next))) {
			t.Fatalf("node %d takes %+v, and the thesis one of %v", from, way, o.highest(from))
		}
	}
	return escapes
}

func TestWhateverNeighboursReportAStepLeadsNearer(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		o := drawOracle(t)
		f := o.field()
		for node := range o.hops {
			reported := map[netip.Addr]float32{}
			for _, other := range o.neighbors(node) {
				reported[addr(other)] = rapid.Float32().Draw(t, "report")
			}
			steered, isSteered := f.Steer(addr(node), reported)
			nearest, found := f.Nearest(addr(node))
			if _, inRange := o.potential(node); found != inRange {
				t.Fatalf("node %d finds a nearest provider: %v", node, found)
			}
			for way, ok := range map[Way]bool{steered: isSteered, nearest: found && nearest.Hops > 0} {
				if to := number(o.providers[way.Provider].Node); ok && (way.Hops != o.hops[node][to] || o.hops[number(way.Next)][to] != way.Hops-1) {
					t.Fatalf("from node %d, %+v is no shortest path", node, way)
				}
			}
		}
	})
}
