package router

import (
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
)

// route is the way to one destination. The zero value is none.
type route struct {
	paths.Path
	via *nextHop
	// owner is the node that the route leads to.
	owner paths.ID
}

// choose returns the route that a destination should have. A node's main
// address outranks a link's far end, and that outranks claims.
func (m *mesh) choose(destination paths.ID, claims []claim, previous route) route {
	if m.isOwn(destination, claims) {
		return route{}
	}
	owner := destination
	path, ok := m.graph.Path(destination)
	if !ok {
		if l := m.links.to(destination); l != nil && m.graph.Distance(l.neighbor) != paths.Infinite {
			return route{paths.Path{FirstHop: l.neighbor, Cost: l.cost, Hops: 1}, l.nextHop, l.neighbor}
		}
		owner = m.gateway(claims, previous)
		if owner != 0 && m.keepsGateway(m.ids.keys[destination].prefix(), claims, previous.owner, owner) {
			owner = previous.owner
		}
		if path, ok = m.graph.Path(owner); !ok {
			return route{}
		}
	}
	return route{path, m.links.through(path.FirstHop).nextHop, owner}
}

func (m *mesh) isOwn(destination paths.ID, claims []claim) bool {
	return destination == m.self || slices.ContainsFunc(claims, func(c claim) bool { return c.owner == m.self })
}

// gateway picks among the nodes that claim a destination, by the rule that picks
// among paths: the nearest of the widest, unless the previous first hop may be kept.
func (m *mesh) gateway(claims []claim, previous route) paths.ID {
	bottleneck := paths.Infinite
	for _, c := range claims {
		if !c.denied && m.graph.Distance(c.owner) != paths.Infinite {
			bottleneck = min(bottleneck, m.graph.Bottleneck(c.owner))
		}
	}
	eligible := func(c claim) bool { return !c.denied && m.graph.Bottleneck(c.owner) == bottleneck }

	var choice paths.ID
	best := paths.Infinite
	for _, c := range claims {
		if distance := m.graph.Distance(c.owner); eligible(c) && distance < best {
			choice, best = c.owner, distance
		}
	}
	for _, c := range claims {
		path, ok := m.graph.Path(c.owner)
		if ok && eligible(c) && path.FirstHop == previous.FirstHop && m.graph.Keeps(path, best) {
			if choice = c.owner; choice == previous.owner {
				break
			}
		}
	}
	return choice
}

// stillOffered reports whether the node that a route led to is in the topology
// yet, and has not withdrawn the destination.
func (m *mesh) stillOffered(destination paths.ID, claims []claim, previous route) bool {
	if m.self == 0 || m.isOwn(destination, claims) || !m.graph.Present(previous.owner) {
		return false
	}
	return destination == previous.owner ||
		slices.ContainsFunc(claims, func(c claim) bool { return c.owner == previous.owner && !c.denied })
}
