package magnetic

import (
	"crypto/sha256"
	"math"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/internal/field"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// mesh is what the plugin knows of the network.
type mesh struct {
	self   netip.Addr
	mutual bool
	links  []link // the symmetric ones
	edges  map[netip.Addr][]netip.Addr
	relays map[netip.Addr]*advert.Relay
	// replyTo has the provider of each reply service.
	replyTo map[frame.ID]netip.Addr
	// built is nil after a change.
	built *field.Graph
}

type link struct {
	sdk.Peer
	local, neighbor netip.Addr
	cost            float64
}

func newMesh() mesh {
	return mesh{edges: map[netip.Addr][]netip.Addr{}, relays: map[netip.Addr]*advert.Relay{}, replyTo: map[frame.ID]netip.Addr{}}
}

// replyType names the service that only the given node provides. As it follows
// from the address, it needs no advertisement.
func replyType(node netip.Addr) frame.ID {
	sum := sha256.Sum256(node.AsSlice())
	return advert.RandomType(frame.ID(sum[:])).ID()
}

// address returns zero for text that is none.
func address(text string) netip.Addr {
	addr, _ := netip.ParseAddr(text)
	return addr
}

func (m *mesh) setIdentity(identity *topoapi.Identity) {
	m.setRelay(m.self, nil)
	m.self, m.mutual = address(identity.GetAddress()), identity.GetDialect() != topoapi.Dialect_DIALECT_RFC3626
}

// setLink reports whether the link came or went, or its cost chooses among several to one neighbour.
func (m *mesh) setLink(event *topoapi.Link, lost bool) bool {
	l := link{
		Peer:  sdk.Peer{Interface: event.GetInterface(), Address: address(event.GetRemoteAddress())},
		local: address(event.GetLocalAddress()), neighbor: address(event.GetNeighbor()), cost: event.GetCost(),
	}
	usable := !lost && event.GetState() == topoapi.LinkState_LINK_STATE_SYMMETRIC && !math.IsInf(l.cost, 0)
	switch old := m.linkAt(l.Peer); {
	case old == nil && !usable:
		return false
	case old == nil:
		m.links = append(m.links, l)
	case !usable:
		m.links = slices.DeleteFunc(m.links, func(other link) bool { return other.Peer == l.Peer })
	case old.neighbor == l.neighbor && old.local == l.local:
		best := m.linkTo(l.neighbor)
		old.cost = l.cost
		return m.linkTo(l.neighbor) != best
	default:
		*old = l
	}
	m.built = nil
	return true
}

// setOriginator reports whether the node's neighbours changed. Costs play no part.
func (m *mesh) setOriginator(o *topoapi.Originator) bool {
	var neighbors []netip.Addr
	for _, edge := range o.GetEdges() {
		if !math.IsInf(edge.GetCost(), 0) {
			neighbors = append(neighbors, address(edge.GetNeighbor()))
		}
	}
	node := address(o.GetAddress())
	if slices.Equal(m.edges[node], neighbors) {
		return false
	}
	if m.edges[node], m.built = neighbors, nil; neighbors == nil {
		delete(m.edges, node)
	}
	return true
}

func (m *mesh) setRelay(node netip.Addr, relay *advert.Relay) {
	if m.built = nil; relay == nil {
		delete(m.relays, node)
		delete(m.replyTo, replyType(node))
	} else {
		m.relays[node], m.replyTo[replyType(node)] = relay, node
	}
}

// graph has this node and all that relay. A link that this node has lost is left
// out before its TC says so.
func (m *mesh) graph() *field.Graph {
	if m.built == nil {
		neighbors := make(map[netip.Addr][]netip.Addr, len(m.relays)+1)
		for node := range m.relays {
			neighbors[node] = m.edges[node]
		}
		neighbors[m.self] = slices.DeleteFunc(slices.Clone(m.edges[m.self]), func(n netip.Addr) bool { return m.linkTo(n) == nil })
		m.built = field.NewGraph(neighbors, m.mutual)
	}
	return m.built
}

func (m *mesh) linkAt(peer sdk.Peer) *link {
	for i := range m.links {
		if m.links[i].Peer == peer {
			return &m.links[i]
		}
	}
	return nil
}

// linkTo returns the cheapest link to a neighbour, or nil.
func (m *mesh) linkTo(neighbor netip.Addr) (best *link) {
	for i := range m.links {
		if l := &m.links[i]; l.neighbor == neighbor && (best == nil || l.cost < best.cost) {
			best = l
		}
	}
	return best
}

// station returns the Ethernet address of a link's far end, or nil if that takes no raw frames.
func (m *mesh) station(l *link) []byte {
	if relay := m.relays[l.neighbor]; relay != nil {
		return relay.Stations[l.Address]
	}
	return nil
}
