package config

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.uber.org/zap/zapcore"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/auth"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func diff(want, got Config) string {
	return cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}))
}

func mustParse(t *testing.T, name, text string) Config {
	t.Helper()
	cfg, err := Parse(name, []byte(text))
	if err := errors.Join(err, cfg.PluginErr()); err != nil {
		t.Fatal(err)
	}
	return cfg
}

func readFile(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestReferenceStatesTheDefaults(t *testing.T) {
	t.Setenv(topoapi.SocketEnv, "")
	for name, text := range map[string]string{"reference": readFile(t, "reference.toml"), "empty": ""} {
		if d := diff(Default(), mustParse(t, name, text)); d != "" {
			t.Errorf("%s: %s", name, d)
		}
	}
}

func TestReferenceAndManualHaveEveryKey(t *testing.T) {
	commented := regexp.MustCompile(`(?m)^# (\w+ = |\[\[)`)
	text := commented.ReplaceAllString(readFile(t, "reference.toml"), "$1")
	mustParse(t, "reference.toml, uncommented", text)

	manual := readFile(t, "../../docs/configuration.md")
	for _, key := range regexp.MustCompile(`(?m)^(\w+) = `).FindAllStringSubmatch(readFile(t, "testdata/changed.toml"), -1) {
		if !regexp.MustCompile(`\n`+key[1]+` = |\.`+key[1]+`]`).MatchString(text) || !strings.Contains(manual, "`"+key[1]+"`") {
			t.Errorf("reference.toml or the manual lacks %s", key[1])
		}
	}
}

func TestEverySettingArrives(t *testing.T) {
	addr, s := netip.MustParseAddr, time.Second
	want := Config{
		OLSR: olsr.Config{
			Family: wire.IPv6, MainAddress: addr("fd00::1"), Dialect: olsr.RFC3626, Layout: wire.LayoutFFEth,
			Gate: 400, Willingness: 7, TCRedundancy: 1, MPRCoverage: 2, ClassicalFlooding: true, Carriage: olsr.CarriageInline,
			Auth:       auth.Config{Keys: []auth.Key{{1}}, Optional: true},
			Hysteresis: olsr.Hysteresis{Scaling: 0.4, High: 0.7, Low: 0.2},
			Prefixes:   []netip.Prefix{netip.MustParsePrefix("::/0"), netip.MustParsePrefix("fd01::/64")},
			Hello:      olsr.Timing{Interval: s / 2, Validity: 600 * s}, TC: olsr.Timing{Interval: s / 10, Validity: 90 * s},
			MID: olsr.Timing{Interval: 3 * s, Validity: 4 * s}, HNA: olsr.Timing{Interval: 6 * s, Validity: 7 * s},
		},
		Buckets: buckets.Config{
			FragmentThreshold: 128, Budget: 1000, Burst: 2 << 20, Pace: 3 << 10, RecordHold: time.Hour,
			Budgets: map[uint16]int{300: 4 << 10},
			Limits: buckets.Limits{
				Queue: 3 << 20, ReassemblyPerOrigin: 4 << 20, Reassembly: 5 << 20, RecordsPerOrigin: 6 << 20, Records: 7 << 20, Origins: 99,
			},
		},
		Interfaces: []Interface{{Name: "wlan0"}, {Name: "eth0.5", Mode: olsr.ModeEther, Source: addr("fd00::2"), Destination: addr("ff02::1")}},
		Kernel: Kernel{
			Table: 1000, DefaultTable: 1001, RulePriority: 10, MeshRulePriority: 20, DefaultRulePriority: 30, Protocol: 77, Metric: 9, HopMetric: true,
		},
		Watchdog: Watchdog{File: "/run/alive", Interval: s},
		API:      API{Socket: "/tmp/api.sock", ReadOnlyGroup: "netdev"},
		StateDir: "/srv/state",
		Dormant:  []Plugin{{Name: "router", Off: true}},
		LogLevel: zapcore.DebugLevel,
	}
	got := mustParse(t, "changed.toml", readFile(t, "testdata/changed.toml"))
	if d := diff(want, got); d != "" {
		t.Error(d)
	}
	got.Kernel.PreferMainAddress = mustParse(t, "f", "main_address = '10.0.0.1'\nkernel.prefer_main_address = true").Kernel.PreferMainAddress
	expectAllChanged(t, "Config", reflect.ValueOf(Default()), reflect.ValueOf(got))
}

// expectAllChanged fails when a package gains a setting that the file cannot reach.
func expectAllChanged(t *testing.T, name string, before, after reflect.Value) {
	if before.Kind() == reflect.Struct && before.Type().Field(0).IsExported() {
		for i := range before.NumField() {
			expectAllChanged(t, name+"."+before.Type().Field(i).Name, before.Field(i), after.Field(i))
		}
	} else if reflect.DeepEqual(before.Interface(), after.Interface()) {
		t.Errorf("%s has its default; give it a key, and change it in testdata/changed.toml", name)
	}
}

func TestMultipliers(t *testing.T) {
	cfg := mustParse(t, "f", `interface = [{name = "a", multipliers = {default = 1, "10.0.0.2" = 0.5}}]`)
	want := map[netip.Addr]float64{{}: 1, netip.MustParseAddr("10.0.0.2"): 0.5}
	if got := cfg.Interfaces[0].Multipliers; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestLayers(t *testing.T) {
	root, err := document.Parse("scenario", []byte(`
[settings]
hello_interval = 30
buckets.budgets.300 = 200
plugins.router.deny_gateways = ["10.0.0.9"]

[[node]]
settings = {hello_validity = 90, buckets.budgets.301 = 300, plugins.router = {}}

[[node]]
[node.settings]
hello_validity = 10
`))
	if err != nil {
		t.Fatal(err)
	}
	first, err := Default().Apply(root.Get("settings"), root.Get("node", "0", "settings"), root.Get("absent"))
	if err != nil || first.OLSR.Hello != (olsr.Timing{Interval: 30 * time.Second, Validity: 90 * time.Second}) ||
		len(first.Buckets.Budgets) != 2 || !strings.Contains(string(first.Plugins[0].Settings), "10.0.0.9") {
		t.Fatalf("got %+v, %v", first, err)
	}

	_, err = Default().Apply(root.Get("settings"), root.Get("node", "1", "settings"))
	if err == nil || !strings.HasPrefix(err.Error(), "scenario, line 12: node.settings.hello_validity: ") {
		t.Errorf("got %v", err)
	}

	before := fmt.Sprint(first)
	more, _ := document.Parse("more", []byte("buckets.budgets.300 = 999\nplugins.router.enabled = false"))
	second, err := first.Apply(more)
	if err != nil || second.Buckets.Budgets[300] != 999 || len(second.Plugins) != 0 || fmt.Sprint(first) != before {
		t.Errorf("got %+v, %v; the base is now %+v", second, err, first)
	}
}

func TestBadPluginLeavesTheRestUsable(t *testing.T) {
	cfg, err := Parse("f", []byte("willingness = 6\n[plugins.nope]"))
	if err != nil || cfg.OLSR.Willingness != 6 || len(cfg.Plugins) != 2 || cfg.Plugins[0].Err != nil || cfg.Plugins[1].Err == nil {
		t.Errorf("got %+v, %v", cfg, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(readFile(f, "testdata/changed.toml"))
	f.Add("[[interface]]\nmultipliers = {a = [[1], {b = 2}]}\n[[plugins.router.x]]\ny = 1979-05-27")
	f.Fuzz(func(t *testing.T, text string) {
		cfg, err := Parse("f", []byte(text))
		list, _ := errors.AsType[document.Errors](errors.Join(err, cfg.PluginErr()))
		for _, e := range list {
			if e.File != "f" || e.Line < 1 && e.Key != "" {
				t.Errorf("no place in: %v", e)
			}
		}
	})
}
