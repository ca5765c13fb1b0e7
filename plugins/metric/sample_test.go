package metric

import (
	"net/netip"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk/sdktest"
)

func TestStoredSampleOfSettingsAndChoice(t *testing.T) {
	want := defaultSettings()
	want.Use, want.Interval.Duration, want.Smoothing.Duration, want.MaxAge.Duration = "energy", 3*time.Second, 20*time.Second, 2*time.Minute
	want.Latency.Good.Duration, want.Signal.Good, want.Airtime.Good = 5*time.Millisecond, -55, 150
	want.Energy.Formula, want.Energy.Battery, want.Energy.Reserve = "inverse", "/run/solar/percent", 15
	got, err := parseSettings(sdk.Settings(sample.Read(t, "v1/settings.toml")))
	sample.Opened(t, want, got, err, cmpopts.IgnoreFields(settings{}, "choice", "formula")) // functions, chosen by the names above

	p := &plugin{settings: got, host: &sdk.Host{Store: sdktest.Store{"choice.json": sample.Read(t, "v1/choice.json")}}}
	err = p.load()
	sample.Opened(t, "latency", p.current.Name, err)
}

func TestStoredSampleOfAProbe(t *testing.T) {
	want := probe{asks: true, stamp: 1, echoes: []echo{{netip.MustParseAddr("10.0.0.1"), 2, 3}, {netip.MustParseAddr("fd00::1"), 4, 5}}}
	got, err := decodeProbe(sample.Sent(t, "v1/probe.hex", want.encode()))
	sample.Opened(t, want, got, err)
}
