package lab

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"
)

// Route is an entry of a kernel routing table.
type Route struct {
	Destination netip.Prefix
	// Gateway is zero if the destination is on the link.
	Gateway   netip.Addr
	Interface string
	Table     uint32
	Protocol  uint8
	Metric    uint32
}

// Routes lists the node's unicast routes, without those that the kernel adds
// for its addresses.
func (n *Node) Routes() ([]Route, error) {
	if n.ns == nil {
		return nil, ErrStandIn
	}
	messages, err := n.ns.rtnl.Route.List()
	if err != nil {
		return nil, fmt.Errorf("list the routes of %v: %w", n, err)
	}
	var routes []Route
	for _, m := range messages {
		if m.Type != unix.RTN_UNICAST || m.Protocol == unix.RTPROT_KERNEL {
			continue
		}
		dst, ok := netip.AddrFromSlice(m.Attributes.Dst)
		if !ok && m.Family == unix.AF_INET {
			dst = netip.IPv4Unspecified()
		} else if !ok {
			dst = netip.IPv6Unspecified()
		}
		gateway, _ := netip.AddrFromSlice(m.Attributes.Gateway)
		route := Route{
			Destination: netip.PrefixFrom(dst.Unmap(), int(m.DstLength)), Gateway: gateway.Unmap(),
			Table: m.Attributes.Table, Protocol: m.Protocol, Metric: m.Attributes.Priority,
		}
		for _, iface := range n.Interfaces {
			if iface.index == m.Attributes.OutIface {
				route.Interface = iface.Name
			}
		}
		routes = append(routes, route)
	}
	return routes, nil
}

// Route returns the node's kernel route to exactly that prefix. The error says
// so if there is none.
func (n *Node) Route(dst netip.Prefix) (Route, error) {
	routes, err := n.Routes()
	if err != nil {
		return Route{}, err
	}
	i := slices.IndexFunc(routes, func(r Route) bool { return r.Destination == dst })
	if i < 0 {
		return Route{}, fmt.Errorf("%v has no route to %v", n, dst)
	}
	return routes[i], nil
}

// Host returns the prefix that holds addr alone.
func Host(addr netip.Addr) netip.Prefix { return netip.PrefixFrom(addr, addr.BitLen()) }

// NextHop returns the neighbour to which the node's kernel sends packets for dst.
func (n *Node) NextHop(dst *Node) (*Node, error) {
	route, err := n.Route(Host(dst.Addr))
	if err != nil {
		return nil, err
	}
	if !route.Gateway.IsValid() {
		return dst, nil
	}
	if next := n.lab.Node(route.Gateway); next != nil {
		return next, nil
	}
	return nil, fmt.Errorf("%v routes to %v by way of %v, which is no node", n, dst, route.Gateway)
}

// Reaches returns an error that names the nodes to which n has no kernel route.
func (n *Node) Reaches(nodes ...*Node) error {
	routes, err := n.Routes()
	if err != nil {
		return err
	}
	known := map[netip.Prefix]bool{Host(n.Addr): true}
	for _, r := range routes {
		known[r.Destination] = true
	}
	missing := slices.DeleteFunc(slices.Clone(nodes), func(other *Node) bool { return known[Host(other.Addr)] })
	const shown = 5
	switch {
	case len(missing) > shown:
		return fmt.Errorf("%v has no route to %v and %d more", n, missing[:shown], len(missing)-shown)
	case len(missing) > 0:
		return fmt.Errorf("%v has no route to %v", n, missing)
	}
	return nil
}

// AwaitRoutes waits until each of the nodes has a kernel route to every other.
func AwaitRoutes(ctx context.Context, nodes ...*Node) error {
	return AwaitEach(ctx, nodes, func(n *Node) error { return n.Reaches(nodes...) })
}
