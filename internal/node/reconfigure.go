package node

import (
	"slices"
	"time"
)

// Reconfigure takes new settings, which may differ only where the engine and the
// bucket layer allow it. The node leaves the interfaces that cfg lacks.
func (n *Node) Reconfigure(now time.Duration, cfg Config) {
	n.now = now
	for _, prefix := range cfg.OLSR.Prefixes {
		delete(n.transient, prefix) // it now outlasts the client that announced it
	}
	for _, name := range n.cfg.Interfaces {
		if !slices.Contains(cfg.Interfaces, name) {
			n.engine.LeaveInterface(now, name)
		}
	}
	n.cfg, n.border.told = cfg, false
	n.engine.Reconfigure(now, cfg.OLSR)
	n.buckets.Reconfigure(now, cfg.Buckets)
	n.dispatch()
}
