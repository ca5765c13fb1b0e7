package node_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// put makes a permanent record, and returns its name in app.records.
func (a *app) put(key, value string) string {
	a.t.Helper()
	a.ok(a.PutRecord(a.t.Context(), &topoapi.PutRecordRequest{Service: appService, Key: key, Value: []byte(value), Permanent: true}))
	return a.node.String() + "/" + key
}

func (a *app) GoString() string { return a.node.String() }

func appsHold(apps []*app, want map[string]string) func() bool {
	return func() bool {
		return !slices.ContainsFunc(apps, func(a *app) bool { return !maps.Equal(a.records, want) })
	}
}

func TestRecordsOfANewcomerSpreadAtOnce(t *testing.T) {
	for seed := range uint64(5) {
		w, apps := appLine(t, seed, 7, olsr.DefaultConfig())
		want := map[string]string{}
		for _, a := range apps {
			want[a.put("name", "old")] = "old"
		}
		w.Run(time.Minute)

		newcomer := &app{t: t, node: w.Add(sim.DefaultConfig(router.Plugin()))}
		w.Connect(apps[6].node, newcomer.node, sim.Link{})
		newcomer.connect()
		want[newcomer.put("name", "new")] = "new"
		start, agreed := w.Now(), appsHold(append(apps, newcomer), want)
		if !w.RunUntil(2*time.Second, agreed) {
			t.Fatalf("seed %d: the far end holds %v, and the newcomer %v", seed, apps[0].records, newcomer.records)
		}
		t.Logf("seed %d: joined in %v", seed, w.Now()-start)

		want[newcomer.put("name", "renamed")] = "renamed"
		if !w.RunUntil(time.Second, agreed) {
			t.Errorf("seed %d: the change did not spread", seed)
		}
	}
}

func TestRecordsAreListedInPages(t *testing.T) {
	w, apps := appLine(t, 1, 3, olsr.DefaultConfig())
	want := map[string]string{}
	for _, a := range apps {
		for i := range 14 {
			value := string(appPayload(w, 64<<10))
			want[a.put(fmt.Sprint("key with spaces ", i), value)] = value
		}
	}
	w.Run(30 * time.Second)

	got, listed, pages := map[string]string{}, 0, 0
	for req := new(topoapi.ListRecordsRequest); pages == 0 || req.GetPage() != ""; pages++ {
		resp, err := apps[1].ListRecords(t.Context(), req)
		if err != nil || proto.Size(resp) > 2<<20 {
			t.Fatalf("a page of %d bytes: %v", proto.Size(resp), err)
		}
		for _, r := range resp.GetRecords() {
			got[r.GetOrigin()+"/"+r.GetKey()] = string(r.GetValue())
			listed++
		}
		req.Page = resp.GetNextPage()
	}
	if !maps.Equal(got, want) || listed != len(want) || pages < 2 {
		t.Errorf("%d of %d records on %d pages", listed, len(want), pages)
	}

	apps[1].Close()
	apps[1].connect()
	if w.Run(0); !maps.Equal(apps[1].records, want) {
		t.Errorf("the snapshot has %d of %d records", len(apps[1].records), len(want))
	}
}

