package netjson

import (
	"errors"
	"io/fs"
	"net/netip"
	"slices"
	"strings"
	"testing"
)

func TestGenerators(t *testing.T) {
	for _, c := range []struct {
		graph *Graph
		links int
		hops  []int
	}{
		{Line(4), 3, []int{0, 1, 2, 3}},
		{Ring(5), 5, []int{0, 1, 2, 2, 1}},
		{Ring(2), 1, []int{0, 1}},
		{Grid(3, 2), 7, []int{0, 1, 2, 1, 2, 3}},
		{New(3, [2]int{0, 2}), 1, []int{0, Unreachable, 1}},
	} {
		if got := c.graph.Distances(0); !slices.Equal(got, c.hops) || len(c.graph.Links) != c.links {
			t.Errorf("%s: %d links and distances %v, want %d and %v", c.graph.Label, len(c.graph.Links), got, c.links, c.hops)
		}
	}
}

func TestMadeUpAddressesAreDistinct(t *testing.T) {
	seen := map[netip.Addr]bool{}
	for i := range 70000 {
		for _, addr := range []netip.Addr{Address(i), Address6(i)} {
			if seen[addr] {
				t.Fatalf("node %d repeats %v", i, addr)
			}
			seen[addr] = true
		}
	}
}

func TestParse(t *testing.T) {
	g, err := Parse("mesh.json", []byte("\xef\xbb\xbf"+`{"type": "NetworkCollection", "collection": [
		{"type": "NetworkRoutes"},
		{"type": "NetworkGraph", "metric": null,
		 "nodes": [{"id": "roof"}, {"id": "10.77.0.1", "local_addresses": ["10.9.9.9"]}, {"id": "fd00::1"}],
		 "links": [
			{"source": "roof", "target": "10.77.0.1", "cost": 16},
			{"source": "10.9.9.9", "target": "roof", "cost": 4},
			{"source": "roof", "target": "fd00::1", "cost": 9, "properties": {"lq": 0.2, "nlq": 0.9}},
			{"source": "fd00::1", "target": "10.77.0.1"}]}]}`))
	if err != nil {
		t.Fatal(err)
	}
	if want := []Node{{"roof", Address(1)}, {"10.77.0.1", Address(0)}, {"fd00::1", Address(2)}}; !slices.Equal(g.Nodes, want) {
		t.Errorf("nodes %v, want %v", g.Nodes, want)
	}
	if want := []Link{{1, 0, 0.5, 0.5}, {0, 2, 0.2, 0.9}, {2, 1, 1, 1}}; !slices.Equal(g.Links, want) {
		t.Errorf("links %v, want %v", g.Links, want)
	}
}

func TestParseErrors(t *testing.T) {
	const head = "{\"type\": \"NetworkGraph\",\n\"nodes\": [{\"id\": \"a\"},\n{\"id\": \"b\"}],\n\"links\": [{\"source\": \"a\", \"target\": \"b\"},\n"
	for _, c := range [][2]string{
		{``, "f:1: not valid JSON"},
		{`[]`, "f:1: the file must hold an object"},
		{`{"type": "NetworkRoutes"}`, `f:1: "type" is "NetworkRoutes"`},
		{`{"type": "NetworkGraph"}`, `f:1: the graph has no "nodes"`},
		{"{\"type\": \"NetworkGraph\", \"nodes\": [{\"id\": \"a\"},\n{\"id\": \"a\"}]}", `f:2: node "a" is listed twice`},
		{head + `]}`, "f:5: not valid JSON"},
		{head + `{"source": "a", "target": "c"}]}`, `f:5: the link's target "c" is not among`},
		{head + `{"target": "a"}]}`, `f:5: the link has no "source"`},
		{head + `{"source": "a", "target": "a"}]}`, `f:5: the link joins node "a" to itself`},
		{head + `{"source": "a", "target": "b", "cost": "low"}]}`, `f:5: "links.cost" must be a number`},
		{head + `{"source": "a", "target": "b", "properties": {"lq": 255}}]}`, `f:5: "lq" and "nlq" are 255 and 1`},
	} {
		if _, err := Parse("f", []byte(c[0])); err == nil || !strings.HasPrefix(err.Error(), c[1]) {
			t.Errorf("%q: got %v, want %s", c[0], err, c[1])
		}
	}
}

func TestLeipzig(t *testing.T) {
	g, err := Load("../../../shared/topologies/leipzig.json")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("the reference topologies are not beside the repository")
	}
	if err != nil {
		t.Fatal(err)
	}
	diameter := 0
	for i := range g.Nodes {
		_, hops := g.Farthest(i)
		diameter = max(diameter, hops)
	}
	if len(g.Nodes) != 210 || len(g.Links) != 413 || diameter != 14 {
		t.Errorf("%d nodes, %d links, diameter %d; want 210, 413, 14", len(g.Nodes), len(g.Links), diameter)
	}
}
