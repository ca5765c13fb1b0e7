// Package sim runs real nodes and real plugins in virtual time.
//
// A [World] holds nodes and the links between them. It uses one goroutine and
// no clock, so the same seed and the same calls always give the same result:
//
//	w := sim.New(1)
//	cfg := sim.DefaultConfig(router.Plugin())
//	a, b := w.Add(cfg), w.Add(cfg)
//	w.Connect(a, b, sim.Link{Loss: 0.1})
//	ok := w.RunUntil(time.Minute, w.Routed)
//
// Scenario files, measurements and reports are in the packages below this one.
package sim

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"time"

	"go.uber.org/zap"
)

// Epoch is what plugins and captures take for the date when a world begins.
func Epoch() time.Time { return time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC) }

// maxStepsPerInstant tells a busy instant from a timer that rearms itself
// without delay, which would otherwise hang the caller.
const maxStepsPerInstant = 20_000_000

// World is a simulated mesh. It is not safe for concurrent use.
type World struct {
	// Log gets the logs of the nodes and plugins that start after it is set.
	Log *zap.Logger

	now       time.Duration
	queue     queue
	inbox     []notice
	running   bool
	seeds     *rand.Rand
	air       *rand.Rand
	nodes     []*Node
	byAddress map[netip.Addr]*Node
	observers []Observer
	spare     []*frame
}

// Observer is told of what happens in a world, as it happens. Any field may be
// nil. Only Lifecycle may call into a node; the others use [World.After].
type Observer struct {
	// Sent gets each OLSR packet, and must not keep it.
	Sent func(from *Node, packet []byte)
	// Route says that n now forwards to dst through via, or has no route if via is nil.
	Route func(n, dst, via *Node)
	// Link says that a link came up or went down.
	Link func(a, b *Node)
	// Lifecycle says that a node's daemon started or ended.
	Lifecycle func(n *Node)
	// PluginFailed says why a plugin ended. It will be started again.
	PluginFailed func(n *Node, plugin string, err error)
}

// New returns an empty world.
func New(seed uint64) *World {
	w := &World{
		Log:       zap.NewNop(),
		seeds:     rand.New(rand.NewPCG(seed, 0)),
		byAddress: map[netip.Addr]*Node{},
	}
	w.air = w.NewRand()
	return w
}

// NewRand returns a generator of its own that follows from the world's seed.
func (w *World) NewRand() *rand.Rand {
	return rand.New(rand.NewPCG(w.seeds.Uint64(), w.seeds.Uint64()))
}

// Observe adds an observer.
func (w *World) Observe(o Observer) { w.observers = append(w.observers, o) }

// Now is the time since the world began.
func (w *World) Now() time.Duration { return w.now }

// Nodes returns the nodes, each at its [Node.Index].
func (w *World) Nodes() []*Node { return w.nodes }

// Lookup returns the node that has an address, or nil.
func (w *World) Lookup(addr netip.Addr) *Node { return w.byAddress[addr] }

// After calls f after d. Calls due at the same time keep their order.
func (w *World) After(d time.Duration, f func()) { w.queue.push(w.now+max(d, 0), call(f)) }

// Run lets d pass.
func (w *World) Run(d time.Duration) { w.RunUntil(d, func() bool { return false }) }

// RunUntil lets time pass until done reports true, or limit has passed, and
// returns done's last answer. It asks after each instant at which something
// happened. It must not be called from a callback or a plugin.
func (w *World) RunUntil(limit time.Duration, done func() bool) bool {
	if w.running {
		panic("sim: the world is already running")
	}
	w.running = true
	defer func() { w.running = false }()

	for end := w.now + limit; ; w.now = min(w.queue.next(), end) {
		w.finishInstant()
		if done() {
			return true
		}
		w.finishInstant() // done may have called a node
		if w.now >= end {
			return false
		}
	}
}

func (w *World) finishInstant() {
	for range maxStepsPerInstant {
		w.dispatch()
		if w.queue.next() > w.now {
			return
		}
		w.queue.pop().run()
	}
	panic(fmt.Sprintf("sim: time stands still at %v: a deadline or timer keeps coming due", w.now))
}
