package sim

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/netip"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// InterfaceName names the one interface of every node.
const InterfaceName = "mesh0"

// Config describes a node. Start from [DefaultConfig].
type Config struct {
	OLSR    olsr.Config
	Buckets buckets.Config
	// Interface defaults to an MTU of 1500 and an address from 10.77.0.1 or
	// fd77::1 upwards. Its name is always [InterfaceName].
	Interface olsr.Interface
	Plugins   []PluginConfig
	// Off leaves the machine without power until [Node.Start].
	Off bool
}

// PluginConfig is a plugin and its settings.
type PluginConfig struct {
	sdk.Plugin
	Settings sdk.Settings
	// Installed holds the plugin to its needs, as a daemon does a third party's.
	Installed bool
}

// DefaultConfig returns the daemon's defaults with the given plugins. Without a
// router among them the node has no routes.
func DefaultConfig(plugins ...sdk.Plugin) Config {
	cfg := Config{OLSR: olsr.DefaultConfig(), Buckets: buckets.DefaultConfig()}
	for _, p := range plugins {
		cfg.Plugins = append(cfg.Plugins, PluginConfig{Plugin: p})
	}
	return cfg
}

func defaultAddress(family wire.Family, index int) netip.Addr {
	if family == wire.IPv6 {
		return netjson.Address6(index)
	}
	return netjson.Address(index)
}

// Node is one machine: a daemon, its plugins, a state directory and a kernel
// routing table.
type Node struct {
	world   *World
	index   int
	config  Config
	ports   []port
	powered bool
	kernel  kernel
	filter  *node.Filter
	saved   []byte
	plugins []*Process

	// The rest belongs to one life of the daemon.
	core    *node.Node
	log     *zap.Logger
	started time.Duration
	alarm   time.Duration
}

// Add adds a node, and starts it unless cfg says otherwise.
func (w *World) Add(cfg Config) *Node {
	n := &Node{world: w, index: len(w.nodes), config: cfg}
	iface := &n.config.Interface
	iface.Name, iface.MTU = InterfaceName, cmp.Or(iface.MTU, 1500)
	iface.Addr = cmp.Or(iface.Addr, defaultAddress(cfg.OLSR.Family, n.index))
	if w.byAddress[iface.Addr] != nil {
		panic(fmt.Sprintf("sim: two nodes with the address %v", iface.Addr))
	}
	w.nodes, w.byAddress[iface.Addr] = append(w.nodes, n), n
	for _, p := range cfg.Plugins {
		n.plugins = append(n.plugins, &Process{node: n, config: p, store: store{}})
	}
	if !cfg.Off {
		n.Start()
	}
	return n
}

// AddGraph adds a node for each of a graph's, with lossless links, and returns them.
func (w *World) AddGraph(g *netjson.Graph, cfg Config) []*Node {
	nodes := make([]*Node, len(g.Nodes))
	for i := range nodes {
		nodes[i] = w.Add(cfg)
	}
	for _, l := range g.Links {
		w.Connect(nodes[l.A], nodes[l.B], Link{})
	}
	return nodes
}

// Index counts the world's nodes from 0, in the order in which they were added.
func (n *Node) Index() int { return n.index }

// Address is that of the node's interface.
func (n *Node) Address() netip.Addr { return n.config.Interface.Addr }

func (n *Node) String() string { return n.Address().String() }

// Running reports whether the daemon runs.
func (n *Node) Running() bool { return n.core != nil }

// Start powers the machine and starts the daemon with its saved state, unless
// it runs already. Routes that a killed daemon left stay until the new one has
// settled.
func (n *Node) Start() {
	if n.Running() {
		return
	}
	var state node.State
	if n.saved != nil {
		mustSucceed(json.Unmarshal(n.saved, &state))
	}
	cfg := node.Config{OLSR: n.config.OLSR, Buckets: n.config.Buckets, Interfaces: []string{InterfaceName}, Version: "simulated"}
	n.log = n.world.Log.With(zap.Stringer("node", n))
	n.core = node.New(cfg, state, n.world.NewRand(), n.log)
	n.powered, n.started, n.alarm = true, n.world.now, never
	n.kernel.markLeftovers()
	n.core.SetInstalled(n.installed)
	n.core.SetInterface(0, n.config.Interface)
	n.flush()
	for _, p := range n.plugins {
		p.failures, p.pause = 0, 0
		p.Start()
	}
	n.lifecycleChanged()
}

// Kill ends the daemon as SIGKILL does. The kernel keeps its routes and
// forwards by them.
func (n *Node) Kill() {
	n.end()
	n.lifecycleChanged()
}

// Stop ends the daemon cleanly: it says goodbye and removes its routes.
func (n *Node) Stop() {
	if !n.Running() {
		return
	}
	n.core.Shutdown(n.uptime())
	n.flush()
	n.clearRoutes()
	n.filter = nil
	n.Kill()
}

// PowerOff ends the daemon without a goodbye, and forwarding with it.
func (n *Node) PowerOff() {
	n.clearRoutes()
	n.powered = false
	n.Kill()
}

// Restart kills the daemon, if it runs, and starts it again at once.
func (n *Node) Restart() {
	n.Kill()
	n.Start()
}

// Wipe kills the daemon and empties its state directory, plugins' files included.
func (n *Node) Wipe() {
	n.Kill()
	n.saved = nil
	for _, p := range n.plugins {
		clear(p.store)
	}
}

func (n *Node) end() {
	n.core = nil
	for _, p := range n.plugins {
		p.end()
	}
}

func (n *Node) lifecycleChanged() {
	for _, o := range n.world.observers {
		if o.Lifecycle != nil {
			o.Lifecycle(n)
		}
	}
}

func (n *Node) uptime() time.Duration { return n.world.now - n.started }

// flush does the I/O that the last call into the daemon asked for.
func (n *Node) flush() {
	out := n.core.Drain()
	for _, p := range out.Packets {
		n.world.broadcast(n, p.Data)
	}
	for _, r := range out.Routes {
		n.install(r)
	}
	if out.Filter != nil {
		n.filter = out.Filter
	}
	if out.SaveState {
		var err error
		n.saved, err = json.Marshal(n.core.State())
		mustSucceed(err)
	}
	if n.kernel.hasLeftovers && n.core.Settled() {
		n.removeLeftovers()
	}
	// An alarm that has become too early is left to ring, which is cheaper than
	// taking it out of the queue.
	if due := n.core.Deadline(); due != never && n.started+due < n.alarm {
		n.alarm = max(n.started+due, n.world.now)
		n.world.queue.push(n.alarm, (*alarm)(n))
	}
}

// alarm wakes a node at its deadline.
type alarm Node

func (a *alarm) run() {
	n := (*Node)(a)
	if !n.Running() || n.alarm != n.world.now {
		return
	}
	n.alarm = never
	n.core.Advance(n.uptime())
	n.flush()
}

func mustSucceed(err error) {
	if err != nil {
		panic(fmt.Sprintf("sim: the node's state does not survive JSON: %v", err))
	}
}
