package quota

import (
	"net/netip"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func TestStoredSampleOfSettings(t *testing.T) {
	got, err := parseSettings(sdk.Settings(sample.Read(t, "v1/settings.toml")))
	sample.Opened(t, budget{Size: sdk.Size{Bytes: 20 << 20}}, got.Budget, err)
	sample.Opened(t, 10*time.Minute, got.Period.Duration, nil)
	sample.Opened(t, map[netip.Addr]*budget{
		netip.MustParseAddr("10.0.0.1"): {unlimited: true}, netip.MustParseAddr("10.0.0.2"): {Size: sdk.Size{Bytes: 5000}},
	}, got.exceptions, nil)
}
