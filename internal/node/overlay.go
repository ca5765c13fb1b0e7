package node

import (
	"maps"
	"net/netip"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// overlay is a destination at which another client's route hides the router's.
type overlay struct {
	owner  *Session
	hidden wanted
}

func (s *Session) overlayRoutes(changes []routeChange) error {
	n, t := s.node, &s.node.routes
	for _, c := range changes {
		if o, taken := t.overlays[c.destination]; taken && o.owner != s && c.nextHop.IsValid() {
			return status.Errorf(codes.AlreadyExists, "%s has a route to %s already", o.owner.owner.Name, c.destination)
		}
	}
	for _, c := range changes {
		switch o, taken := t.overlays[c.destination]; {
		case c.nextHop.IsValid():
			if !taken {
				t.overlays[c.destination] = overlay{s, t.routes[c.destination]}
			}
			n.applyRoute(c.destination, c.wanted)
		case o.owner == s:
			n.uncover(c.destination)
		}
	}
	return nil
}

func (n *Node) uncover(destination netip.Prefix) {
	n.applyRoute(destination, n.routes.overlays[destination].hidden)
	delete(n.routes.overlays, destination)
}

// releaseRoutes removes the session's overlay. A router's routes stay.
func (s *Session) releaseRoutes() {
	t := &s.node.routes
	if t.router == s {
		t.router = nil
	}
	for _, destination := range slices.SortedFunc(maps.Keys(t.overlays), netip.Prefix.Compare) {
		if t.overlays[destination].owner == s {
			s.node.uncover(destination)
		}
	}
}
