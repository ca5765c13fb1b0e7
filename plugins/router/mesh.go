package router

import (
	"cmp"
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// mesh is what the router knows of the network.
type mesh struct {
	ids    ids
	graph  paths.Graph
	self   paths.ID
	links  links
	denied []key
	// threshold is the setting gateway_threshold.
	threshold float64

	// claims is sorted by owner. byDestination is a copy in that other order,
	// made again when reclaimed is set.
	claims        []claim
	byDestination []claim
	reclaimed     bool

	// Buffers, so that a change of cost allocates nothing.
	edges     []paths.Edge
	newClaims []claim
	firstHops []paths.ID
}

// claim says that a node leads to a destination: an alias or a prefix.
type claim struct {
	destination, owner paths.ID
	denied             bool
}

func compareOwner(c claim, owner paths.ID) int { return cmp.Compare(c.owner, owner) }

// clear forgets what a snapshot tells anew. The choices made so far stay, so
// that falling behind moves no route.
func (m *mesh) clear() {
	for id := 1; id < len(m.ids.keys); id++ {
		m.graph.SetEdges(paths.ID(id), nil)
		m.graph.SetTransit(paths.ID(id), true)
	}
	m.links.clear()
	m.self, m.claims, m.reclaimed = 0, nil, true
}

func (m *mesh) setIdentity(identity *topoapi.Identity) paths.Change {
	m.self = m.ids.address(identity.GetAddress())
	m.graph.SetMutual(identity.GetDialect() != topoapi.Dialect_DIALECT_RFC3626)
	return paths.Reshaped
}

func (m *mesh) setOriginator(originator *topoapi.Originator) paths.Change {
	id := m.ids.address(originator.GetAddress())
	if id == 0 {
		return paths.Unaffected
	}
	m.edges = m.edges[:0]
	for _, edge := range originator.GetEdges() {
		if cost := paths.CostOf(edge.GetCost()); cost != paths.Infinite {
			if to := m.ids.address(edge.GetNeighbor()); to != 0 {
				m.edges = append(m.edges, paths.Edge{To: to, Cost: cost})
			}
		}
	}
	change := m.graph.SetEdges(id, m.edges)
	// A run is also what releases the ID of a node that has gone.
	if m.setClaims(id, originator) || !m.graph.Uses(id) {
		return paths.Reshaped
	}
	return change
}

func (m *mesh) setTransit(address string, allowed bool) paths.Change {
	return m.graph.SetTransit(m.ids.address(address), allowed)
}

// setClaims reports whether the node's aliases or prefixes changed.
func (m *mesh) setClaims(owner paths.ID, originator *topoapi.Originator) bool {
	claims := m.newClaims[:0]
	for _, alias := range originator.GetAliases() {
		claims = append(claims, claim{m.ids.address(alias), owner, false})
	}
	denied := slices.Contains(m.denied, m.ids.keys[owner])
	for _, prefix := range originator.GetPrefixes() {
		claims = append(claims, claim{m.ids.prefix(prefix), owner, denied})
	}
	claims = slices.DeleteFunc(claims, func(c claim) bool { return c.destination == 0 })
	m.newClaims = claims

	start, _ := slices.BinarySearchFunc(m.claims, owner, compareOwner)
	end, _ := slices.BinarySearchFunc(m.claims, owner+1, compareOwner)
	if slices.Equal(m.claims[start:end], claims) {
		return false
	}
	m.claims, m.reclaimed = slices.Replace(m.claims, start, end, claims...), true
	return true
}

// search brings the paths and byDestination up to date.
func (m *mesh) search() {
	m.firstHops = m.links.elect(m.firstHops[:0])
	m.graph.SetRoot(m.self, m.firstHops)
	m.graph.Search()
	if m.reclaimed {
		m.reclaimed = false
		m.byDestination = append(m.byDestination[:0], m.claims...)
		slices.SortFunc(m.byDestination, func(a, b claim) int {
			return cmp.Or(cmp.Compare(a.destination, b.destination), m.ids.keys[a.owner].prefix().Compare(m.ids.keys[b.owner].prefix()))
		})
	}
}

// uses reports whether an ID stands for a node, or for an end of a link.
func (m *mesh) uses(id paths.ID) bool {
	if m.graph.Uses(id) || m.links.uses(id) {
		return true
	}
	_, owns := slices.BinarySearchFunc(m.claims, id, compareOwner)
	return owns
}
