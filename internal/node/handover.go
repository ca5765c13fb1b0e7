package node

import (
	"cmp"
	"context"
	"net/netip"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/tc"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	maxRoutes = tc.MaxEntries
	// maxName bounds the name of a routing algorithm or a metric.
	maxName = 32
)

// routeChange removes a route if it has no next hop.
type routeChange struct {
	destination netip.Prefix
	wanted
}

// SetRoutes takes over a client's changes: all of them, or none.
func (s *Session) SetRoutes(_ context.Context, req *topoapi.SetRoutesRequest) (*topoapi.SetRoutesResponse, error) {
	changes, err := s.node.parseRouteChanges(req)
	switch {
	case err != nil:
	case req.GetOverlay():
		err = s.overlayRoutes(changes)
	default:
		err = s.route(cmp.Or(req.GetAlgorithm(), olsr.DefaultRouter), changes)
	}
	s.node.dispatch()
	return &topoapi.SetRoutesResponse{}, err
}

func (s *Session) route(algorithm string, changes []routeChange) error {
	n, t := s.node, &s.node.routes
	switch {
	case t.router != nil && t.router != s:
		return status.Errorf(codes.FailedPrecondition, "%s is this node's router; stop it first", t.router.owner.Name)
	case len(algorithm) > maxName:
		return invalid("the algorithm's name is longer than %d bytes", maxName)
	}
	t.router, t.handedOver = s, true
	if algorithm != t.algorithm {
		t.algorithm = algorithm
		n.engine.SetRouter(algorithm)
	}
	for _, c := range changes {
		if o, isHidden := t.overlays[c.destination]; isHidden {
			t.overlays[c.destination] = overlay{o.owner, c.wanted}
		} else {
			n.applyRoute(c.destination, c.wanted)
		}
	}
	return nil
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
