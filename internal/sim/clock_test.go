package sim_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// reading returns what time.Now does on a machine with that date and uptime.
// Package time has no way to make a value whose two clocks disagree.
func reading(date time.Time, uptime time.Duration) time.Time {
	now := time.Now()
	now = now.Add(date.Sub(now))
	(*struct {
		wall      uint64
		monotonic time.Duration
	})(unsafe.Pointer(&now)).monotonic = uptime
	return now
}

// dated is a plugin on a machine whose date may be set.
type dated struct {
	sdk.Logic
	sdk.Loop
	date func(uptime time.Duration) time.Time
}

func (d *dated) Start(ctx context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	d.Loop, host.Loop = host.Loop, d
	return d.Logic.Start(ctx, host)
}

func (d *dated) Now() time.Time {
	uptime := d.Loop.Now().Sub(sim.Epoch())
	return reading(d.date(uptime), uptime)
}

func datedPlugin(name string, settings sdk.Settings, date func(time.Duration) time.Time) sim.PluginConfig {
	plugin, _ := plugins.Lookup(name)
	original := plugin.New
	plugin.New = func(s sdk.Settings) (sdk.Logic, error) {
		logic, err := original(s)
		return &dated{Logic: logic, date: date}, err
	}
	return sim.PluginConfig{Plugin: plugin, Settings: settings}
}

// Each step of the clock falls just after a fault, while the plugins are busy with that.
func TestWrongClocksChangeNoPacketAndNoRoute(t *testing.T) {
	const forward, back = 21 * time.Second, 41 * time.Second
	right := func(uptime time.Duration) time.Time { return sim.Epoch().Add(uptime) }
	wrong := func(uptime time.Duration) time.Time {
		date := time.Unix(0, 0).Add(uptime)
		if uptime >= forward {
			date = date.AddDate(50, 0, 0)
		}
		if uptime >= back {
			date = date.Add(-time.Hour)
		}
		return date
	}
	if a, b := reading(wrong(0), 0), reading(wrong(back), back); b.Sub(a) != back || a.Unix() != 0 || b.Unix() != wrong(back).Unix() {
		t.Fatalf("time.Time has another layout: got %v and %v", a, b)
	}

	history := func(date func(time.Duration) time.Time) (lines []string) {
		w := sim.New(1)
		note := func(what ...any) { lines = append(lines, fmt.Sprintln(w.Now(), what)) }
		w.Observe(sim.Observer{
			Sent:         func(from *sim.Node, packet []byte) { note(from, "sends", packet) },
			Route:        func(n, dst, via *sim.Node) { note(n, "routes to", dst, "through", via) },
			PluginFailed: func(_ *sim.Node, plugin string, err error) { t.Errorf("%s: %v", plugin, err) },
		})
		cfg := sim.DefaultConfig()
		cfg.Plugins = []sim.PluginConfig{
			datedPlugin("router", "", date),
			datedPlugin("metric", "use = 'latency'", date),
			datedPlugin("dns", "name = 'twin'\nnameservice = 'always'", date),
		}
		n := w.AddGraph(netjson.Grid(3, 3), cfg)
		w.After(forward-time.Second, n[4].Kill)
		w.After(forward-time.Second, func() { w.Disconnect(n[0], n[1]) })
		w.After(back-time.Second, n[4].Start)
		w.After(back-time.Second, n[8].PowerOff)
		w.After(back+20*time.Second, func() { n[2].Wipe(); n[2].Start() })
		if w.Run(2 * time.Minute); !w.Routed() {
			t.Error("routes are missing")
		}
		return lines
	}
	want, got := history(right), history(wrong)
	if !slices.Equal(got, want) {
		i := 0
		for i < min(len(got), len(want))-1 && got[i] == want[i] {
			i++
		}
		t.Errorf("with right clocks:\n%swith wrong ones:\n%s", want[i], got[i])
	}
}
