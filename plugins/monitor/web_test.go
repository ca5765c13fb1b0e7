package monitor

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func TestMetrics(t *testing.T) {
	text := string(metrics(&mirror.State{
		Status: &topoapi.Status{
			RoutesWanted: 7,
			Traffic:      []*topoapi.Traffic{{Type: 201, Name: "LQ_HELLO", SentBytes: 1 << 40}},
			Drops:        []*topoapi.Drop{{Reason: "a \"b\"\n\\", Count: 2}},
		},
		Links:    []*topoapi.Link{{Interface: "w0", RemoteAddress: "10.0.0.2", Neighbor: "10.0.0.3", Cost: math.Inf(1)}},
		Services: []*topoapi.Service{{Id: 9, Received: 3}},
		Plugins:  []*topoapi.Plugin{{Name: "dns", State: topoapi.PluginState_PLUGIN_STATE_BACKOFF, Restarts: 4}},
	}))
	for _, line := range []string{
		`# TYPE olsrd_routes_wanted gauge`,
		`olsrd_routes_wanted 7`,
		`# TYPE olsrd_drops_total counter`,
		`olsrd_drops_total{reason="a \"b\"\n\\"} 2`,
		`olsrd_message_sent_bytes_total{type="201",name="LQ_HELLO"} 1099511627776`,
		`olsrd_link_cost{interface="w0",remote="10.0.0.2",neighbor="10.0.0.3"} +Inf`,
		`olsrd_service_received_total{service="9"} 3`,
		`olsrd_plugin_up{plugin="dns"} 0`,
		`olsrd_plugin_restarts_total{plugin="dns"} 4`,
	} {
		if !strings.Contains(text, "\n"+line+"\n") {
			t.Errorf("no line %s in:\n%s", line, text)
		}
	}
}

func TestKindsOfEvents(t *testing.T) {
	kinds, err := parseKinds("mpr, Route-Removed")
	want := []topoapi.EventKind{topoapi.EventMPRChosen, topoapi.EventMPRDropped, topoapi.EventRouteRemoved}
	if err != nil || !slices.Equal(kinds, want) {
		t.Errorf("got %v, %v", kinds, err)
	}
	if _, err := parseKinds("lin"); err == nil || !strings.Contains(err.Error(), "link_lost") {
		t.Errorf("the error does not list the events: %v", err)
	}
}

// To the daemon no kinds mean all, applications' data included.
func FuzzKindsNeverReachData(f *testing.F) {
	for _, list := range []string{"", ",", "bucket", "record_changed", "_", "link,tc"} {
		f.Add(list)
	}
	f.Fuzz(func(t *testing.T, list string) {
		kinds, err := parseKinds(list)
		if err == nil && len(kinds) == 0 || slices.Contains(kinds, topoapi.EventBucketReceived) ||
			slices.Contains(kinds, topoapi.EventRecordChanged) {
			t.Errorf("got %v", kinds)
		}
	})
}
