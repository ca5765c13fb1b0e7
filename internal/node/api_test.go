package node_test

import (
	"fmt"
	"maps"
	"math"
	"net/netip"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// routedRing returns a ring in which every node has its routes.
func routedRing(t appFailer, seed uint64, size int, cfg olsr.Config) (*sim.World, []*sim.Node) {
	w, settings := sim.New(seed), sim.DefaultConfig(router.Plugin())
	settings.OLSR = cfg
	for range size {
		w.Add(settings)
	}
	nodes := w.Nodes()
	for i, n := range nodes {
		w.Connect(n, nodes[(i+1)%size], sim.Link{})
	}
	if !w.RunUntil(10*time.Second, w.Routed) {
		t.Fatalf("the ring does not converge")
	}
	return w, nodes
}

func succeeds[T any](t appFailer) func(T, error) {
	return func(_ T, err error) {
		t.Helper()
		if err != nil {
			t.Fatalf("%v", err)
		}
	}
}

// mirror is a node's state as a client can know it from events alone.
type mirror map[string]string

func watchInto(t appFailer, n *sim.Node) mirror {
	m := mirror{}
	if err := n.Dial("mirror").Subscribe(&topoapi.WatchRequest{}, m.apply); err != nil {
		t.Fatalf("%v", err)
	}
	return m
}

func (m mirror) apply(e *topoapi.Event) {
	set := func(key string, present bool, value ...any) {
		if delete(m, key); present {
			m[key] = fmt.Sprint(value...)
		}
	}
	switch kind := e.GetKind(); {
	case e.GetLink() != nil:
		set("link "+e.GetLink().GetRemoteAddress(), kind != topoapi.EventLinkLost, e.GetLink().GetState(), e.GetLink().GetCost())
	case e.GetNeighbor() != nil:
		set("mpr "+e.GetNeighbor().GetAddress(), kind == topoapi.EventMPRChosen)
	case e.GetSelectors() != nil:
		set("selectors", len(e.GetSelectors().GetAddresses()) > 0, e.GetSelectors().GetAddresses())
	case e.GetOriginator() != nil:
		o := e.GetOriginator()
		set("node "+o.GetAddress(), len(o.GetEdges())+len(o.GetPrefixes()) > 0, o.GetEdges(), o.GetPrefixes())
	case e.GetPrefix() != nil:
		set("prefix "+e.GetPrefix().String(), kind == topoapi.EventPrefixAdded)
	case e.GetRoute() != nil:
		set("route "+e.GetRoute().GetDestination(), kind == topoapi.EventRouteChanged, e.GetRoute())
	case kind == topoapi.EventBecameRelay || kind == topoapi.EventBecameRegular:
		set("relay", kind == topoapi.EventBecameRelay)
	}
}

func TestOldSnapshotPlusChangesEqualsNewSnapshot(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const size = 5
		cfg := olsr.DefaultConfig()
		cfg.Dialect = rapid.SampledFrom([]olsr.Dialect{olsr.LinkQuality, olsr.RFC3626}).Draw(t, "dialect")
		w, nodes := routedRing(t, rapid.Uint64().Draw(t, "seed"), size, cfg)
		followed := watchInto(t, nodes[0])
		for range rapid.IntRange(1, 10).Draw(t, "steps") {
			i := rapid.IntRange(1, size-1).Draw(t, "node")
			n, next := nodes[i], nodes[(i+1)%size]
			switch rapid.IntRange(0, 5).Draw(t, "action") {
			case 0:
				w.Cut(n, next)
			case 1:
				w.Mend(n, next)
			case 2:
				w.Connect(n, next, sim.Link{Loss: 0.4})
			case 3:
				n.Stop()
			case 4:
				n.Restart()
			default:
				n.Start()
				succeeds[*topoapi.AnnouncePrefixResponse](t)(n.Dial("test").AnnouncePrefix(t.Context(), &topoapi.AnnouncePrefixRequest{Prefix: "192.0.2.0/24"}))
			}
			w.Run(rapid.SampledFrom([]time.Duration{50 * time.Millisecond, 4 * time.Second, 100 * time.Second}).Draw(t, "pause"))
			fresh := watchInto(t, nodes[0])
			if w.Run(time.Microsecond); !maps.Equal(followed, fresh) {
				t.Fatalf("followed:\n%v\nfresh:\n%v", followed, fresh)
			}
		}
	})
}

