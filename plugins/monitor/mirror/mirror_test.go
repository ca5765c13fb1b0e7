package mirror_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func follow(t *testing.T, n *sim.Node) (*mirror.Mirror, *sim.Client) {
	m, client := new(mirror.Mirror), n.Dial("test")
	if err := client.Subscribe(mirror.Watch(), func(event *topoapi.Event) { m.Apply(time.Time{}, event) }); err != nil {
		t.Fatal(err)
	}
	return m, client
}

func TestMirrorEqualsTheDaemonsTablesUnderChurn(t *testing.T) {
	for seed := range uint64(5) {
		w, g, rng := sim.New(seed), netjson.Grid(4, 3), rand.New(rand.NewPCG(seed, 0))
		nodes := w.AddGraph(g, sim.DefaultConfig(router.Plugin()))
		w.Run(time.Duration(seed) * time.Second)
		m, client := follow(t, nodes[0])
		for range 60 {
			l, other := g.Links[rng.IntN(len(g.Links))], nodes[1+rng.IntN(len(nodes)-1)]
			[]func(){
				func() { w.Disconnect(nodes[l.A], nodes[l.B]) },
				func() { w.Connect(nodes[l.A], nodes[l.B], sim.Link{Loss: 0.2}) },
				other.Stop, other.Start, other.Restart,
			}[rng.IntN(5)]()
			w.Run(time.Duration(rng.IntN(8000)) * time.Millisecond)

			state := m.State(time.Time{})
			topology, _ := client.ListTopology(t.Context(), &topoapi.ListTopologyRequest{})
			routes, _ := client.ListRoutes(t.Context(), &topoapi.ListRoutesRequest{})
			if !slices.EqualFunc(state.Originators, topology.GetOriginators(), func(a, b *topoapi.Originator) bool {
				b.Ansn = a.GetAnsn() // it changes without an event if the edges do not
				return proto.Equal(a, b)
			}) {
				t.Fatalf("seed %d at %v: the mirror has\n%v, the daemon\n%v", seed, w.Now(), state.Originators, topology)
			}
			if !slices.EqualFunc(state.Routes, routes.GetRoutes(), func(a, b *topoapi.Route) bool {
				b.Installed = a.GetInstalled()
				return proto.Equal(a, b)
			}) {
				t.Fatalf("seed %d at %v: the mirror has\n%v, the daemon\n%v", seed, w.Now(), state.Routes, routes)
			}
			if len(state.Notes) > mirror.MaxNotes {
				t.Fatalf("%d notes are kept", len(state.Notes))
			}
		}
	}
}

func TestNotesTellOfACut(t *testing.T) {
	w := sim.New(1)
	nodes := w.AddGraph(netjson.Line(3), sim.DefaultConfig(router.Plugin()))
	w.Run(time.Minute)
	m, _ := follow(t, nodes[0])
	w.Cut(nodes[1], nodes[2])
	w.Run(10 * time.Second)
	var told []string
	for _, note := range m.State(time.Time{}).Notes {
		told = append(told, note.Node+" "+note.Text)
	}
	if !slices.Contains(told, "10.77.0.2 lost 10.77.0.3") || !slices.Contains(told, "10.77.0.3 out of reach") || slices.Contains(told, "10.77.0.2 joined") {
		t.Errorf("the notes are %q", told)
	}
}

func TestASnapshotShowsOnlyOnceItIsWhole(t *testing.T) {
	var m mirror.Mirror
	begin := func(address string) {
		m.Apply(time.Time{}, &topoapi.Event{Kind: topoapi.EventSnapshotBegin})
		m.Apply(time.Time{}, &topoapi.Event{Detail: &topoapi.Event_Originator{Originator: &topoapi.Originator{Address: address, Aliases: []string{"10.9.9.9"}}}})
	}
	expect := func(address string) {
		t.Helper()
		if got := m.State(time.Time{}).Originators; len(got) != 1 || got[0].GetAddress() != address {
			t.Errorf("got %v, want %s", got, address)
		}
	}
	end := &topoapi.Event{Kind: topoapi.EventSnapshotEnd}
	begin("10.0.0.1")
	m.Apply(time.Time{}, end)
	begin("10.0.0.2")
	expect("10.0.0.1")
	m.Apply(time.Time{}, end)
	expect("10.0.0.2")
}
