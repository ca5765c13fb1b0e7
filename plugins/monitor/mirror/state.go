package mirror

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// State is what a node knew at one time. Once complete it never changes, so
// goroutines can share it.
type State struct {
	Time time.Time
	// Originators and Routes are sorted by address.
	Originators []*topoapi.Originator
	Routes      []*topoapi.Route
	// Notes tell of the latest events, the oldest first.
	Notes []Note

	Status    *topoapi.Status
	Timers    *topoapi.Timers
	Links     []*topoapi.Link
	Neighbors []*topoapi.Neighbor
	Services  []*topoapi.Service
	Plugins   []*topoapi.Plugin

	tables
}

// Complete asks the node for what changes without events.
func (s *State) Complete(ctx context.Context, node topoapi.NodeServiceClient) error {
	status, statusErr := node.GetStatus(ctx, &topoapi.GetStatusRequest{})
	timers, timersErr := node.GetTimers(ctx, &topoapi.GetTimersRequest{})
	links, linksErr := node.ListLinks(ctx, &topoapi.ListLinksRequest{})
	neighbors, neighborsErr := node.ListNeighbors(ctx, &topoapi.ListNeighborsRequest{})
	services, servicesErr := node.ListServices(ctx, &topoapi.ListServicesRequest{})
	plugins, pluginsErr := node.ListPlugins(ctx, &topoapi.ListPluginsRequest{})
	s.Status, s.Timers, s.Links = status.GetStatus(), timers.GetTimers(), links.GetLinks()
	s.Neighbors, s.Services, s.Plugins = neighbors.GetNeighbors(), services.GetServices(), plugins.GetPlugins()
	return cmp.Or(statusErr, timersErr, linksErr, neighborsErr, servicesErr, pluginsErr)
}

// Self is the node's main address, or empty while it has none.
func (s *State) Self() string { return s.Status.GetIdentity().GetAddress() }

// Running reports whether the node runs a plugin.
func (s *State) Running(plugin string) bool {
	return slices.ContainsFunc(s.Plugins, func(p *topoapi.Plugin) bool {
		return p.GetName() == plugin && p.GetState() == topoapi.PluginState_PLUGIN_STATE_RUNNING
	})
}

// Originator returns what a node advertises, or nil.
func (t *tables) Originator(address string) *topoapi.Originator { return t.originators[Addr(address)] }

// Edge returns what one node advertises of its link to another, or nil.
func (t *tables) Edge(from, to string) *topoapi.Edge { return edgeTo(t.Originator(from), to) }

func edgeTo(o *topoapi.Originator, neighbor string) *topoapi.Edge {
	i, found := slices.BinarySearchFunc(o.GetEdges(), Addr(neighbor), func(e *topoapi.Edge, addr netip.Addr) int {
		return Addr(e.GetNeighbor()).Compare(addr)
	})
	if !found {
		return nil
	}
	return o.GetEdges()[i]
}

// RouteTo returns the route to a node, or nil.
func (t *tables) RouteTo(address string) *topoapi.Route {
	addr := Addr(address)
	return t.routes[netip.PrefixFrom(addr, addr.BitLen())]
}

// Word is the short name of an enum's value, such as "symmetric".
func Word(e protoreflect.Enum) string {
	values := e.Descriptor().Values()
	value := cmp.Or(values.ByNumber(e.Number()), values.ByNumber(0))
	prefix := strings.TrimSuffix(string(values.ByNumber(0).Name()), "UNSPECIFIED")
	return strings.ToLower(strings.TrimPrefix(string(value.Name()), prefix))
}
