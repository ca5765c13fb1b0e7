package quota

import (
	"context"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"

	"github.com/olsrd-go/olsrd-go/plugins/internal/linklayer"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk/sdktest"
)

// rig is the plugin with one neighbour, 10.0.0.2, whose interface is 10.1.0.2.
type rig struct {
	topoapi.NodeServiceClient
	*plugin
	loop     sdktest.Loop
	warnings []string
}

var (
	peer = linklayer.Peer{Interface: "wlan0", Address: netip.MustParseAddr("10.1.0.2")}
	mac  = linklayer.MAC{2}
)

func newRig(t *testing.T, settings sdk.Settings) *rig {
	logic, err := Plugin().New(settings)
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{plugin: logic.(*plugin)}
	r.host = sdktest.NewHost(r, &r.loop)
	link := &topoapi.Link{Interface: peer.Interface, RemoteAddress: peer.Address.String(), Neighbor: "10.0.0.2"}
	if err := r.Handle(t.Context(), &topoapi.Event{Kind: topoapi.EventLinkSymmetric, Detail: &topoapi.Event_Link{Link: link}}); err != nil {
		t.Fatal(err)
	}
	r.learn(map[linklayer.Peer]linklayer.MAC{peer: mac})
	return r
}

func (r *rig) Warn(_ context.Context, request *topoapi.WarnRequest, _ ...grpc.CallOption) (*topoapi.WarnResponse, error) {
	r.warnings = append(r.warnings, request.GetText())
	return &topoapi.WarnResponse{}, nil
}

func TestASteadyFloodRaisesOneEventAPeriod(t *testing.T) {
	const period = 10 * time.Second
	r := newRig(t, "budget = 500\nperiod = 10")
	for at := time.Duration(0); at < 5*period; at += pollInterval {
		err := r.review(t.Context(), map[linklayer.MAC]usage{mac: {offered: 1000, marked: period - at%period}, {3}: {offered: 500}})
		if err = errors.Join(err, r.loop.Advance(t.Context(), pollInterval)); err != nil {
			t.Fatal(err)
		}
	}
	if len(r.warnings) != 5 || !strings.Contains(r.warnings[0], "neighbour 10.0.0.2") {
		t.Errorf("warnings: %q", r.warnings)
	}
	if a := r.accounts(); len(a) != 2 || a[0].Neighbor.IsValid() || a[0].CutOff || !a[1].CutOff {
		t.Errorf("accounts: %+v", a)
	}
}

func TestAnExceptionGoesByEitherAddressAndOutlastsTheKernelsEntry(t *testing.T) {
	for _, address := range []string{"10.0.0.2", "10.1.0.2"} {
		r := newRig(t, sdk.Settings("neighbors.'"+address+"' = '1KiB'"))
		r.learn(map[linklayer.Peer]linklayer.MAC{})
		if p := r.policy(); p.budgetOf(mac).Bytes != 1024 || p.budgetOf(linklayer.MAC{3}).Bytes != 100<<20 || p.interfaces[0] != peer.Interface {
			t.Errorf("for %s: %+v", address, p)
		}
	}
}

func TestBadSettings(t *testing.T) {
	for settings, want := range map[sdk.Settings]string{
		"period = '1s'":          "period",
		"budget = 'lots'":        "unlimited",
		"neighbors.gateway = 10": "gateway",
	} {
		if _, err := Plugin().New(settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", settings, err)
		}
	}
}
