package dns_test

import (
	"encoding/json"
	"net/netip"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/dns"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func TestInstancesShareTheNameOfTheirType(t *testing.T) {
	w := sim.New(1)
	nodes := w.AddGraph(netjson.Line(3), sim.DefaultConfig(dns.Plugin(), magnetic.Plugin()))
	w.Run(10 * time.Second)
	call := func(node int, command, arguments string) []byte {
		response, err := nodes[node].Dial("test").CallPlugin(t.Context(), &topoapi.CallPluginRequest{Plugin: dns.Name, Command: command, Arguments: []byte(arguments)})
		if err != nil {
			t.Fatal(err)
		}
		w.Run(time.Second)
		return response.GetResult()
	}
	want := func(statuses ...dns.Status) {
		t.Helper()
		w.Run(time.Second)
		var list dns.List
		if err := json.Unmarshal(call(0, dns.CommandList, ""), &list); err != nil || len(list.Entries) != len(statuses) {
			t.Fatalf("got %+v, %v", list, err)
		}
		for i, entry := range list.Entries {
			if entry.Name != "wiki" || entry.Status != statuses[i] {
				t.Errorf("got %+v, want %s", entry, statuses[i])
			}
		}
	}
	anycast := netip.MustParseAddr("10.99.0.1")
	for _, n := range nodes[:2] {
		for _, offer := range []magnetic.Offer{{Service: "wiki", Address: anycast}, {Service: "plain"}, {Service: "7", Address: anycast}, {Service: "wpad", Address: anycast}} {
			if _, err := magnetic.NewClient(n.Dial("test")).Provide(t.Context(), offer); err != nil {
				t.Fatal(err)
			}
		}
	}
	want(dns.StatusOK, dns.StatusOK)
	call(2, dns.CommandAdd, `{"name":"wiki"}`)
	want(dns.StatusWon, dns.StatusLost, dns.StatusLost)
}
