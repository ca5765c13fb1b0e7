package layout

import (
	"fmt"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

func named(g *netjson.Graph) (nodes []string, links [][2]string) {
	for _, n := range g.Nodes {
		nodes = append(nodes, n.ID)
	}
	for _, l := range g.Links {
		links = append(links, [2]string{nodes[l.A], nodes[l.B]})
	}
	return nodes, links
}

func crossings(g *netjson.Graph, at []complex128) (count int) {
	parts := func(l, m netjson.Link) bool {
		along := cmplx.Conj(at[l.B] - at[l.A])
		return imag(along*(at[m.A]-at[l.A]))*imag(along*(at[m.B]-at[l.A])) < -1e-6
	}
	for i, l := range g.Links {
		for _, m := range g.Links[:i] {
			if parts(l, m) && parts(m, l) {
				count++
			}
		}
	}
	return count
}

func TestPlainShapesAreUntangled(t *testing.T) {
	for _, g := range []*netjson.Graph{netjson.New(1), netjson.New(5), netjson.Line(30), netjson.Ring(8), netjson.Ring(41), netjson.Grid(7, 7), netjson.Grid(12, 3)} {
		places := new(Layout).Place(named(g))
		if n := crossings(g, places); n > 0 {
			t.Errorf("%s: %d links cross", g.Label, n)
		}
		for i, a := range places {
			for _, b := range places[:i] {
				if d := cmplx.Abs(a - b); d < LinkLength/3 || cmplx.IsNaN(a) {
					t.Fatalf("%s: two nodes are %.0f apart", g.Label, d)
				}
			}
		}
	}
}

func TestSmallChangesMoveNobody(t *testing.T) {
	var l Layout
	nodes, links := named(netjson.Grid(6, 6))
	before := l.Place(nodes, links)
	if !slices.Equal(before, new(Layout).Place(nodes, links)) {
		t.Error("the same graph got other places")
	}
	after := l.Place(append(nodes, "new"), append(slices.Clone(links[3:]), [2]string{nodes[0], "new"}))
	if !slices.Equal(before, after[:len(nodes)]) {
		t.Error("three cut links and a newcomer moved the others")
	}
	if d := cmplx.Abs(after[len(nodes)] - after[0]); d < LinkLength/2 || d > 2*LinkLength {
		t.Errorf("the newcomer is %.0f from its neighbour", d)
	}
}

func TestNodesThatComeAndGoAreForgotten(t *testing.T) {
	var l Layout
	nodes, links := named(netjson.Ring(10))
	for i := range 100 {
		l.Place(append(nodes[:10:10], fmt.Sprint("visitor", i)), links)
	}
	if len(l.places) > 20 {
		t.Errorf("%d places are kept", len(l.places))
	}
}

func TestClustersPushAsTheirPlacesDo(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	places := make([]complex128, 500)
	for i := range places {
		places[i] = complex(1000*rng.NormFloat64(), 300*rng.NormFloat64())
	}
	places[1] = places[0]
	all := newCluster(slices.Clone(places))
	var errors, forces float64
	for _, on := range places {
		var exact complex128
		for _, from := range places {
			exact += scale(on-from, 1/max(square(on-from), 16))
		}
		errors, forces = errors+cmplx.Abs(all.push(on)-exact), forces+cmplx.Abs(exact)
	}
	if errors > 0.05*forces {
		t.Errorf("the forces are off by %.1f%%", 100*errors/forces)
	}
}
