package router

import (
	"context"
	"fmt"
	"maps"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk/sdktest"
)

// rig is a router and the routing table of its daemon. Node n is 10.0.0.n.
type rig struct {
	topoapi.NodeServiceClient
	t        rapid.TB
	loop     sdktest.Loop
	router   *router
	routes   map[string]*topoapi.Route
	requests []*topoapi.SetRoutesRequest
}

type costs map[int]float64

func address(n int) string { return fmt.Sprint("10.0.0.", n) }

func newRig(t rapid.TB, settings sdk.Settings) *rig {
	logic, err := Plugin().New(settings)
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{t: t, router: logic.(*router), routes: map[string]*topoapi.Route{}}
	if _, err := logic.Start(context.Background(), sdktest.NewHost(r, &r.loop)); err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *rig) SetRoutes(_ context.Context, request *topoapi.SetRoutesRequest, _ ...grpc.CallOption) (*topoapi.SetRoutesResponse, error) {
	r.requests = append(r.requests, request)
	if request.Replace {
		clear(r.routes)
	}
	for _, route := range request.Routes {
		if proto.Equal(route, r.routes[route.Destination]) {
			r.t.Errorf("handed over an unchanged route: %v", route)
		}
		r.routes[route.Destination] = route
	}
	for _, destination := range request.Remove {
		if r.routes[destination] == nil {
			r.t.Errorf("removed %s, which has no route", destination)
		}
		delete(r.routes, destination)
	}
	return &topoapi.SetRoutesResponse{}, nil
}

func (r *rig) handle(events ...*topoapi.Event) {
	for _, event := range events {
		if err := r.router.Handle(context.Background(), event); err != nil {
			r.t.Fatal(err)
		}
	}
}

func (r *rig) wait(d time.Duration) {
	if err := r.loop.Advance(context.Background(), d); err != nil {
		r.t.Fatal(err)
	}
}

// change handles events, and gives the router the longest that it may take.
func (r *rig) change(events ...*topoapi.Event) {
	r.handle(events...)
	r.wait(maxRepricePause)
}

func (r *rig) snapshot(self int, dialect topoapi.Dialect, events ...*topoapi.Event) {
	r.handle(&topoapi.Event{Kind: topoapi.EventSnapshotBegin}, &topoapi.Event{
		Kind:   topoapi.EventIdentity,
		Detail: &topoapi.Event_Identity{Identity: &topoapi.Identity{Address: address(self), Dialect: dialect}},
	})
	r.handle(events...)
	r.handle(&topoapi.Event{Kind: topoapi.EventSnapshotEnd})
}

// want checks the whole table, given as "destination>next hop" without "10.0.0." and "/32".
func (r *rig) want(table string) {
	r.t.Helper()
	short := strings.NewReplacer("10.0.0.", "", "/32", "")
	got, want := map[string]bool{}, map[string]bool{}
	for _, route := range r.routes {
		got[short.Replace(route.Destination+">"+route.NextHop)] = true
	}
	for route := range strings.FieldsSeq(table) {
		want[route] = true
	}
	if !maps.Equal(got, want) {
		r.t.Fatalf("routes are %v, want %s", got, table)
	}
}

// node advertises edges, and prefixes or aliases.
func node(n int, edges costs, claims ...string) *topoapi.Event {
	o := &topoapi.Originator{Address: address(n)}
	for to := range 256 {
		if cost, ok := edges[to]; ok {
			o.Edges = append(o.Edges, &topoapi.Edge{Neighbor: address(to), Cost: cost})
		}
	}
	for _, claim := range claims {
		if strings.Contains(claim, "/") {
			o.Prefixes = append(o.Prefixes, claim)
		} else {
			o.Aliases = append(o.Aliases, claim)
		}
	}
	return &topoapi.Event{Kind: topoapi.EventTopologyChanged, Detail: &topoapi.Event_Originator{Originator: o}}
}

func linkVia(remote, neighbor int, cost float64) *topoapi.Event {
	return &topoapi.Event{Kind: topoapi.EventLinkChanged, Detail: &topoapi.Event_Link{Link: &topoapi.Link{
		Interface: "mesh0", RemoteAddress: address(remote), Neighbor: address(neighbor),
		State: topoapi.LinkState_LINK_STATE_SYMMETRIC, Cost: cost,
	}}}
}

func linkTo(n int) *topoapi.Event { return linkVia(n, n, 1) }

func lost(n int) *topoapi.Event {
	event := linkTo(n)
	event.Kind, event.GetLink().State = topoapi.EventLinkLost, topoapi.LinkState_LINK_STATE_LOST
	return event
}
