package config

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap/zapcore"

	"github.com/olsrd-go/olsrd-go/internal/config/olsrdconf"
	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/auth"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

func TestStoredSampleOfTheConfiguration(t *testing.T) {
	addr, s := netip.MustParseAddr, time.Second
	// Settings of later releases keep their defaults.
	want := Default()
	o := &want.OLSR
	o.Family, o.MainAddress, o.Dialect, o.Layout = wire.IPv6, addr("fd00::1"), olsr.RFC3626, wire.LayoutFFEth
	o.Gate, o.Willingness, o.TCRedundancy, o.MPRCoverage = 400, 7, 1, 2
	o.Fisheye, o.SlowDown, o.ClassicalFlooding, o.Carriage = false, false, true, olsr.CarriageInline
	o.Auth.Keys, o.Auth.Optional = []auth.Key{{1}, {2}}, true
	o.Hysteresis = olsr.Hysteresis{Scaling: 0.4, High: 0.7, Low: 0.2}
	o.Prefixes = []netip.Prefix{netip.MustParsePrefix("::/0"), netip.MustParsePrefix("fd01::/64")}
	o.Hello, o.TC = olsr.Timing{Interval: s / 2, Validity: 600 * s}, olsr.Timing{Interval: s / 10, Validity: 90 * s}
	o.MID, o.HNA = olsr.Timing{Interval: 3 * s, Validity: 4 * s}, olsr.Timing{Interval: 6 * s, Validity: 7 * s}
	b, l := &want.Buckets, &want.Buckets.Limits
	b.FragmentThreshold, b.Budget, b.Burst, b.Pace, b.RecordHold, b.Budgets = 128, 1000, 2<<20, 3<<10, time.Hour, map[uint16]int{300: 4 << 10}
	l.Queue, l.ReassemblyPerOrigin, l.Reassembly, l.RecordsPerOrigin, l.Records, l.Origins = 3<<20, 4<<20, 5<<20, 6<<20, 7<<20, 99
	k := &want.Kernel
	k.Table, k.DefaultTable, k.RulePriority, k.MeshRulePriority, k.DefaultRulePriority = 1000, 1001, 10, 20, 30
	k.Protocol, k.Metric, k.HopMetric, k.Sysctls = 77, 9, true, false
	want.Interfaces = []Interface{{Name: "wlan0"}, {Name: "eth0.5", Mode: olsr.ModeEther, Source: addr("fd00::2"), Destination: addr("ff02::1")}}
	want.Watchdog.File, want.Watchdog.Interval = "/run/alive", s
	want.API.Socket, want.API.ReadOnlyGroup = "/tmp/api.sock", "netdev"
	want.StateDir, want.LogLevel = "/srv/state", zapcore.DebugLevel
	want.Plugins, want.Dormant = []Plugin{{Name: "dns", Settings: "name = 'roof'\n"}}, []Plugin{{Name: "router", Off: true}}

	got, err := Load(olsrdconf.Flags{Files: []string{sample.Path("v1/olsrd-go.toml")}})
	sample.Opened(t, want, got.Config, err)

	want = Default()
	want.OLSR.MainAddress, want.Kernel.PreferMainAddress = addr("10.0.0.1"), true
	want.Interfaces = []Interface{{Name: "wlan0", Multipliers: map[netip.Addr]float64{{}: 0.9, addr("10.0.0.7"): 0.5}}}
	got, err = Load(olsrdconf.Flags{Files: []string{sample.Path("v1/ipv4.toml")}})
	sample.Opened(t, want, got.Config, err)
}

func TestAConfigurationOfALaterVersionIsRefused(t *testing.T) {
	if _, err := Parse("f", []byte("version = 2")); err == nil || !strings.Contains(err.Error(), "reads version 1 of the format, not 2") {
		t.Errorf("got %v", err)
	}
}
