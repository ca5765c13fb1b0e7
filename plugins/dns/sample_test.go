package dns

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

var (
	sampleHost    = Entry{Name: "printer", Addresses: addrs("10.1.0.9", "fd00::9")}
	sampleService = Entry{Name: "Front Désk", Service: "_sip._udp", Host: "printer", Port: 5060, TXT: []string{"floor=1", "staffed"}}
	sampleLife    = life{Node: 2569511209, Moves: 1}
)

func TestStoredSampleOfEntriesAndRecords(t *testing.T) {
	m := newMesh(t)
	n := m.join("10.0.0.2", named("roof"))
	n.store["entries.json"] = sample.Read(t, "v1/entries.json")
	n.start(named("roof"))
	sample.Opened(t, saved{life: sampleLife, Address: addrs("10.0.0.2")[0], Entries: []Entry{sampleHost, sampleService}}, n.plugin.saved, nil)

	for name, want := range map[string]value{
		"v1/record-node.json":    {Version: 1, Entry: Entry{Name: "roof"}, Primary: true, life: sampleLife},
		"v1/record-host.json":    {Version: 1, Entry: sampleHost, life: sampleLife},
		"v1/record-service.json": {Version: 1, Entry: sampleService, life: sampleLife},
	} {
		key := strings.TrimSuffix(strings.ToLower(want.Name)+"."+want.Service, ".")
		frozen := sample.Sent(t, name, m.records["10.0.0.2 "+key].GetValue())
		got, err := decodeValue(&topoapi.Record{Key: key, Value: frozen})
		sample.Opened(t, want, got, err)
	}
}

func TestStoredSampleOfSettings(t *testing.T) {
	want, _ := parseSettings("")
	want.Name, want.Zone, want.Nameservice, want.VerifiedNames, want.ShortNames = "roof", "olsr", "always", true, true
	want.Listen, want.listen = ":5300", netip.MustParseAddrPort("[::]:5300")
	want.Upstream, want.upstream = "10.0.0.53", netip.MustParseAddrPort("10.0.0.53:53")
	want.HostsFile, want.ServicesFile, want.SighupPIDFile = "/run/hosts_olsr", "/run/services_olsr", "/run/dnsmasq.pid"
	want.Hosts, want.Services = []configuredHost{{"printer", "10.1.0.9"}}, []string{"http://roof.olsr:80/status|tcp|Status page"}
	want.entries = []Entry{
		{Name: "printer", Addresses: addrs("10.1.0.9")},
		{Name: "Status page", Service: "_http._tcp", Host: "roof", Port: 80, TXT: []string{"path=/status"}},
	}
	got, err := parseSettings(sdk.Settings(sample.Read(t, "v1/settings.toml")))
	sample.Opened(t, want, got, err)
}
