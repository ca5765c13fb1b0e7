// Package mirror keeps a copy of a node's large tables from its events, so that
// any number of readers cost the daemon no more than one.
package mirror

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Mirror follows the events that [Watch] asks for. The zero value is ready.
type Mirror struct {
	tables
	// incoming collects a snapshot, so that readers never see half of one.
	incoming *tables
	journal  journal
}

type tables struct {
	originators map[netip.Addr]*topoapi.Originator
	routes      map[netip.Prefix]*topoapi.Route
}

// Watch returns the request for the events that a Mirror needs.
func Watch() *topoapi.WatchRequest {
	return &topoapi.WatchRequest{Kinds: []topoapi.EventKind{
		topoapi.EventTopologyChanged,
		topoapi.EventRouteChanged, topoapi.EventRouteRemoved,
		topoapi.EventLinkSymmetric, topoapi.EventLinkLost,
		topoapi.EventMPRChosen, topoapi.EventMPRDropped,
		topoapi.EventPrefixAdded, topoapi.EventPrefixRemoved,
		topoapi.EventPluginState, topoapi.EventWarning,
	}}
}

// Apply takes the next event of a watch.
func (m *Mirror) Apply(now time.Time, event *topoapi.Event) {
	switch {
	case event.GetKind() == topoapi.EventSnapshotBegin:
		m.incoming = &tables{map[netip.Addr]*topoapi.Originator{}, map[netip.Prefix]*topoapi.Route{}}
	case event.GetKind() == topoapi.EventSnapshotEnd:
		m.tables, m.incoming = *m.incoming, nil
	case m.incoming != nil:
		m.incoming.apply(event)
	default:
		m.journal.add(now, m.describe(event))
		m.apply(event)
	}
}

func (t *tables) apply(event *topoapi.Event) {
	switch o, r := event.GetOriginator(), event.GetRoute(); {
	case o != nil && len(o.GetEdges())+len(o.GetAliases())+len(o.GetPrefixes()) == 0:
		delete(t.originators, Addr(o.GetAddress()))
	case o != nil:
		t.originators[Addr(o.GetAddress())] = o
	case event.GetKind() == topoapi.EventRouteRemoved:
		delete(t.routes, Prefix(r.GetDestination()))
	case r != nil:
		t.routes[Prefix(r.GetDestination())] = r
	}
}

// State returns the present tables, for [State.Complete] to add the rest to.
func (m *Mirror) State(now time.Time) *State {
	s := &State{
		Time:   now,
		Notes:  slices.Clone(m.journal.notes),
		tables: tables{maps.Clone(m.originators), maps.Clone(m.routes)},
	}
	for _, addr := range slices.SortedFunc(maps.Keys(m.originators), netip.Addr.Compare) {
		s.Originators = append(s.Originators, m.originators[addr])
	}
	for _, destination := range slices.SortedFunc(maps.Keys(m.routes), netip.Prefix.Compare) {
		s.Routes = append(s.Routes, m.routes[destination])
	}
	return s
}

// Addr parses an address from the API. An empty one gives the zero address.
func Addr(text string) netip.Addr {
	addr, _ := netip.ParseAddr(text)
	return addr
}

// Prefix parses a prefix from the API.
func Prefix(text string) netip.Prefix {
	prefix, _ := netip.ParsePrefix(text)
	return prefix
}