// TestRecordsConvergeOnRealNodes checks what the watches tell against a plain map.
// Cycles duplicate packets, and links that change their delay reorder them.
func TestRecordsConvergeOnRealNodes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cfg := olsr.DefaultConfig()
		cfg.Dialect = olsr.Dialect(rapid.IntRange(0, 1).Draw(t, "dialect"))
		cfg.Carriage = olsr.Carriage(rapid.IntRange(0, 1).Draw(t, "carriage"))
		cfg.SlowDown = rapid.Bool().Draw(t, "slow down")
		w, apps := appLine(t, rapid.Uint64().Draw(t, "seed"), rapid.IntRange(2, 6).Draw(t, "nodes"), cfg)
		someApp, someKey := rapid.SampledFrom(apps), rapid.SampledFrom([]string{"a", "b", "c"})
		want, serial := map[string]string{}, 0

		t.Repeat(map[string]func(*rapid.T){
			"put": func(t *rapid.T) {
				serial++
				value := fmt.Sprint(serial, strings.Repeat("x", rapid.SampledFrom([]int{0, 0, 3000}).Draw(t, "size")))
				want[someApp.Draw(t, "node").put(someKey.Draw(t, "key"), value)] = value
			},
			"delete": func(t *rapid.T) {
				a, key := someApp.Draw(t, "node"), someKey.Draw(t, "key")
				if name := a.node.String() + "/" + key; want[name] != "" {
					a.ok(a.DeleteRecord(t.Context(), &topoapi.DeleteRecordRequest{Service: appService, Key: key}))
					delete(want, name)
				}
			},
			"restart": func(t *rapid.T) {
				a := someApp.Draw(t, "node")
				if rapid.Bool().Draw(t, "wipe") {
					a.node.Wipe()
					maps.DeleteFunc(want, func(name, _ string) bool { return strings.HasPrefix(name, a.node.String()+"/") })
				}
				a.node.Restart()
				a.connect()
			},
			"link": func(t *rapid.T) {
				loss := rapid.SampledFrom([]float64{0, 0.1, 0.3, 1, 1}).Draw(t, "loss")
				delay := time.Duration(rapid.IntRange(1, 400).Draw(t, "delay")) * time.Millisecond
				if a, b := someApp.Draw(t, "a"), someApp.Draw(t, "b"); a != b {
					w.Connect(a.node, b.node, sim.Link{Loss: loss, ReverseLoss: loss, Delay: delay})
				}
			},
			"wait": func(t *rapid.T) {
				w.Run(rapid.SampledFrom([]time.Duration{20, 300, 3000, 90_000}).Draw(t, "ms") * time.Millisecond)
			},
		})

		relinkApps(w, apps, sim.Link{Loss: 0.05, ReverseLoss: 0.05})
		w.Run(time.Minute)
		agreed := appsHold(apps, want)
		if !w.RunUntil(2*time.Minute, agreed) {
			t.Fatalf("the nodes did not come to hold the %d records", len(want))
		}
		if w.RunUntil(90*time.Second, func() bool { return !agreed() }) {
			t.Fatalf("the agreement did not last")
		}
	})
}

// BenchmarkRecordTraffic measures, on a 7x7 grid, what 100 records on each node
// add to idle traffic, and what a change costs beside an update of its size.
func BenchmarkRecordTraffic(b *testing.B) {
	const side, span = 7, 10 * time.Minute
	for b.Loop() {
		w := sim.New(1)
		apps := make([]*app, side*side)
		for i := range apps {
			apps[i] = &app{t: b, node: w.Add(sim.DefaultConfig(router.Plugin()))}
			if apps[i].connect(); i%side > 0 {
				w.Connect(apps[i-1].node, apps[i].node, sim.Link{})
			}
			if i >= side {
				w.Connect(apps[i-side].node, apps[i].node, sim.Link{})
			}
		}
		var sent int
		w.Observe(sim.Observer{Sent: func(_ *sim.Node, packet []byte) { sent += len(packet) + 28 }})
		traffic := func(eachSecond func()) float64 {
			w.Run(span)
			sent = 0
			for range span / time.Second {
				eachSecond()
				w.Run(time.Second)
			}
			return float64(sent)
		}

		bare := traffic(func() {})
		for _, a := range apps {
			for i := range 100 {
				a.put(fmt.Sprint("key", i), string(appPayload(w, 64)))
			}
		}
		idle, a := traffic(func() {}), apps[0]
		changes := traffic(func() { a.put("key7", string(appPayload(w, 64))) })
		a.register(&topoapi.Registration{Priority: topoapi.Priority_PRIORITY_PLATINUM})
		updates := traffic(func() {
			a.ok(a.Publish(b.Context(), &topoapi.PublishRequest{Service: appService, Payload: appPayload(w, 68)}))
		})
		b.ReportMetric(100*(idle/bare-1), "%idle")
		b.ReportMetric((changes-idle)/(updates-idle), "floods/change")
	}
}
