package router

import (
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	// holdTime is how long a route outlasts its path. A relay that restarts keeps
	// its kernel routes, so traffic gets through although the link counts as lost.
	holdTime = 5 * time.Second
	// A route's cost is only for display. Drift of under a tenth, which reaches
	// most routes all the time, is handed over once per driftInterval.
	driftInterval = 10 * time.Second
	driftDivisor  = 10
)

// table is the routes as the daemon has them.
type table struct {
	routes []route // by destination
	// held is when each route without a path goes.
	held map[paths.ID]time.Time
	// drifted is set while some cost is out of date, which it may be until exactAt.
	drifted bool
	exactAt time.Time

	request *topoapi.SetRoutesRequest
}

// update returns what the daemon must be told to match the mesh, or nil.
func (t *table) update(m *mesh, now time.Time, replace bool) *topoapi.SetRoutesRequest {
	t.routes = append(t.routes, make([]route, len(m.ids.keys)-len(t.routes))...)
	if replace {
		t.held, t.request = nil, &topoapi.SetRoutesRequest{Replace: true}
	}
	exact := !now.Before(t.exactAt)
	t.drifted = false
	rest := m.byDestination
	for id := paths.ID(1); int(id) < len(t.routes); id++ {
		n := 0
		for n < len(rest) && rest[n].destination == id {
			n++
		}
		claims, previous := rest[:n], t.routes[id]
		rest = rest[n:]

		next, via := m.choose(id, claims, previous)
		switch {
		case via != nil:
			delete(t.held, id)
			if replace || t.differs(previous, next, exact, now) {
				t.set(m, id, next, via)
			}
		case previous.link == 0:
		case replace:
			t.routes[id] = route{}
		case !m.stillOffered(id, claims, previous) || !t.hold(id, now):
			t.remove(m, id)
		}
		if t.routes[id].link == 0 && n == 0 && m.ids.taken(id) && !m.uses(id) {
			m.ids.release(id)
		}
	}
	if len(t.held) == 0 {
		t.held = nil
	}
	request := t.request
	t.request = nil
	return request
}

// differs reports whether the daemon should hear of a change now.
func (t *table) differs(previous, next route, exact bool, now time.Time) bool {
	drift := max(previous.Cost, next.Cost) - min(previous.Cost, next.Cost)
	previous.Cost = next.Cost
	switch {
	case previous != next || drift > next.Cost/driftDivisor:
		return true
	case drift == 0:
		return false
	case exact:
		t.exactAt = now.Add(driftInterval)
	default:
		t.drifted = true
	}
	return exact
}

// hold reports whether a route without a path may stay for now.
func (t *table) hold(id paths.ID, now time.Time) bool {
	if until, ok := t.held[id]; ok {
		return now.Before(until)
	}
	if t.held == nil {
		t.held = map[paths.ID]time.Time{}
	}
	t.held[id] = now.Add(holdTime)
	return true
}

// deadline returns when the table needs an update even if nothing changes.
func (t *table) deadline() (at time.Time, ok bool) {
	at, ok = t.exactAt, t.drifted
	for _, until := range t.held {
		if !ok || until.Before(at) {
			at, ok = until, true
		}
	}
	return at, ok
}

func (t *table) set(m *mesh, id paths.ID, r route, via *link) {
	t.routes[id] = r
	request := t.pending()
	request.Routes = append(request.Routes, &topoapi.Route{
		Destination: m.ids.keys[id].prefix().String(),
		NextHop:     via.address,
		Interface:   via.iface,
		Hops:        r.Hops,
		Cost:        r.Cost.ETX(),
		Originator:  m.ids.keys[r.owner].prefix().Addr().String(),
	})
}

func (t *table) remove(m *mesh, id paths.ID) {
	t.routes[id] = route{}
	delete(t.held, id)
	request := t.pending()
	request.Remove = append(request.Remove, m.ids.keys[id].prefix().String())
}

func (t *table) pending() *topoapi.SetRoutesRequest {
	if t.request == nil {
		t.request = &topoapi.SetRoutesRequest{}
	}
	return t.request
}
