package router

import (
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	// A route's cost is only for display. Drift of under a tenth, which reaches
	// most routes all the time, is handed over once per driftInterval.
	driftInterval = 10 * time.Second
	driftDivisor  = 10
)

// table is the routes as the daemon has them.
type table struct {
	routes []route // by destination
	holds  holds
	// drifted is set while some cost is out of date, which it may be until exactAt.
	drifted bool
	exactAt time.Time

	request *topoapi.SetRoutesRequest
}

// update returns what the daemon must be told to match the mesh, or nil.
func (t *table) update(m *mesh, now time.Time, replace bool) *topoapi.SetRoutesRequest {
	t.routes = append(t.routes, make([]route, len(m.ids.keys)-len(t.routes))...)
	if replace {
		t.holds, t.request = holds{}, &topoapi.SetRoutesRequest{Replace: true}
	}
	t.holds.settle(now)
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

		switch next := m.choose(id, claims, previous); {
		case next.via != nil:
			if !replace {
				t.holds.routed(id, previous, next, now)
			}
			if replace || t.differs(previous, next, exact, now) {
				t.set(m, id, next)
			}
		case previous.via == nil:
		case replace:
			t.routes[id] = route{}
		default:
			t.cutOff(m, id, claims, now)
		}
		if t.routes[id].via == nil && n == 0 && m.ids.taken(id) && !m.uses(id) {
			m.ids.release(id)
		}
	}
	request := t.request
	t.request = nil
	return request
}

// cutOff holds or removes the route to a destination that has no path.
func (t *table) cutOff(m *mesh, id paths.ID, claims []claim, now time.Time) {
	switch held := t.holds.hold(id, t.routes[id], now); {
	case held.via == nil || !m.stillOffered(id, claims, held):
		t.remove(m, id)
	case held.via == t.routes[id].via:
	case m.links.anyOn(held.via.iface):
		t.set(m, id, held)
	default: // the interface may be gone, and the daemon would refuse the route
		t.remove(m, id)
	}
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

// deadline returns when the table needs an update even if nothing changes.
func (t *table) deadline() (at time.Time, ok bool) {
	if at, ok = t.holds.deadline(); t.drifted && (!ok || t.exactAt.Before(at)) {
		return t.exactAt, true
	}
	return at, ok
}

func (t *table) set(m *mesh, id paths.ID, r route) {
	t.routes[id] = r
	request := t.pending()
	request.Routes = append(request.Routes, &topoapi.Route{
		Destination: m.ids.keys[id].prefix().String(),
		NextHop:     r.via.address,
		Interface:   r.via.iface,
		Hops:        r.Hops,
		Cost:        r.Cost.ETX(),
		Originator:  m.ids.keys[r.owner].prefix().Addr().String(),
	})
}

func (t *table) remove(m *mesh, id paths.ID) {
	t.routes[id] = route{}
	t.holds.forget(id)
	request := t.pending()
	request.Remove = append(request.Remove, m.ids.keys[id].prefix().String())
}

func (t *table) pending() *topoapi.SetRoutesRequest {
	if t.request == nil {
		t.request = &topoapi.SetRoutesRequest{}
	}
	return t.request
}
