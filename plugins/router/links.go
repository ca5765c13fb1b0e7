package router

import (
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// nextHop names a link in routes, which may outlast it.
type nextHop struct{ iface, address string }

// link leads to one interface of a neighbour.
type link struct {
	*nextHop
	remote, neighbor paths.ID
	// cost is Infinite for a link that is to go at the next run.
	cost paths.Cost
	// elected marks the one link that carries the traffic through its neighbour.
	elected bool
}

// links are this node's usable links. They are few, so a slice serves.
type links struct{ all []link }

func (m *mesh) setLink(event *topoapi.Link, lost bool) paths.Change {
	cost := paths.CostOf(event.GetCost())
	if lost || event.GetState() != topoapi.LinkState_LINK_STATE_SYMMETRIC {
		cost = paths.Infinite
	}
	l := m.links.find(event.GetInterface(), event.GetRemoteAddress())
	if l == nil {
		if cost == paths.Infinite {
			return paths.Unaffected
		}
		l = m.links.add(event.GetInterface(), event.GetRemoteAddress())
	}
	was := *l
	l.remote, l.neighbor, l.cost = m.ids.address(l.address), m.ids.address(event.GetNeighbor()), cost
	switch {
	case l.neighbor != was.neighbor || (cost == paths.Infinite) != (was.cost == paths.Infinite):
		l.elected = l.elected && l.neighbor == was.neighbor
		return paths.Reshaped
	case cost != was.cost && (l.remote != l.neighbor || m.links.hasRival(l)):
		return paths.Repriced
	}
	return paths.Unaffected
}

func (s *links) find(iface, address string) *link {
	for i := range s.all {
		if l := &s.all[i]; l.address == address && l.iface == iface {
			return l
		}
	}
	return nil
}

func (s *links) add(iface, address string) *link {
	s.all = append(s.all, link{nextHop: &nextHop{iface, address}, cost: paths.Infinite})
	return &s.all[len(s.all)-1]
}

func (s *links) clear() {
	for i := range s.all {
		s.all[i].cost = paths.Infinite
	}
}

func (s *links) hasRival(l *link) bool {
	return slices.ContainsFunc(s.all, func(other link) bool { return other.neighbor == l.neighbor && other.nextHop != l.nextHop })
}

func (s *links) anyOn(iface string) bool {
	return slices.ContainsFunc(s.all, func(l link) bool { return l.iface == iface })
}

func (s *links) uses(id paths.ID) bool {
	return slices.ContainsFunc(s.all, func(l link) bool { return l.neighbor == id || l.remote == id })
}

// elect drops the unusable links, picks the cheapest to each neighbour, and
// appends those neighbours to firstHops.
func (s *links) elect(firstHops []paths.ID) []paths.ID {
	s.all = slices.DeleteFunc(s.all, func(l link) bool { return l.cost == paths.Infinite || l.remote == 0 || l.neighbor == 0 })
	for i := range s.all {
		l := &s.all[i]
		switch holder := s.through(l.neighbor); {
		case holder == nil:
			l.elected = true
		case l.cost < holder.cost:
			holder.elected, l.elected = false, true
		}
		if !slices.Contains(firstHops, l.neighbor) {
			firstHops = append(firstHops, l.neighbor)
		}
	}
	return firstHops
}

// through returns the link elected for a neighbour, or nil.
func (s *links) through(neighbor paths.ID) *link {
	for i := range s.all {
		if l := &s.all[i]; l.neighbor == neighbor && l.elected {
			return l
		}
	}
	return nil
}

// to returns the cheapest link that ends at an interface address, or nil.
func (s *links) to(remote paths.ID) *link {
	var best *link
	for i := range s.all {
		l := &s.all[i]
		if l.remote == remote && (best == nil || l.cost < best.cost || l.cost == best.cost && l.elected) {
			best = l
		}
	}
	return best
}
