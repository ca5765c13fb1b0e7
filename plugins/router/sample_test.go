package router

import (
	"net/netip"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func TestStoredSampleOfSettings(t *testing.T) {
	logic, err := Plugin().New(sdk.Settings(sample.Read(t, "v1/settings.toml")))
	if err != nil {
		t.Fatal(err)
	}
	r := logic.(*router)
	sample.Opened(t, "widest", r.algorithm, nil)
	sample.Opened(t, []key{hostKey(netip.MustParseAddr("10.0.0.7"))}, r.mesh.denied, nil)
	sample.Opened(t, 0.5, r.mesh.threshold, nil)
}
