package sim

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/internal/node"
)

// kernel is a machine's routing table.
type kernel struct {
	// hosts holds the routes to the world's nodes, by index. With N squared of
	// them in a world, a map would be most of the simulator's own memory.
	hosts        []route
	networks     map[netip.Prefix]route
	hasLeftovers bool
}

// route is absent if zero.
type route struct {
	// gateway is the next hop's index plus one, or nobody.
	gateway  int32
	leftover bool
}

// nobody is the gateway of a route through an address that no node has.
const nobody = -1

func (k *kernel) host(dst *Node) route {
	if dst.index >= len(k.hosts) {
		return route{}
	}
	return k.hosts[dst.index]
}

func (k *kernel) markLeftovers() {
	k.hasLeftovers = len(k.hosts)+len(k.networks) > 0
	for i := range k.hosts {
		k.hosts[i].leftover = true
	}
	for prefix, r := range k.networks {
		k.networks[prefix] = route{r.gateway, true}
	}
}

func (w *World) gateway(r route) *Node {
	if r.gateway <= 0 {
		return nil
	}
	return w.nodes[r.gateway-1]
}

// owner returns the node whose host route a prefix is, or nil.
func (w *World) owner(prefix netip.Prefix) *Node {
	if !prefix.IsSingleIP() {
		return nil
	}
	return w.byAddress[prefix.Addr()]
}

func (n *Node) install(change node.Route) {
	var r route
	if via := n.world.byAddress[change.NextHop]; via != nil {
		r.gateway = int32(via.index + 1)
	} else if change.NextHop.IsValid() {
		r.gateway = nobody
	}
	switch dst := n.world.owner(change.Destination); {
	case dst != nil:
		n.setHost(dst, r)
	case r.gateway == 0:
		delete(n.kernel.networks, change.Destination)
	case n.kernel.networks == nil:
		n.kernel.networks = map[netip.Prefix]route{change.Destination: r}
	default:
		n.kernel.networks[change.Destination] = r
	}
}

func (n *Node) setHost(dst *Node, r route) {
	k := &n.kernel
	if dst.index >= len(k.hosts) {
		k.hosts = append(k.hosts, make([]route, len(n.world.nodes)-len(k.hosts))...)
	}
	old := k.hosts[dst.index]
	k.hosts[dst.index] = r
	if old.gateway == r.gateway {
		return
	}
	for _, o := range n.world.observers {
		if o.Route != nil {
			o.Route(n, dst, n.world.gateway(r))
		}
	}
}

func (n *Node) installed(prefix netip.Prefix) bool {
	if dst := n.world.owner(prefix); dst != nil {
		return n.kernel.host(dst).gateway != 0
	}
	return n.kernel.networks[prefix].gateway != 0
}

func (n *Node) removeLeftovers() {
	for i, r := range n.kernel.hosts {
		if r.leftover {
			n.setHost(n.world.nodes[i], route{})
		}
	}
	maps.DeleteFunc(n.kernel.networks, func(_ netip.Prefix, r route) bool { return r.leftover })
	n.kernel.hasLeftovers = false
}

func (n *Node) clearRoutes() {
	n.kernel.markLeftovers()
	n.removeLeftovers()
}

// NextHop returns the node to which n's kernel forwards packets for dst, by the
// longest matching prefix, or nil.
func (n *Node) NextHop(dst netip.Addr) *Node {
	if owner := n.world.byAddress[dst]; owner != nil {
		if r := n.kernel.host(owner); r.gateway != 0 {
			return n.world.gateway(r)
		}
	}
	for bits := dst.BitLen(); bits >= 0 && len(n.kernel.networks) > 0; bits-- {
		if r, ok := n.kernel.networks[netip.PrefixFrom(dst, bits).Masked()]; ok {
			return n.world.gateway(r)
		}
	}
	return nil
}

// Path follows the kernels' routes from n towards dst over links that are up,
// and returns the nodes after n. It stops where a packet would be dropped or
// come round again.
func (n *Node) Path(dst *Node) (path []*Node, arrives bool) {
	for at := n; at != dst; {
		next := at.NextHop(dst.Address())
		if _, up := at.Link(next); !up || next == n || slices.Contains(path, next) {
			return path, false
		}
		path, at = append(path, next), next
	}
	return path, true
}

// Distances returns the fewest hops from n to each node, by index, over links
// that work both ways between running daemons. It is -1 for those out of reach.
func (n *Node) Distances() []int {
	hops := slices.Repeat([]int{-1}, len(n.world.nodes))
	hops[n.index] = 0
	for frontier := []*Node{n}; len(frontier) > 0; frontier = frontier[1:] {
		for peer := range frontier[0].Neighbors() {
			if hops[peer.index] < 0 {
				hops[peer.index] = hops[frontier[0].index] + 1
				frontier = append(frontier, peer)
			}
		}
	}
	return hops
}

// Routed reports whether every running node has a working path to every node
// that it could reach. It suits tests of small meshes; package measure keeps
// track of large ones.
func (w *World) Routed() bool {
	for _, from := range w.nodes {
		for i, hops := range from.Distances() {
			if hops <= 0 {
				continue
			}
			if _, arrives := from.Path(w.nodes[i]); !arrives {
				return false
			}
		}
	}
	return true
}