func TestEveryProtocolEventOccurs(t *testing.T) {
	w, nodes := routedRing(t, 1, 5, olsr.DefaultConfig())
	seen := map[topoapi.EventKind]bool{}
	if err := nodes[0].Dial("test").Subscribe(&topoapi.WatchRequest{}, func(e *topoapi.Event) { seen[e.GetKind()] = true }); err != nil {
		t.Fatal(err)
	}
	far := nodes[2].Dial("test")
	succeeds[*topoapi.AnnouncePrefixResponse](t)(far.AnnouncePrefix(t.Context(), &topoapi.AnnouncePrefixRequest{Prefix: "192.0.2.0/24", Transient: true}))
	w.Connect(nodes[0], nodes[1], sim.Link{Loss: 0.5})
	w.Run(2 * time.Minute)
	far.Close()
	w.Run(2 * time.Second)
	w.Cut(nodes[0], nodes[4])
	w.Run(10 * time.Second)
	succeeds[*topoapi.ForceLinkResponse](t)(nodes[1].Dial("test").ForceLink(t.Context(),
		&topoapi.ForceLinkRequest{Address: nodes[0].Address().String(), Override: topoapi.LinkOverride_LINK_OVERRIDE_DOWN}))
	w.Run(30 * time.Second)

	for kind := topoapi.EventSnapshotBegin; kind <= topoapi.EventRouteRemoved; kind++ {
		// Those two need reordering and isolation, which the engine's tests have.
		elsewhere := kind == topoapi.EventTCStale || kind == topoapi.EventLinkStranger
		if _, exists := topoapi.EventKind_name[int32(kind)]; exists && !elsewhere && !seen[kind] {
			t.Errorf("no %v", kind)
		}
	}
}

func TestRoutesHaveOneRouterAndOverlaysComeAndGo(t *testing.T) {
	w, nodes := routedRing(t, 1, 5, olsr.DefaultConfig())
	n, target := nodes[0], nodes[2].Address()
	detour := &topoapi.Route{Destination: target.String() + "/32", NextHop: nodes[4].Address().String(), Interface: sim.InterfaceName}
	first, second := n.Dial("first"), n.Dial("second")
	hand := func(c *sim.Client, req *topoapi.SetRoutesRequest, want codes.Code, via *sim.Node) {
		t.Helper()
		_, err := c.SetRoutes(t.Context(), req)
		if w.Run(time.Millisecond); status.Code(err) != want || n.NextHop(target) != via {
			t.Fatalf("error %v and next hop %v, want %v and %v", err, n.NextHop(target), want, via)
		}
	}
	w.Run(10 * time.Second)
	hand(first, &topoapi.SetRoutesRequest{Routes: []*topoapi.Route{detour}}, codes.FailedPrecondition, nodes[1])
	hand(first, &topoapi.SetRoutesRequest{Overlay: true, Routes: []*topoapi.Route{detour, {Destination: "10.0.0.1/8"}}}, codes.InvalidArgument, nodes[1])
	hand(first, &topoapi.SetRoutesRequest{Overlay: true, Routes: []*topoapi.Route{detour}}, codes.OK, nodes[4])
	hand(second, &topoapi.SetRoutesRequest{Overlay: true, Routes: []*topoapi.Route{detour}}, codes.AlreadyExists, nodes[4])
	hand(second, &topoapi.SetRoutesRequest{Overlay: true, Replace: true}, codes.OK, nodes[4])
	first.Close()
	hand(second, &topoapi.SetRoutesRequest{Overlay: true}, codes.OK, nodes[1])

	n.Plugin("router").Stop()
	hand(second, &topoapi.SetRoutesRequest{}, codes.OK, nodes[1])
	hand(second, &topoapi.SetRoutesRequest{Replace: true}, codes.OK, nil)
}

