package group

import (
	"math"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// mesh is the topology. The router's table will not do in its place, as that
// holds on to a lost route for seconds.
type mesh struct {
	root netip.Addr
	// mutual says that an edge counts only if both ends list it.
	mutual bool
	nodes  map[netip.Addr]meshNode
	// firstHops has each reachable node. It is nil after a change.
	firstHops map[netip.Addr]netip.Addr
}

type meshNode struct {
	edges    []netip.Addr
	aliases  []netip.Prefix
	networks []netip.Prefix
}

func newMesh() mesh { return mesh{nodes: map[netip.Addr]meshNode{}} }

func (m *mesh) setRoot(root netip.Addr, mutual bool) {
	m.root, m.mutual, m.firstHops = root, mutual, nil
}

// set takes the daemon's word, whose addresses are well-formed.
func (m *mesh) set(o *topoapi.Originator) {
	var n meshNode
	for _, edge := range o.GetEdges() {
		if !math.IsInf(edge.GetCost(), 0) {
			n.edges = append(n.edges, netip.MustParseAddr(edge.GetNeighbor()))
		}
	}
	for _, alias := range o.GetAliases() {
		n.aliases = append(n.aliases, host(netip.MustParseAddr(alias)))
	}
	for _, prefix := range o.GetPrefixes() {
		n.networks = append(n.networks, netip.MustParsePrefix(prefix))
	}
	addr, _ := netip.ParseAddr(o.GetAddress())
	if m.nodes[addr], m.firstHops = n, nil; len(n.edges)+len(n.aliases)+len(n.networks) == 0 {
		delete(m.nodes, addr)
	}
}

func (m *mesh) reaches(addr netip.Addr) bool { return m.firstHop(addr).IsValid() }

// firstHop returns the neighbour on a path of the fewest hops, or zero.
func (m *mesh) firstHop(to netip.Addr) netip.Addr {
	if m.firstHops == nil {
		m.search()
	}
	return m.firstHops[to]
}

func (m *mesh) search() {
	m.firstHops = map[netip.Addr]netip.Addr{m.root: m.root}
	for queue := []netip.Addr{m.root}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		for _, next := range m.nodes[at].edges {
			if _, seen := m.firstHops[next]; seen || m.mutual && !slices.Contains(m.nodes[next].edges, at) {
				continue
			}
			if m.firstHops[next], queue = m.firstHops[at], append(queue, next); at == m.root {
				m.firstHops[next] = next
			}
		}
	}
}

func host(addr netip.Addr) netip.Prefix { return netip.PrefixFrom(addr, addr.BitLen()) }
