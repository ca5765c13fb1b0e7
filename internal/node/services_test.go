package node_test

import (
	"bytes"
	"context"
	"fmt"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const appService = 300

// appFailer is what testing.TB and rapid.T share.
type appFailer interface {
	Helper()
	Context() context.Context
	Fatalf(format string, args ...any)
}

// app is a program on a simulated node. It publishes appService, and knows only
// what its watch has told it.
type app struct {
	*sim.Client
	t    appFailer
	node *sim.Node

	buckets    []*topoapi.Bucket
	deliveries []*topoapi.Delivery
	records    map[string]string // by origin and key
}

// appLine returns a routed line of nodes, each with an app.
func appLine(t appFailer, seed uint64, size int, cfg olsr.Config) (*sim.World, []*app) {
	t.Helper()
	w, config := sim.New(seed), sim.DefaultConfig(router.Plugin())
	config.OLSR = cfg
	apps := make([]*app, size)
	for i := range apps {
		apps[i] = &app{t: t, node: w.Add(config)}
		if apps[i].connect(); i > 0 {
			w.Connect(apps[i-1].node, apps[i].node, sim.Link{})
		}
	}
	if !w.RunUntil(time.Minute, w.Routed) {
		t.Fatalf("no routes after a minute")
	}
	w.Run(5 * time.Second)
	return w, apps
}

func relinkApps(w *sim.World, apps []*app, link sim.Link) {
	for i := 1; i < len(apps); i++ {
		w.Connect(apps[i-1].node, apps[i].node, link)
	}
}

func (a *app) ok(_ any, err error) {
	a.t.Helper()
	if err != nil {
		a.t.Fatalf("on %v: %v", a.node, err)
	}
}

func (a *app) connect() {
	a.Client, a.records = a.node.Dial("app"), map[string]string{}
	a.register(&topoapi.Registration{})
	a.ok(nil, a.Subscribe(&topoapi.WatchRequest{Services: []uint32{appService}, Kinds: []topoapi.EventKind{
		topoapi.EventBucketReceived, topoapi.EventDelivery,
		topoapi.EventRecordChanged, topoapi.EventRecordDeleted,
	}}, a.handle))
}

func (a *app) register(r *topoapi.Registration) {
	r.Service = appService
	a.ok(a.Register(a.t.Context(), &topoapi.RegisterRequest{Registration: r}))
}

func (a *app) handle(e *topoapi.Event) {
	name := e.GetRecord().GetOrigin() + "/" + e.GetRecord().GetKey()
	switch e.GetKind() {
	case topoapi.EventBucketReceived:
		a.buckets = append(a.buckets, e.GetBucket())
	case topoapi.EventDelivery:
		a.deliveries = append(a.deliveries, e.GetDelivery())
	case topoapi.EventRecordChanged:
		a.records[name] = string(e.GetRecord().GetValue())
	case topoapi.EventRecordDeleted:
		delete(a.records, name)
	default:
	}
}

func appPayload(w *sim.World, size int) []byte {
	payload, rng := make([]byte, size), w.NewRand()
	for i := range payload {
		payload[i] = byte(rng.Uint32())
	}
	return payload
}

func TestUpdateFromALeafReachesItsHopLimit(t *testing.T) {
	for _, dialect := range []olsr.Dialect{olsr.LinkQuality, olsr.RFC3626} {
		for _, carriage := range []olsr.Carriage{olsr.CarriageMessage, olsr.CarriageInline} {
			for _, limit := range []uint32{1, 2, 255} {
				t.Run(fmt.Sprint(dialect, "/", carriage, "/", limit), func(t *testing.T) {
					cfg := olsr.DefaultConfig()
					cfg.Dialect, cfg.Carriage, cfg.TCRedundancy = dialect, carriage, olsr.AdvertiseSelectors
					checkUpdateReach(t, cfg, limit)
				})
			}
		}
	}
}

func checkUpdateReach(t *testing.T, cfg olsr.Config, limit uint32) {
	w, apps := appLine(t, 1, 5, cfg)
	leaf, payload := apps[0], appPayload(w, 20<<10)
	leaf.register(&topoapi.Registration{HopLimit: limit})
	leaf.ok(leaf.Publish(t.Context(), &topoapi.PublishRequest{Service: appService, Payload: payload, Code: 9}))
	leaf.Close()
	w.Run(10 * time.Second)
	for i, a := range apps[1:] {
		switch hops := uint32(i + 1); {
		case hops > limit && len(a.buckets) == 0:
		case hops > limit || len(a.buckets) != 1:
			t.Errorf("%d updates at %d hops", len(a.buckets), hops)
		case !bytes.Equal(a.buckets[0].GetPayload(), payload) || a.buckets[0].GetHops() != hops || a.buckets[0].GetCode() != 9:
			t.Errorf("at %d hops it is damaged, or claims %d", hops, a.buckets[0].GetHops())
		}
	}
}

func TestTriggerThatFeedsItselfComesToRest(t *testing.T) {
	w, apps := appLine(t, 1, 2, olsr.DefaultConfig())
	a := apps[0]
	a.register(&topoapi.Registration{Triggers: []*topoapi.Trigger{
		{Event: topoapi.EventBucketReceived, Direction: topoapi.Direction_DIRECTION_IN},
	}})
	a.ok(a.SetPayload(t.Context(), &topoapi.SetPayloadRequest{Service: appService, Payload: []byte("echo")}))
	a.ok(a.Publish(t.Context(), &topoapi.PublishRequest{Service: appService}))
	if w.Run(time.Minute); len(apps[1].buckets) != 2 {
		t.Errorf("%d updates, want the first and one echo", len(apps[1].buckets))
	}
}

func TestBucketRefusalsHaveTheirStatus(t *testing.T) {
	_, apps := appLine(t, 1, 2, olsr.DefaultConfig())
	a, other, ctx := apps[0], apps[0].node.Dial("other"), t.Context()
	expect := func(want codes.Code) func(any, error) {
		return func(_ any, err error) {
			if t.Helper(); status.Code(err) != want {
				t.Errorf("got %v, want %v", err, want)
			}
		}
	}
	expect(codes.AlreadyExists)(other.Register(ctx, &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: appService}}))
	expect(codes.FailedPrecondition)(other.PutRecord(ctx, &topoapi.PutRecordRequest{Service: appService, Key: "k"}))
	expect(codes.FailedPrecondition)(a.Send(ctx, &topoapi.SendRequest{Service: appService, To: "10.9.9.9"}))
	expect(codes.NotFound)(a.DeleteRecord(ctx, &topoapi.DeleteRecordRequest{Service: appService, Key: "k"}))
	expect(codes.InvalidArgument)(a.Send(ctx, &topoapi.SendRequest{Service: appService, To: "fd00::1"}))
	expect(codes.InvalidArgument)(a.PutRecord(ctx, &topoapi.PutRecordRequest{Service: appService + 1<<16, Key: "k"}))
	expect(codes.InvalidArgument)(a.ListRecords(ctx, &topoapi.ListRecordsRequest{Page: "2"}))
	expect(codes.InvalidArgument)(a.ListRecords(ctx, &topoapi.ListRecordsRequest{Origin: "node"}))

	large := &topoapi.PublishRequest{Service: appService, Payload: make([]byte, 64<<10)}
	for range 15 {
		a.ok(a.Publish(ctx, large))
	}
	expect(codes.ResourceExhausted)(a.Publish(ctx, large))
}