func TestMetricMovesRoutesUntilItFails(t *testing.T) {
	w, nodes := routedRing(t, 1, 5, olsr.DefaultConfig())
	metric := nodes[0].Dial("metric")
	expect := func(via *sim.Node) {
		t.Helper()
		if w.Run(7 * time.Second); nodes[0].NextHop(nodes[2].Address()) != via {
			t.Fatalf("the route does not go by %v", via)
		}
	}
	price := func(cost float64) {
		costs := []*topoapi.LinkCost{{Interface: sim.InterfaceName, RemoteAddress: nodes[1].Address().String(), Cost: cost}}
		succeeds[*topoapi.SetLinkCostsResponse](t)(metric.SetLinkCosts(t.Context(), &topoapi.SetLinkCostsRequest{Metric: "dear", Costs: costs}))
	}
	for _, bad := range []float64{-1, math.NaN(), math.Inf(1)} {
		price(5)
		expect(nodes[4])
		price(bad)
		expect(nodes[1])
	}
	price(5)
	expect(nodes[4])
	metric.Close()
	expect(nodes[1])
}

func TestForeignMessagesCrossTheMesh(t *testing.T) {
	w, nodes := routedRing(t, 1, 6, olsr.DefaultConfig())
	var got []*topoapi.Message
	watch := &topoapi.WatchRequest{Kinds: []topoapi.EventKind{topoapi.EventMessageReceived}, MessageTypes: []uint32{130}}
	if err := nodes[3].Dial("test").Subscribe(watch, func(e *topoapi.Event) {
		if e.GetMessage() != nil {
			got = append(got, e.GetMessage())
		}
	}); err != nil {
		t.Fatal(err)
	}
	succeeds[*topoapi.SendMessageResponse](t)(nodes[0].Dial("test").SendMessage(t.Context(), &topoapi.SendMessageRequest{Type: 130, Body: []byte("hello")}))
	w.Run(time.Second)
	if len(got) != 1 || string(got[0].GetBody()) != "hello\x00\x00\x00" || netip.MustParseAddr(got[0].GetOriginator()) != nodes[0].Address() {
		t.Errorf("received %v", got)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestBadRequestsAreRefused(t *testing.T) {
	_, nodes := routedRing(t, 1, 3, olsr.DefaultConfig())
	c, ctx := nodes[0].Dial("test"), t.Context()
	for i, tt := range []struct {
		err  error
		want codes.Code
	}{
		{errorOf(c.SetWillingness(ctx, &topoapi.SetWillingnessRequest{Willingness: 8})), codes.InvalidArgument},
		{errorOf(c.ForceLink(ctx, &topoapi.ForceLinkRequest{Address: "fd77::1"})), codes.InvalidArgument},
		{errorOf(c.ForceLink(ctx, &topoapi.ForceLinkRequest{Address: "10.0.0.1", Override: 9})), codes.InvalidArgument},
		{errorOf(c.AnnouncePrefix(ctx, &topoapi.AnnouncePrefixRequest{Prefix: "10.0.0.1/8"})), codes.InvalidArgument},
		{errorOf(c.AnnouncePrefix(ctx, &topoapi.AnnouncePrefixRequest{Prefix: "127.0.0.0/8"})), codes.InvalidArgument},
		{errorOf(c.WithdrawPrefix(ctx, &topoapi.WithdrawPrefixRequest{Prefix: "10.0.0.0/8"})), codes.NotFound},
		{errorOf(c.SendMessage(ctx, &topoapi.SendMessageRequest{Type: 202})), codes.InvalidArgument},
		{errorOf(c.SendMessage(ctx, &topoapi.SendMessageRequest{Type: 130, Body: make([]byte, 1300)})), codes.InvalidArgument},
		{errorOf(c.SetLinkCosts(ctx, &topoapi.SetLinkCostsRequest{})), codes.InvalidArgument},
		{errorOf(c.Admit(ctx, &topoapi.AdmitRequest{})), codes.FailedPrecondition},
		{c.Subscribe(&topoapi.WatchRequest{Kinds: []topoapi.EventKind{99}}, func(*topoapi.Event) {}), codes.InvalidArgument},
	} {
		if status.Code(tt.err) != tt.want {
			t.Errorf("request %d: %v, want %v", i, tt.err, tt.want)
		}
	}
}
