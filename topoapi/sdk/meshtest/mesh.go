// Package meshtest runs plugins on a simulated mesh, for their tests.
//
// Each node has the daemon's own protocol code, and holds a plugin to its
// declared needs. Time is virtual, so minutes pass in milliseconds, a test gives
// the same result each time, and it needs neither root nor a network:
//
//	mesh := meshtest.New(t)
//	a, b := mesh.Add(plugin), mesh.Add(plugin)
//	mesh.Link(a, b)
//	mesh.AwaitRoutes()
//
// A plugin's [sdk.Shell] is not opened.
package meshtest

import (
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest"

	"github.com/olsrd-go/olsrd-go/internal/permit"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// Patience is how much virtual time Await lets pass.
const Patience = 5 * time.Minute

// Mesh is a simulated mesh. It is for one goroutine, and its methods fail the
// test on any error.
type Mesh struct {
	// OnFailure is told when a plugin ends with an error, before it is started
	// again. Unless it is replaced, it fails the test.
	OnFailure func(node *Node, plugin string, err error)

	t     testing.TB
	world *sim.World
	nodes []*Node
}

// New returns an empty mesh. The nodes and their plugins log to t.
func New(t testing.TB) *Mesh { return NewSeeded(t, 1) }

// NewSeeded is New with another seed for jitter, loss and the plugins' random numbers.
func NewSeeded(t testing.TB, seed uint64) *Mesh {
	m := &Mesh{t: t, world: sim.New(seed)}
	m.world.Log = zaptest.NewLogger(t, zaptest.Level(zap.InfoLevel), zaptest.WrapOptions(zap.WithClock(clock{m.world})))
	m.OnFailure = func(node *Node, plugin string, err error) {
		t.Fatalf("at %v the plugin %s failed on %v: %v", m.Now(), plugin, node, err)
	}
	m.world.Observe(sim.Observer{PluginFailed: func(n *sim.Node, plugin string, err error) {
		m.OnFailure(m.nodes[n.Index()], plugin, err)
	}})
	return m
}

// Add starts a node with default settings, on which the plugins are installed.
// It has the bundled router, unless one of them is a router. The first node is
// 10.77.0.1, the second 10.77.0.2, and so on.
func (m *Mesh) Add(plugins ...sdk.Plugin) *Node {
	m.t.Helper()
	cfg := sim.DefaultConfig(router.Plugin())
	if slices.ContainsFunc(plugins, func(p sdk.Plugin) bool { return p.Needs.GetSetRoutes() }) {
		cfg.Plugins = nil
	}
	for _, p := range plugins {
		if err := permit.CheckManifest(p.Manifest()); err != nil {
			m.t.Fatalf("a daemon would not install %s: %v", p.Name, err)
		}
		cfg.Plugins = append(cfg.Plugins, sim.PluginConfig{Plugin: p, Installed: true})
	}
	cfg.Off = true // a plugin may fail at once, and OnFailure needs the node
	n := &Node{mesh: m, sim: m.world.Add(cfg)}
	m.nodes = append(m.nodes, n)
	n.sim.Start()
	return n
}

// WithSettings returns a plugin that gets the TOML text as its table in the configuration.
func WithSettings(plugin sdk.Plugin, settings sdk.Settings) sdk.Plugin {
	newLogic := plugin.New
	plugin.New = func(sdk.Settings) (sdk.Logic, error) { return newLogic(settings) }
	return plugin
}

// Link joins each node to the next by a perfect link, in place of any other.
func (m *Mesh) Link(nodes ...*Node) {
	for i := 1; i < len(nodes); i++ {
		m.LinkLossy(nodes[i-1], nodes[i], 0)
	}
}

// LinkLossy joins two nodes by a link that loses a share of the packets each way.
func (m *Mesh) LinkLossy(a, b *Node, loss float64) {
	m.world.Connect(a.sim, b.sim, sim.Link{Loss: loss, ReverseLoss: loss})
}

// Unlink parts two nodes, which notice only by the silence.
func (m *Mesh) Unlink(a, b *Node) { m.world.Disconnect(a.sim, b.sim) }

// Now is the virtual time since the mesh began.
func (m *Mesh) Now() time.Duration { return m.world.Now() }

// Run lets time pass.
func (m *Mesh) Run(d time.Duration) { m.world.Run(d) }

// Await lets time pass until holds reports true. What names that for the failure.
func (m *Mesh) Await(what string, holds func() bool) {
	m.t.Helper()
	if !m.world.RunUntil(Patience, holds) {
		m.t.Fatalf("waited %v in vain for %s", Patience, what)
	}
}

// AwaitRoutes waits until every node has a working route to each that it is joined to.
func (m *Mesh) AwaitRoutes() {
	m.t.Helper()
	m.Await("routes between all nodes", m.world.Routed)
}

// clock stamps the log with virtual time.
type clock struct{ world *sim.World }

func (c clock) Now() time.Time                       { return sim.Epoch().Add(c.world.Now()) }
func (clock) NewTicker(d time.Duration) *time.Ticker { return time.NewTicker(d) }
