package node

import (
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// snapshot collects the events that describe the present state to one watch.
type snapshot struct {
	*Watch
	node   *Node
	events []*topoapi.Event
}

// Snapshot returns the present state as events, between SNAPSHOT_BEGIN and
// SNAPSHOT_END. Events that reach the sink afterwards are changes to it.
func (w *Watch) Snapshot(lagged bool) []*topoapi.Event {
	s := snapshot{Watch: w, node: w.session.node}
	s.events = append(s.events, &topoapi.Event{
		Kind:   topoapi.EventSnapshotBegin,
		Detail: &topoapi.Event_Lagged{Lagged: lagged},
	})
	s.replay(olsr.Event{Kind: olsr.IdentityChanged})
	s.addNeighborhood()
	s.addTopology()
	s.addRoutes()
	s.addRecords()
	for _, plugin := range s.node.plugins {
		s.add(pluginEvent(plugin))
	}
	return append(s.events, &topoapi.Event{Kind: topoapi.EventSnapshotEnd})
}

func (s *snapshot) add(event *topoapi.Event) {
	if s.wants(event) {
		s.events = append(s.events, event)
	}
}

// replay adds what the engine's event would have told.
func (s *snapshot) replay(event olsr.Event) {
	if s.kinds.has(eventKinds[event.Kind]) {
		s.add(s.node.translate(&event))
	}
}

func (s *snapshot) addNeighborhood() {
	engine := s.node.engine
	for _, l := range engine.Links() {
		if kind, ok := olsr.LinkEvent(l); ok {
			s.replay(olsr.Event{Kind: kind, Link: l})
		}
	}
	for _, n := range engine.Neighbors() {
		if n.MPR {
			s.replay(olsr.Event{Kind: olsr.MPRChosen, Addr: n.Addr})
		}
	}
	if engine.IsRelay() {
		s.replay(olsr.Event{Kind: olsr.SelectorsChanged})
		s.replay(olsr.Event{Kind: olsr.BecameRelay})
	}
}

func (s *snapshot) addTopology() {
	for o := range s.node.originators() {
		s.replay(olsr.Event{Kind: olsr.TopologyChanged, Addr: o.Addr})
		for _, prefix := range o.Prefixes {
			s.replay(olsr.Event{Kind: olsr.PrefixAdded, Addr: o.Addr, Prefix: prefix})
		}
	}
}

func (s *snapshot) addRoutes() {
	const kind = topoapi.EventRouteChanged
	if t := &s.node.routes; s.kinds.has(kind) {
		for _, destination := range t.destinations() {
			s.add(routeEvent(kind, t.routes[destination].proto(destination)))
		}
	}
}
