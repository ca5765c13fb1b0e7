package measure

import (
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim"
)

const none = -1

// tree is every node's next hop towards one destination.
type tree struct {
	next []int32
	// live says whether the link to the next hop is up.
	live []bool
	// broken counts the nodes that could reach the destination but do not. It is
	// out of date while dirty.
	broken int
	dirty  bool
}

// routes follows all kernel tables. A route change costs a walk along one path.
// Only if that path was made or broken is its tree counted again, at the next
// call of refresh.
type routes struct {
	world *sim.World
	trees []tree

	// island numbers the parts of the mesh; it is none for a node that does not run.
	island       []int32
	islandsDirty bool
	// links counts those between running nodes, pairs the ordered pairs that
	// they connect, and broken those of the pairs that lack a working path.
	links, pairs, broken int

	// firstChange and lastChange bound the changes since the last refresh.
	changed                 bool
	firstChange, lastChange time.Duration

	changes     int
	loops       int
	loopedSince time.Duration
	looped      time.Duration

	visited []uint64
	visit   uint64
	hops    []int32
	stack   []int32
}

func watchRoutes(w *sim.World) *routes {
	n := len(w.Nodes())
	r := &routes{world: w, trees: make([]tree, n), islandsDirty: true, visited: make([]uint64, n), hops: make([]int32, n)}
	for i := range r.trees {
		r.trees[i] = tree{next: slices.Repeat([]int32{none}, n), live: make([]bool, n)}
	}
	w.Observe(sim.Observer{Route: r.routeChanged, Link: r.linkChanged, Lifecycle: r.nodeChanged})
	return r
}

func (r *routes) routeChanged(n, dst, via *sim.Node) {
	if n == dst {
		return
	}
	t, from := &r.trees[dst.Index()], int32(n.Index())
	arrived, looped := r.walk(t, from, dst)
	t.next[from], t.live[from] = none, false
	if via != nil {
		t.next[from] = int32(via.Index())
		_, t.live[from] = n.Link(via)
	}
	arrives, loops := r.walk(t, from, dst)

	r.changes++
	if arrives != arrived {
		t.dirty = true
		r.noteChange()
	}
	switch {
	case loops && !looped:
		r.addLoops(1)
	case looped && !loops:
		r.addLoops(-1)
	}
}

// walk reports whether a packet from a node arrives, and whether the tables
// lead it back to that node. A loop that is made or broken passes through the
// node whose route changed, so this finds every one.
func (r *routes) walk(t *tree, from int32, dst *sim.Node) (arrives, loops bool) {
	r.visit++
	at, live := from, true
	for ; at != none && r.visited[at] != r.visit; at = t.next[at] {
		if int(at) == dst.Index() {
			return live, false
		}
		r.visited[at], live = r.visit, live && t.live[at]
	}
	return false, at == from
}

func (r *routes) addLoops(n int) {
	r.looped, r.loopedSince = r.loopTime(), r.world.Now()
	r.loops += n
}

func (r *routes) loopTime() time.Duration {
	if r.loops == 0 {
		return r.looped
	}
	return r.looped + r.world.Now() - r.loopedSince
}

func (r *routes) linkChanged(a, b *sim.Node) {
	r.islandsDirty = true
	r.noteChange()
	_, there := a.Link(b)
	_, back := b.Link(a)
	for i := range r.trees {
		r.trees[i].setLive(a.Index(), b.Index(), there)
		r.trees[i].setLive(b.Index(), a.Index(), back)
	}
}

func (t *tree) setLive(from, to int, up bool) {
	if int(t.next[from]) == to && t.live[from] != up {
		t.live[from], t.dirty = up, true
	}
}

func (r *routes) nodeChanged(n *sim.Node) {
	r.islandsDirty = true
	r.noteChange()
	for peer := range n.Attached() {
		r.linkChanged(n, peer)
	}
}

func (r *routes) noteChange() {
	r.lastChange = r.world.Now()
	if !r.changed {
		r.changed, r.firstChange = true, r.lastChange
	}
}

// refresh brings links, pairs and broken up to date.
func (r *routes) refresh() {
	regrouped := r.islandsDirty && r.findIslands()
	for dst := range r.trees {
		t := &r.trees[dst]
		if !t.dirty && !regrouped {
			continue
		}
		r.broken -= t.broken
		t.broken, t.dirty = 0, false
		for from, hops := range r.pathLengths(dst) {
			if hops == none && r.connected(from, dst) {
				t.broken++
			}
		}
		r.broken += t.broken
	}
	r.changed, r.islandsDirty = false, false
}

func (r *routes) connected(a, b int) bool { return r.island[a] != none && r.island[a] == r.island[b] }

func (r *routes) findIslands() (changed bool) {
	nodes := r.world.Nodes()
	island, ends := slices.Repeat([]int32{none}, len(nodes)), 0
	r.pairs = 0
	for i, n := range nodes {
		if island[i] != none || !n.Running() {
			continue
		}
		island[i] = int32(i)
		members := []*sim.Node{n}
		for k := 0; k < len(members); k++ {
			for peer := range members[k].Neighbors() {
				ends++
				if island[peer.Index()] == none {
					island[peer.Index()], members = int32(i), append(members, peer)
				}
			}
		}
		r.pairs += len(members) * (len(members) - 1)
	}
	changed = !slices.Equal(island, r.island)
	r.island, r.links = island, ends/2
	return changed
}

// pathLengths returns the hops that a packet takes from each node to dst, or
// none. It visits each node once, and its result lasts until the next call.
func (r *routes) pathLengths(dst int) []int32 {
	const unknown = -2
	t, hops := &r.trees[dst], r.hops
	for i := range hops {
		hops[i] = unknown
	}
	hops[dst] = 0
	for from := range hops {
		at, path := int32(from), r.stack[:0]
		for hops[at] == unknown {
			hops[at], path = none, append(path, at) // so a loop ends as none
			if t.live[at] {
				at = t.next[at]
			}
		}
		if rest := hops[at]; rest != none {
			for i, n := range path {
				hops[n] = rest + int32(len(path)-i)
			}
		}
		r.stack = path
	}
	return hops
}

// stretch compares every working path with the one of fewest hops.
func (r *routes) stretch() float64 {
	var stretch mean
	for dst, n := range r.world.Nodes() {
		fewest := n.Distances()
		for from, hops := range r.pathLengths(dst) {
			if hops > 0 && fewest[from] > 0 {
				stretch.add(float64(hops) / float64(fewest[from]))
			}
		}
	}
	return stretch.value()
}
