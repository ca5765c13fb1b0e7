package node

import (
	"context"
	"maps"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Route is a route that the kernel should have.
type Route struct {
	Destination netip.Prefix
	// NextHop is the zero address in a change that removes the route.
	NextHop   netip.Addr
	Interface string
	Hops      int
}

// wanted is a route without its destination.
type wanted struct {
	nextHop, originator netip.Addr
	iface               string
	cost                float64
	hops                uint32
}

// routeTable holds what the router has handed over. It outlives the router.
type routeTable struct {
	routes map[netip.Prefix]wanted
	// lengths counts the routes of each prefix length.
	lengths [129]int32
	changes []Route

	// overlays win over the router's routes.
	overlays map[netip.Prefix]overlay

	router     *Session
	algorithm  string
	handedOver bool
	installed  func(netip.Prefix) bool
}

func newRouteTable() routeTable {
	return routeTable{
		routes:    map[netip.Prefix]wanted{},
		overlays:  map[netip.Prefix]overlay{},
		installed: func(netip.Prefix) bool { return false },
	}
}

func (t *routeTable) takeChanges() []Route {
	changes := t.changes
	t.changes = nil
	return changes
}

func (t *routeTable) lookup(dst netip.Addr) (Route, bool) {
	for length := dst.BitLen(); length >= 0; length-- {
		if t.lengths[length] == 0 {
			continue
		}
		prefix := netip.PrefixFrom(dst, length).Masked()
		if w, ok := t.routes[prefix]; ok {
			return w.route(prefix), true
		}
	}
	return Route{}, false
}

func (t *routeTable) destinations() []netip.Prefix {
	return slices.SortedFunc(maps.Keys(t.routes), netip.Prefix.Compare)
}

func (w wanted) route(destination netip.Prefix) Route {
	return Route{Destination: destination, NextHop: w.nextHop, Interface: w.iface, Hops: int(w.hops)}
}

func (w wanted) proto(destination netip.Prefix) *topoapi.Route {
	return &topoapi.Route{
		Destination: destination.String(),
		NextHop:     w.nextHop.String(),
		Interface:   w.iface,
		Hops:        w.hops,
		Cost:        w.cost,
		Originator:  addrText(w.originator),
	}
}

// Route returns the longest match for dst among the wanted routes.
func (n *Node) Route(dst netip.Addr) (Route, bool) { return n.routes.lookup(dst) }

// SetInstalled tells the node how to learn whether the kernel has a route.
func (n *Node) SetInstalled(installed func(netip.Prefix) bool) { n.routes.installed = installed }

// ListRoutes lists the wanted routes.
func (s *Session) ListRoutes(context.Context, *topoapi.ListRoutesRequest) (*topoapi.ListRoutesResponse, error) {
	t := &s.node.routes
	var resp topoapi.ListRoutesResponse
	for _, destination := range t.destinations() {
		route := t.routes[destination].proto(destination)
		route.Installed = t.installed(destination)
		resp.Routes = append(resp.Routes, route)
	}
	return &resp, nil
}

func (n *Node) applyRoute(destination netip.Prefix, w wanted) {
	t := &n.routes
	old, existed := t.routes[destination]
	if old == w {
		return
	}
	if old.route(destination) != w.route(destination) {
		t.changes = append(t.changes, w.route(destination))
	}
	kind := topoapi.EventRouteChanged
	if w.nextHop.IsValid() {
		t.routes[destination] = w
		if !existed {
			t.lengths[destination.Bits()]++
		}
	} else {
		delete(t.routes, destination)
		t.lengths[destination.Bits()]--
		kind, w = topoapi.EventRouteRemoved, old
	}
	if n.occurred(kind) {
		n.announce(routeEvent(kind, w.proto(destination)))
	}
}

func routeEvent(kind topoapi.EventKind, route *topoapi.Route) *topoapi.Event {
	return &topoapi.Event{Kind: kind, Detail: &topoapi.Event_Route{Route: route}}
}
