package node

import (
	"cmp"
	"context"
	"maps"
	"net/netip"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/tc"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	maxRoutes        = tc.MaxEntries
	maxAlgorithmName = 32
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

	router     *Session
	algorithm  string
	handedOver bool
	installed  func(netip.Prefix) bool
}

func newRouteTable() routeTable {
	return routeTable{routes: map[netip.Prefix]wanted{}, installed: func(netip.Prefix) bool { return false }}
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

// SetRoutes takes over a router's changes: all of them, or none.
func (s *Session) SetRoutes(_ context.Context, req *topoapi.SetRoutesRequest) (*topoapi.SetRoutesResponse, error) {
	n, t := s.node, &s.node.routes
	switch {
	case t.router != nil && t.router != s:
		return nil, status.Errorf(codes.FailedPrecondition, "%s is this node's router; stop it first", t.router.owner.Name)
	case len(req.GetAlgorithm()) > maxAlgorithmName:
		return nil, invalid("the algorithm's name is longer than %d bytes", maxAlgorithmName)
	}
	changes, err := n.parseRouteChanges(req)
	if err != nil {
		return nil, err
	}
	t.router, t.handedOver = s, true
	if algorithm := cmp.Or(req.GetAlgorithm(), olsr.DefaultRouter); algorithm != t.algorithm {
		t.algorithm = algorithm
		n.engine.SetRouter(algorithm)
	}
	for _, c := range changes {
		n.applyRoute(c.destination, c.wanted)
	}
	n.dispatch()
	return &topoapi.SetRoutesResponse{}, nil
}

// routeChange removes a route if it has no next hop.
type routeChange struct {
	destination netip.Prefix
	wanted
}

func (n *Node) parseRouteChanges(req *topoapi.SetRoutesRequest) ([]routeChange, error) {
	changes := make([]routeChange, 0, len(req.GetRemove())+len(req.GetRoutes()))
	for _, text := range req.GetRemove() {
		destination, err := n.parsePrefix("destination", text)
		if err != nil {
			return nil, err
		}
		changes = append(changes, routeChange{destination: destination})
	}
	for _, route := range req.GetRoutes() {
		c, err := n.parseRoute(route)
		if err != nil {
			return nil, err
		}
		changes = append(changes, c)
	}
	total := len(req.GetRoutes())
	if req.GetReplace() {
		changes = append(changes, n.routes.unlisted(changes)...)
	} else {
		total += len(n.routes.routes)
	}
	if total > maxRoutes {
		return nil, status.Errorf(codes.ResourceExhausted, "a node holds at most %d routes", maxRoutes)
	}
	return changes, nil
}

// unlisted returns the removal of each route that changes does not mention.
func (t *routeTable) unlisted(changes []routeChange) (removals []routeChange) {
	listed := make(map[netip.Prefix]bool, len(changes))
	for _, c := range changes {
		listed[c.destination] = true
	}
	for _, destination := range t.destinations() {
		if !listed[destination] {
			removals = append(removals, routeChange{destination: destination})
		}
	}
	return removals
}

func (n *Node) parseRoute(route *topoapi.Route) (c routeChange, err error) {
	c.cost, c.hops = route.GetCost(), route.GetHops()
	if c.destination, err = n.parsePrefix("destination", route.GetDestination()); err != nil {
		return c, err
	}
	if c.nextHop, err = n.parseAddr("next hop", route.GetNextHop()); err != nil {
		return c, err
	}
	i := slices.Index(n.cfg.Interfaces, route.GetInterface())
	if i < 0 {
		return c, invalid("the route to %s leaves by %q, and the node's interfaces are %q", c.destination, route.GetInterface(), n.cfg.Interfaces)
	}
	c.iface = n.cfg.Interfaces[i]
	if route.GetOriginator() != "" {
		c.originator, err = n.parseAddr("originator", route.GetOriginator())
	}
	return c, err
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
	kind := topoapi.EventKind_EVENT_KIND_ROUTE_CHANGED
	if w.nextHop.IsValid() {
		t.routes[destination] = w
		if !existed {
			t.lengths[destination.Bits()]++
		}
	} else {
		delete(t.routes, destination)
		t.lengths[destination.Bits()]--
		kind, w = topoapi.EventKind_EVENT_KIND_ROUTE_REMOVED, old
	}
	if n.occurred(kind) {
		n.announce(routeEvent(kind, w.proto(destination)))
	}
}

func routeEvent(kind topoapi.EventKind, route *topoapi.Route) *topoapi.Event {
	return &topoapi.Event{Kind: kind, Detail: &topoapi.Event_Route{Route: route}}
}
