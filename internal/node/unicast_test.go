package node_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func (a *app) send(to *app, code uint32, payload []byte) {
	a.t.Helper()
	a.ok(a.Send(a.t.Context(), &topoapi.SendRequest{Service: appService, To: to.node.String(), Code: code, Payload: payload}))
}

func TestLargePayloadsCrossFiveLossyHops(t *testing.T) {
	for seed := range uint64(12) {
		cfg := olsr.DefaultConfig()
		cfg.Dialect, cfg.Family = olsr.Dialect(seed%2), []wire.Family{wire.IPv4, wire.IPv4, wire.IPv6}[seed%3]
		w, apps := appLine(t, seed, 6, cfg)
		relinkApps(w, apps, sim.Link{Loss: 0.2, ReverseLoss: 0.2})
		w.Run(time.Minute)
		from, to, payload := apps[0], apps[5], appPayload(w, 64<<10)

		start := w.Now()
		from.send(to, 0, payload)
		w.RunUntil(10*time.Second, func() bool { return len(from.deliveries) > 0 })
		if len(from.deliveries) != 1 || from.deliveries[0].GetError() != "" || len(to.buckets) != 1 {
			t.Fatalf("seed %d: %d unicasts arrived, with the outcome %v", seed, len(to.buckets), from.deliveries)
		}
		if b := to.buckets[0]; !bytes.Equal(b.GetPayload(), payload) || !b.GetUnicast() || b.GetHops() != 5 {
			t.Errorf("seed %d: the unicast is damaged, or claims %d hops", seed, b.GetHops())
		}
		unicast := w.Now() - start

		name := from.put("big", string(payload))
		if !w.RunUntil(10*time.Second, func() bool { return to.records[name] == string(payload) }) {
			t.Errorf("seed %d: the record did not arrive", seed)
		}
		t.Logf("seed %d: unicast %v, record %v", seed, unicast, w.Now()-start-unicast)
	}
}

func TestUnicastKeepsItsOrderAndTellsOnlyItsSender(t *testing.T) {
	w, apps := appLine(t, 1, 4, olsr.DefaultConfig())
	relinkApps(w, apps, sim.Link{Loss: 0.2, ReverseLoss: 0.2})
	from, to := apps[0], apps[3]
	bystander := &app{t: t}
	from.ok(nil, from.node.Dial("bystander").Subscribe(
		&topoapi.WatchRequest{Kinds: []topoapi.EventKind{topoapi.EventDelivery}}, bystander.handle))

	const count = 200
	for i := range uint32(count) {
		from.send(to, i, appPayload(w, int(i*10)))
	}
	w.RunUntil(time.Minute, func() bool { return len(from.deliveries) == count })
	if len(to.buckets) != count || len(from.deliveries) != count || len(bystander.deliveries) > 0 {
		t.Fatalf("%d arrived, with %d outcomes and %d for a bystander", len(to.buckets), len(from.deliveries), len(bystander.deliveries))
	}
	for i, b := range to.buckets {
		if b.GetCode() != uint32(i) || from.deliveries[i].GetError() != "" {
			t.Fatalf("payload %d came in place %d, with the outcome %v", b.GetCode(), i, from.deliveries[i])
		}
	}

	to.node.PowerOff()
	from.send(to, 0, nil)
	if w.Run(3 * time.Minute); len(from.deliveries) != count+1 || from.deliveries[count].GetError() == "" {
		t.Errorf("to a dead node: %v", from.deliveries[count:])
	}
}
