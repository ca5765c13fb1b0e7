package tc

import (
	"net/netip"
	"slices"
	"time"
)

// purgeInterval is half the time for which an unreachable originator is kept at
// least. It would otherwise linger for its whole, long validity.
const purgeInterval = 30 * time.Second

// SetRoots names the nodes that are reachable without any TC.
func (d *Database) SetRoots(roots []netip.Addr) {
	if !slices.Equal(roots, d.roots) {
		d.roots, d.reachIsStale = append(d.roots[:0], roots...), true
	}
}

func (d *Database) isRoot(addr netip.Addr) bool { return slices.Contains(d.roots, addr) }

// Reachable says whether advertised edges lead to addr.
func (d *Database) Reachable(addr netip.Addr) bool {
	d.explore()
	o := d.originators[addr]
	return o != nil && o.reachable
}

// explore marks the reachable originators, if edges have come or gone.
func (d *Database) explore() {
	if !d.reachIsStale {
		return
	}
	d.reachIsStale, d.digest = false, 0
	for _, o := range d.ordered {
		o.reachable = false
	}
	var stack []*Originator
	visit := func(o *Originator) {
		if o != nil && !o.reachable {
			o.reachable, o.stranded = true, false
			d.digest ^= o.digest
			stack = append(stack, o)
		}
	}
	for _, root := range d.roots {
		visit(d.ensure(root))
	}
	for len(stack) > 0 {
		near := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		for _, e := range near.Edges {
			if !d.mutual {
				// The far end may send no TC, and then has no entry yet.
				visit(d.ensure(e.Addr))
			} else if far := d.originators[e.Addr]; far != nil && !far.reachable && far.Lists(near.Addr) {
				visit(far)
			}
		}
	}
}

// purge removes the originators that were unreachable and silent at the last
// purge already.
func (d *Database) purge(now time.Duration) {
	d.purgeAt = now + purgeInterval
	d.explore()
	d.ordered = slices.DeleteFunc(d.ordered, func(o *Originator) bool {
		if o.reachable {
			return false
		}
		if !o.stranded || now-max(o.heard, o.changed) < 2*purgeInterval {
			o.stranded = true
			return false
		}
		d.erase(now, o)
		return true
	})
}
