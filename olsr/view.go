package olsr

import (
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/tc"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Address is the main address, or the zero address before any interface is up.
func (e *Engine) Address() netip.Addr { return e.main }

// Willingness is the present willingness.
func (e *Engine) Willingness() uint8 { return e.willingness }

// Prefixes lists the networks that the node announces.
func (e *Engine) Prefixes() []netip.Prefix { return slices.Clone(e.prefixes.claims) }

// Counters are the sequence numbers last used.
func (e *Engine) Counters() Counters { return e.counters }

// Stats returns the counters, valid until the next call that takes a time.
func (e *Engine) Stats() *Stats { return &e.stats }

// TCInterval is the present time between periodic TCs.
func (e *Engine) TCInterval() time.Duration { return e.advertiser.interval }

// NextHello is when the next HELLO is due.
func (e *Engine) NextHello() time.Duration { return e.neighborhood.timer.due() }

// Mixed says that some node of the mesh, such as an olsrd, takes no part in
// repair by digest. All nodes then send TCs at their configured interval.
func (e *Engine) Mixed() bool { return e.advertiser.mixed }

// Interfaces lists the interfaces that are up.
func (e *Engine) Interfaces() []Interface {
	interfaces := make([]Interface, len(e.interfaces))
	for i, p := range e.interfaces {
		interfaces[i] = Interface{Name: p.Name, Addr: p.Addr, MTU: p.mtu, Mode: p.mode, Multipliers: p.Multipliers}
	}
	return interfaces
}

// Links lists the links. Like the neighbours, they are read-only, and valid
// until the next call that takes a time.
func (e *Engine) Links() []*hello.Link { return e.links.Links() }

// Neighbors lists the neighbours by address.
func (e *Engine) Neighbors() []*hello.Neighbor { return e.links.Neighbors() }

// Neighbor returns the neighbour with this main address, or nil.
func (e *Engine) Neighbor(addr netip.Addr) *hello.Neighbor { return e.links.Neighbor(addr) }

// NeighborAt returns the main address of the neighbour at the far end of a link.
func (e *Engine) NeighborAt(iface string, remote netip.Addr) (netip.Addr, bool) {
	if p := e.port(iface); p != nil && p.Link(remote) != nil {
		return p.Link(remote).Neighbor.Addr, true
	}
	return netip.Addr{}, false
}

// HasNeighbors says whether some neighbour is symmetric.
func (e *Engine) HasNeighbors() bool { return e.links.SymmetricNeighbors() > 0 }

// IsRelay says whether some neighbour has chosen this node as its MPR.
func (e *Engine) IsRelay() bool { return e.links.Selectors() > 0 }

// Reachable says whether the topology holds a path to a main address.
func (e *Engine) Reachable(addr netip.Addr) bool { return e.topology.Reachable(addr) }

// MainAddress resolves an interface address, and returns an unknown one as it is.
func (e *Engine) MainAddress(addr netip.Addr) netip.Addr { return e.topology.MainAddress(addr) }

// MaxBucketPayload is the largest payload that every interface's MTU allows.
func (e *Engine) MaxBucketPayload() int {
	return e.cfg.Family.MaxBucketPayload(e.smallestRoom() + wire.PacketHeaderSize)
}

// Settled says that the node has been up long enough to know the whole mesh.
// Among olsrd alone, that takes a full fisheye cycle.
func (e *Engine) Settled() bool {
	age := e.now - e.born
	if !e.main.IsValid() || age < 2*e.cfg.Hello.Interval {
		return false
	}
	return e.repair.caughtUp || e.links.SymmetricNeighbors() == 0 || age > time.Duration(len(fisheyeTTLs)+1)*e.cfg.TC.Interval
}

// Originator is what a node advertises, as a router needs it.
type Originator struct {
	Addr netip.Addr
	ANSN uint16
	// Edges are sorted by address.
	Edges    []Edge
	Aliases  []netip.Addr
	Prefixes []netip.Prefix
}

// Edge leads to a neighbour's main address.
type Edge struct {
	To   netip.Addr
	Cost hello.Cost
	// LQ and NLQ are the shares of packets that arrive from and at the neighbour.
	LQ, NLQ float64
}

// IsEmpty says that the node advertises nothing.
func (o *Originator) IsEmpty() bool { return len(o.Edges)+len(o.Aliases)+len(o.Prefixes) == 0 }

// Originators lists, in order, the addresses that may have something to
// [Engine.Describe].
func (e *Engine) Originators() []netip.Addr {
	var addrs []netip.Addr
	for _, o := range e.topology.Originators() {
		addrs = append(addrs, o.Addr)
	}
	for _, n := range e.links.Neighbors() {
		addrs = append(addrs, n.Addr)
	}
	slices.SortFunc(addrs, netip.Addr.Compare)
	return slices.Compact(addrs)
}

// OriginatorTimers says how long each originator's messages stay valid.
func (e *Engine) OriginatorTimers() []tc.Timers { return e.topology.Timers(e.now) }

// Describe fills o with what is known of addr, reusing o's storage.
func (e *Engine) Describe(addr netip.Addr, o *Originator) {
	*o = Originator{Addr: addr, Edges: o.Edges[:0], Aliases: o.Aliases[:0], Prefixes: o.Prefixes[:0]}
	if known := e.topology.Originator(addr); known != nil {
		o.ANSN = known.ANSN
		for _, edge := range known.Edges {
			o.Edges = append(o.Edges, e.describeEdge(edge.Edge))
		}
		for _, c := range known.Claims {
			switch {
			case c.Withdrawn:
			case c.Alias:
				o.Aliases = append(o.Aliases, c.Prefix.Addr())
			default:
				o.Prefixes = append(o.Prefixes, c.Prefix)
			}
		}
	}
	if e.cfg.Dialect == RFC3626 {
		e.addSensedEdges(o)
	}
}

func (e *Engine) describeEdge(edge wire.Edge) Edge {
	if e.cfg.Dialect == RFC3626 {
		return hopTo(edge.Addr)
	}
	layout := e.cfg.Layout
	lq, nlq := layout.Unpack(edge.Quality)
	return Edge{To: edge.Addr, Cost: hello.CostOf(layout, lq, nlq), LQ: hello.Share(layout, lq), NLQ: hello.Share(layout, nlq)}
}

func hopTo(addr netip.Addr) Edge { return Edge{To: addr, Cost: hello.UnitCost, LQ: 1, NLQ: 1} }

// addSensedEdges adds the first two hops, which RFC 3626 (section 10) takes from
// HELLOs.
func (e *Engine) addSensedEdges(o *Originator) {
	if o.Addr == e.main {
		o.Edges = o.Edges[:0]
		for _, n := range e.links.Neighbors() {
			if n.Symmetric {
				o.Edges = append(o.Edges, hopTo(n.Addr))
			}
		}
	} else if n := e.links.Neighbor(o.Addr); n != nil && n.Willingness != WillNever {
		for _, hop := range n.TwoHop {
			o.Edges = append(o.Edges, hopTo(e.topology.MainAddress(hop.Addr)))
		}
		slices.SortFunc(o.Edges, func(a, b Edge) int { return a.To.Compare(b.To) })
		o.Edges = slices.Compact(o.Edges)
	}
}
