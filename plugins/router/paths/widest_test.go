package paths_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
)

// upTo returns the world without the edges above a grade.
func (w world) upTo(limit paths.Cost) world {
	part := world{cost: make([][]int64, len(w.cost))}
	for a := range w.cost {
		part.cost[a] = make([]int64, len(w.cost))
		for b, cost := range w.cost[a] {
			if w.usable(a, b) && paths.Grade(paths.Cost(cost)) <= limit {
				part.cost[a][b] = cost
			}
		}
	}
	return part
}

// checkWidest asks the oracle for the least grade at which each node is reached.
func checkWidest(t *rapid.T, w world, g *paths.Graph, root int) {
	var grades []paths.Cost
	for _, cost := range slices.Concat(w.cost...) {
		grades = append(grades, paths.Grade(paths.Cost(cost)))
	}
	slices.Sort(grades)
	reached := map[int]bool{root: true}
	for _, limit := range slices.Compact(grades) {
		part := w.upTo(limit)
		d := part.distances()
		for to, best := range d[root] {
			if reached[to] || best >= far {
				continue
			}
			reached[to] = true
			path, ok := g.Path(paths.ID(to))
			if hop := int(path.FirstHop); !ok || g.Bottleneck(paths.ID(to)) != limit || !part.usable(root, hop) ||
				d[hop][to] >= best || 10*(part.cost[root][hop]+d[hop][to]) > 11*best {
				t.Fatalf("%d to %d: got %+v, want a bottleneck of %d and a distance of %d", root, to, path, limit, best)
			}
		}
	}
	for to := range w.cost {
		if path, ok := g.Path(paths.ID(to)); ok && !reached[to] {
			t.Fatalf("%d to %d: got %+v, and there is no path", root, to, path)
		}
	}
}

func TestWidestPathsAreWidestAndNeverLoop(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := drawWorld(t)
		w.algorithm = paths.Widest
		w.evolve(t, checkWidest)
	})
}

func TestGradesKeepOrderAndAreClose(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := paths.Cost(rapid.Uint32Range(1, uint32(paths.Infinite)-2).Draw(t, "cost"))
		if grade := paths.Grade(c); grade < c || grade-c > c/16 || grade > paths.Grade(c+1) || paths.Grade(grade) != grade {
			t.Fatalf("the grade of %d is %d", c, grade)
		}
	})
}

func BenchmarkWidestOf2025Nodes(b *testing.B) {
	g, reprice := grid(45)
	g.SetAlgorithm(paths.Widest)
	for b.Loop() {
		reprice()
		g.Search()
	}
}
