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

// explore marks the reachable originators afresh, if a path has been broken.
func (d *Database) explore() {
	if !d.reachIsStale {
		return
	}
	d.reachIsStale, d.digest = false, 0
	for _, o := range d.ordered {
		o.reachable, o.reachedFrom = false, nil
	}
	for _, root := range d.roots {
		d.reach(d.ensure(root), nil)
	}
}

// reach marks o, and all that only it leads to.
func (d *Database) reach(o, from *Originator) {
	if o == nil || o.reachable {
		return
	}
	o.reachable, o.stranded, o.reachedFrom = true, false, from
	d.digest ^= o.digest
	for _, e := range o.Edges {
		d.follow(o, e.Addr)
	}
}

// follow extends the reachable set along an edge, in whichever way it can.
func (d *Database) follow(near *Originator, addr netip.Addr) {
	if !d.mutual {
		// The far end may send no TC, and then has no entry yet.
		if near.reachable {
			d.reach(d.ensure(addr), near)
		}
	} else if far := d.originators[addr]; far != nil && far.reachable != near.reachable && far.Lists(near.Addr) {
		d.reach(far, near)
		d.reach(near, far)
	}
}

// sever notes a removed edge. Only one by which a node was reached matters.
func (d *Database) sever(near *Originator, addr netip.Addr) {
	if far := d.originators[addr]; far != nil && (far.reachedFrom == near || near.reachedFrom == far) {
		d.reachIsStale = true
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
