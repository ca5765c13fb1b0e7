package paths_test

import (
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
)

const far = int64(1) << 50

// world is a graph as a matrix, in which 0 is no edge. Row and column 0 are unused.
type world struct {
	mutual bool
	cost   [][]int64
	// algorithm is nil for shortest paths.
	algorithm paths.Algorithm
}

func drawWorld(t *rapid.T) world {
	w := world{mutual: rapid.Bool().Draw(t, "mutual"), cost: make([][]int64, 1+rapid.IntRange(2, 10).Draw(t, "nodes"))}
	for i := range w.cost {
		w.cost[i] = make([]int64, len(w.cost))
	}
	return w
}

// mutate changes both directions between two nodes, and returns those. Cheap and
// dear edges are mixed, since that is where a tenth of a path exceeds a whole edge.
func (w world) mutate(t *rapid.T) (a, b int) {
	node := rapid.IntRange(1, len(w.cost)-1)
	cost := rapid.OneOf(rapid.Just[int64](0), rapid.Int64Range(1, 3), rapid.Int64Range(1, 3), rapid.Int64Range(60, 70))
	if a, b = node.Draw(t, "a"), node.Draw(t, "b"); a != b {
		w.cost[a][b], w.cost[b][a] = cost.Draw(t, "there"), cost.Draw(t, "back")
	}
	return a, b
}

func (w world) edges(from int) (edges []paths.Edge) {
	for to, cost := range w.cost[from] {
		if cost > 0 {
			edges = append(edges, paths.Edge{To: paths.ID(to), Cost: paths.Cost(cost)})
		}
	}
	return edges
}

func (w world) usable(a, b int) bool { return w.cost[a][b] > 0 && (!w.mutual || w.cost[b][a] > 0) }

// distances is the oracle: Floyd and Warshall's algorithm.
func (w world) distances() [][]int64 {
	d := make([][]int64, len(w.cost))
	for a := range d {
		d[a] = make([]int64, len(d))
		for b := range d {
			if w.usable(a, b) {
				d[a][b] = w.cost[a][b]
			} else if a != b {
				d[a][b] = far
			}
		}
	}
	for via := range d {
		for a := range d {
			for b := range d {
				d[a][b] = min(d[a][b], d[a][via]+d[via][b])
			}
		}
	}
	return d
}

func (w world) graph(root int) *paths.Graph {
	var everyone []paths.ID
	for id := range w.cost {
		everyone = append(everyone, paths.ID(id))
	}
	g := &paths.Graph{}
	g.SetMutual(w.mutual)
	g.SetAlgorithm(w.algorithm)
	g.SetRoot(paths.ID(root), everyone)
	return g
}

func TestPathsAreWithinTheSlackAndFallAtEveryHop(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		drawWorld(t).evolve(t, checkAgainstOracle)
	})
}

// evolve changes the world at random, checks each node's searches, and at last
// checks that packets arrive.
func (w world) evolve(t *rapid.T, check func(t *rapid.T, w world, g *paths.Graph, root int)) {
	graphs := make([]*paths.Graph, len(w.cost))
	for root := 1; root < len(graphs); root++ {
		graphs[root] = w.graph(root)
	}
	for range rapid.IntRange(10, 120).Draw(t, "changes") {
		a, b := w.mutate(t)
		// Each node searches at moments of its own, so their histories differ.
		searchers := rapid.Uint16().Draw(t, "searchers")
		for root := 1; root < len(graphs); root++ {
			graphs[root].SetEdges(paths.ID(a), w.edges(a))
			graphs[root].SetEdges(paths.ID(b), w.edges(b))
			if searchers>>root&1 != 0 {
				graphs[root].Search()
				check(t, w, graphs[root], root)
			}
		}
	}
	for _, g := range graphs[1:] {
		g.Search()
	}
	checkForwarding(t, w, graphs)
}

func checkAgainstOracle(t *rapid.T, w world, g *paths.Graph, root int) {
	d := w.distances()
	for to := 1; to < len(d); to++ {
		path, ok := g.Path(paths.ID(to))
		best, hop := d[root][to], int(path.FirstHop)
		switch {
		case ok != (to != root && best < far):
			t.Fatalf("%d to %d: found = %v, but the distance is %d", root, to, ok, best)
		case !ok:
		case int64(g.Distance(paths.ID(to))) != best:
			t.Fatalf("%d to %d: distance %d, want %d", root, to, g.Distance(paths.ID(to)), best)
		case !w.usable(root, hop) || w.cost[root][hop]+d[hop][to] > int64(path.Cost):
			t.Fatalf("%d to %d: there is no path like %+v", root, to, path)
		case 10*int64(path.Cost) > 11*best:
			t.Fatalf("%d to %d: %+v is over a tenth dearer than %d", root, to, path, best)
		case d[hop][to] >= best:
			t.Fatalf("%d to %d: the first hop %d is no closer", root, to, hop)
		}
	}
}

func checkForwarding(t *rapid.T, w world, graphs []*paths.Graph) {
	d := w.distances()
	for from := 1; from < len(d); from++ {
		for to := 1; to < len(d); to++ {
			for at, hops := from, 0; at != to && d[from][to] < far; hops++ {
				path, ok := graphs[at].Path(paths.ID(to))
				if !ok || hops > len(d) {
					t.Fatalf("a packet from %d to %d is lost or loops at %d", from, to, at)
				}
				at = int(path.FirstHop)
			}
		}
	}
}

func TestSkippingASearchChangesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := drawWorld(t)
		lazy, eager := w.graph(1), w.graph(1)
		for range rapid.IntRange(10, 120).Draw(t, "changes") {
			a, b := w.mutate(t)
			for _, g := range []*paths.Graph{lazy, eager} {
				g.SetEdges(paths.ID(a), w.edges(a))
				g.SetEdges(paths.ID(b), w.edges(b))
			}
			eager.SetMutual(!w.mutual) // forces a search
			eager.SetMutual(w.mutual)
			lazy.Search()
			eager.Search()
			for id := range paths.ID(len(w.cost)) {
				got, _ := lazy.Path(id)
				if want, _ := eager.Path(id); got != want {
					t.Fatalf("path to %d is %+v; a search finds %+v", id, got, want)
				}
			}
		}
	})
}

// grid returns a searched graph of side² nodes, and a function that reprices one.
func grid(side int) (*paths.Graph, func()) {
	g, rng := &paths.Graph{}, rand.New(rand.NewPCG(1, 2))
	edges := make([]paths.Edge, 0, 4)
	reprice := func(n int) {
		edges = edges[:0]
		for _, to := range [...]int{n - side, n - 1, n + 1, n + side} {
			if to >= 0 && to < side*side && (to/side == n/side || to%side == n%side) {
				edges = append(edges, paths.Edge{To: paths.ID(to + 1), Cost: paths.Unit + paths.Cost(rng.IntN(1024))})
			}
		}
		g.SetEdges(paths.ID(n+1), edges)
	}
	for n := range side * side {
		reprice(n)
	}
	g.SetMutual(true)
	g.SetRoot(1, []paths.ID{2, paths.ID(side + 1)})
	g.Search()
	return g, func() { reprice(rng.IntN(side * side)) }
}

func TestRepricingAllocatesNothing(t *testing.T) {
	g, reprice := grid(12)
	if n := testing.AllocsPerRun(200, func() { reprice(); g.Search() }); n != 0 {
		t.Errorf("%v allocations per run", n)
	}
}

func BenchmarkRepriceOneOf2025Nodes(b *testing.B) {
	g, reprice := grid(45)
	for b.Loop() {
		reprice()
		g.Search()
	}
}
