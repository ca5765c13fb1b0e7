// Package node joins the engine, the bucket layer and the API's sessions into
// one node. Like them it does no I/O and is not safe for concurrent use: the
// daemon and the simulator are two drivers of it.
package node

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

// Config holds a node's settings.
type Config struct {
	OLSR    olsr.Config
	Buckets buckets.Config
	// Interfaces are the configured names, whether or not they are up.
	Interfaces []string
	Version    string
}

// Output is work for the driver.
type Output struct {
	Packets []olsr.Packet
	// Routes are changes to the wanted routing table.
	Routes []Route
	// Filter, unless nil, replaces an isolated node's filter in the kernel.
	Filter *Filter
	// SaveState asks for [Node.State] to be written to disk.
	SaveState bool
}

// Node is one member of a mesh.
type Node struct {
	cfg Config
	log *zap.Logger
	now time.Duration

	engine  *olsr.Engine
	buckets *buckets.Layer
	routes  routeTable
	metric  metric
	border  border
	// transient holds the prefixes that go with a session.
	transient map[netip.Prefix]*Session
	plugins   []*topoapi.Plugin

	watches []*Watch
	// watched is the union of the watches' kinds; other events are never built.
	watched     kindSet
	lastSession uint64

	trust      pki.Trust
	savedTrust SavedTrust

	lease     lease
	saveState bool
	described olsr.Originator
}

// New returns a node that resumes from saved, with its clock at zero.
func New(cfg Config, saved State, rng *rand.Rand, log *zap.Logger) *Node {
	n := &Node{cfg: cfg, log: log, engine: olsr.New(cfg.OLSR, saved.Counters, rng), routes: newRouteTable()}
	n.buckets = buckets.New(cfg.Buckets, saved.Buckets, mesh{n.engine, &n.routes, cfg.OLSR.Gate != 0}, rng)
	n.transient = map[netip.Prefix]*Session{}
	n.restoreTrust(saved.Trust)
	n.lease.renew(n.engine.Counters())
	n.saveState = true
	return n
}

// Deadline is when Advance must next be called. It may have passed.
func (n *Node) Deadline() time.Duration { return min(n.engine.Deadline(), n.buckets.Deadline()) }

// Advance sets the clock, and does all that is due. Sessions act at the time of
// the last call that took one.
func (n *Node) Advance(now time.Duration) {
	n.now = now
	if n.buckets.Deadline() <= now {
		n.buckets.Advance(now)
	}
	if n.engine.Deadline() <= now {
		n.engine.Advance(now)
	}
	n.dispatch()
}

// Receive processes a datagram, and keeps no reference to it.
func (n *Node) Receive(now time.Duration, iface string, from netip.Addr, packet []byte) {
	n.now = now
	n.engine.Receive(now, iface, from, packet)
	n.dispatch()
}

// SetInterface adds an interface that has come up, or changes it.
func (n *Node) SetInterface(now time.Duration, iface olsr.Interface) {
	n.now = now
	n.engine.SetInterface(now, iface)
	n.dispatch()
}

// RemoveInterface removes an interface that is down, without carrier or gone.
func (n *Node) RemoveInterface(now time.Duration, name string) {
	n.now = now
	n.engine.RemoveInterface(now, name)
	n.dispatch()
}

// SuspectNeighbor passes on the kernel's word that a neighbour does not answer.
func (n *Node) SuspectNeighbor(now time.Duration, iface string, addr netip.Addr) {
	n.now = now
	n.engine.SuspectLink(now, iface, addr)
}

// Shutdown queues the goodbye to the mesh.
func (n *Node) Shutdown(now time.Duration) {
	n.now = now
	n.buckets.Advance(now)
	n.engine.Shutdown(now)
	n.dispatch()
}

// Drain returns the output of the calls since the last Drain. It is valid until
// the next call.
func (n *Node) Drain() Output {
	if counters := n.engine.Counters(); n.lease.isRunningOut(counters) {
		n.lease.renew(counters)
		n.saveState = true
	}
	out := Output{Packets: n.engine.Packets(), Routes: n.routes.takeChanges(), Filter: n.takeFilter(), SaveState: n.saveState}
	n.saveState = false
	return out
}

// Settled says that the node knows the whole mesh and its router has spoken.
// Until then, routes that a previous life left in the kernel are the better ones.
func (n *Node) Settled() bool { return n.engine.Settled() && n.routes.handedOver }

// dispatch passes on what the engine and the bucket layer have to tell.
func (n *Node) dispatch() {
	events := n.engine.Events()
	for i := range events {
		n.informBuckets(&events[i])
		n.border.follow(&events[i])
		n.announceEngineEvent(&events[i])
	}
	n.dispatchBuckets()
}
