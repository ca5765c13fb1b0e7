package magnetic

import (
	"context"
	"encoding/json"
	"strings"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// spread is ample for a record to cross a small mesh, and for neighbours' reports to age.
const spread = 3 * time.Second

var background = context.Background()

// rig is a simulated mesh whose nodes are known by number. Its methods fail the test.
type rig struct {
	*sim.World
	t     rapid.TB
	nodes []*sim.Node
}

func nodeConfig(settings string) sim.Config {
	cfg := sim.DefaultConfig(router.Plugin())
	cfg.Plugins = append(cfg.Plugins, sim.PluginConfig{Plugin: Plugin(), Settings: sdk.Settings(settings)})
	return cfg
}

func newRig(t rapid.TB, g *netjson.Graph, settings string) *rig {
	return newRigWith(t, 1, g, func(int) sim.Config { return nodeConfig(settings) })
}

func newRigWith(t rapid.TB, seed uint64, g *netjson.Graph, config func(node int) sim.Config) *rig {
	r := &rig{World: sim.New(seed), t: t}
	r.Observe(sim.Observer{PluginFailed: func(n *sim.Node, _ string, err error) {
		if err.Error() != "killed" {
			t.Errorf("a plugin of %v failed: %v", n, err)
		}
	}})
	for i := range g.Nodes {
		r.nodes = append(r.nodes, r.Add(config(i)))
	}
	for _, l := range g.Links {
		r.Connect(r.nodes[l.A], r.nodes[l.B], sim.Link{})
	}
	r.Run(10 * time.Second)
	return r
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatalf("at %v: %v", r.Now(), err)
	}
}

func (r *rig) refused(err error, text string) {
	r.t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		r.t.Errorf("got %v, want an error with %q", err, text)
	}
}

func (r *rig) client(node int) *Client { return NewClient(r.nodes[node].Dial("test")) }

func (r *rig) logic(node int) *plugin { return r.nodes[node].Plugin(Name).Logic().(*plugin) }

func (r *rig) provide(node int, offer Offer) {
	r.t.Helper()
	_, err := r.client(node).Provide(background, offer)
	r.check(err)
	r.Run(spread)
}

func (r *rig) field(node int, service string) Field {
	r.t.Helper()
	f, err := r.client(node).Field(background, FieldRequest{Service: service})
	r.check(err)
	return f
}

func (r *rig) stats(node int) Stats {
	r.t.Helper()
	s, err := r.client(node).Stats(background)
	r.check(err)
	return s
}

func (r *rig) try(node int, q Query) error {
	_, err := r.client(node).Query(background, q)
	return err
}

// reaches sends a query, which the given node must answer.
func (r *rig) reaches(from int, q Query, provider int) Reply {
	r.t.Helper()
	reply, err := r.client(from).Query(background, q)
	r.check(err)
	if want := r.nodes[provider].Address(); reply.Provider != want {
		r.t.Fatalf("%s from %v reached %v, want %v", q.Service, r.nodes[from], reply.Provider, want)
	}
	return reply
}

// serve plays a program that answers after a delay, until stop is called.
func (r *rig) serve(node int, offer Offer, delay time.Duration, handle func(Request) []byte) (stop func()) {
	process, stopped := r.nodes[node].Plugin(Name), false
	arguments, _ := json.Marshal(Accept{offer, RandomID()})
	var accept func()
	accept = func() {
		process.Command(CommandAccept, arguments, func(result []byte, err error) {
			var requests []Request
			r.check(err)
			if r.check(json.Unmarshal(result, &requests)); stopped {
				return
			}
			for _, request := range requests {
				answer, _ := json.Marshal(Answer{Ticket: request.Ticket, Data: handle(request)})
				r.After(delay, func() { process.Command(CommandAnswer, answer, func([]byte, error) {}) })
			}
			accept()
		})
	}
	accept()
	r.Run(spread)
	return func() { stopped = true }
}
