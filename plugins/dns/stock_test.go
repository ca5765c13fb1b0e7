package dns

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/olsrd-go/olsrd-go/plugins/dns/internal/nameservice"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

var stockAddr = netip.MustParseAddr("10.0.0.1")

func stockHost(name string) nameservice.Entry {
	return nameservice.Entry{Kind: nameservice.Host, Text: name, Address: stockAddr}
}

func stockService(line string) nameservice.Entry {
	return nameservice.Entry{Kind: nameservice.Service, Text: line}
}

func (n *node) hear(native bool, entries ...nameservice.Entry) {
	body := nameservice.Marshal(stockAddr, entries, 1<<16)[0]
	if !native {
		clear(body[len(body)-12:])
	}
	n.handle(&topoapi.Event{Kind: topoapi.EventMessageReceived, Detail: &topoapi.Event_Message{Message: &topoapi.Message{
		Type: nameservice.MessageType, Originator: stockAddr.String(), Validity: durationpb.New(10 * time.Minute), Body: body,
	}}})
}

func TestStockEntriesComeAndGo(t *testing.T) {
	m := newMesh(t)
	n := m.join("10.0.0.2", named("alpha"))
	n.hear(false, stockHost("Old"), stockHost("alpha"), stockHost("<b>"), stockService("http://old.olsr:80/wiki|tcp|Our wiki"), stockService("http://"))
	m.want("A old.mesh", "10.0.0.1")
	m.want("A alpha.mesh", "10.0.0.2")
	m.want(`SRV our\ wiki._http._tcp.mesh`, "0 0 80 old.mesh.")
	m.want(`TXT our\ wiki._http._tcp.mesh`, `"path=/wiki"`)
	if n.plugin.dropped != 2 {
		t.Errorf("dropped %d", n.plugin.dropped)
	}
	n.wait(9 * time.Minute)
	n.hear(false, stockHost("new"))
	n.snapshot()
	n.wait(9 * time.Minute)
	m.want("A old.mesh", "NXDOMAIN")
	m.want("A new.mesh", "10.0.0.1")
	n.wait(time.Minute)
	m.want("A new.mesh", "NXDOMAIN")
}

func TestAnnouncementsNeedAStockListener(t *testing.T) {
	m := newMesh(t)
	n := m.join("10.0.0.2", named("alpha"))
	n.add(Entry{Name: "Wiki", Service: "_http._tcp", Port: 80, TXT: []string{"path=/w"}})
	n.hear(true, stockHost("native"))
	n.wait(time.Hour)
	m.want("A native.mesh", "NXDOMAIN")
	if len(n.messages) != 0 {
		t.Fatalf("sent %v in a pure mesh", n.messages)
	}

	n.hear(false)
	n.wait(announceJitter)
	if len(n.messages) != 1 {
		t.Fatalf("sent %v to a new stock node", n.messages)
	}
	sent, err := nameservice.Parse(n.plugin.self, n.messages[0].Body)
	want := []nameservice.Entry{
		{Kind: nameservice.Host, Text: "alpha", Address: n.plugin.self},
		{Kind: nameservice.Service, Text: "http://10.0.0.2:80/w|tcp|Wiki", Address: netip.IPv4Unspecified()},
	}
	if err != nil || !sent.Native || !slices.Equal(sent.Entries, want) {
		t.Errorf("sent %+v, %v", sent, err)
	}
	if n.wait(time.Hour); len(n.messages) < 5 || len(n.messages) > 7 || n.loop.Pending() != 0 {
		t.Errorf("%d messages in the stock node's 10 minutes, and %d timers after", len(n.messages), n.loop.Pending())
	}

	always := m.join("10.0.0.3", named("beta")+`nameservice = "always"`)
	if always.wait(announceGap + announceJitter); len(always.messages) != 1 {
		t.Errorf("sent %v when set to always", always.messages)
	}
}

func FuzzStockTextIsSafe(f *testing.F) {
	f.Add("alpha", "http://alpha.olsr:80/x?y=1|tcp|Büro (1.OG)")
	f.Add("a\nb", "sip://[fd00::1]:5060|udp|x")
	f.Fuzz(func(t *testing.T, host, service string) {
		n := newMesh(t).join("10.0.0.2", "")
		n.hear(false, stockHost(host), stockService(service))
		lines := func(text []byte) int {
			return len(slices.DeleteFunc(text, func(b byte) bool { return b >= ' ' || b == '\t' }))
		}
		winners := n.plugin.index.sortedWinners()
		if got, empty := lines(append(hostsText(winners, "mesh"), servicesText(winners, "mesh")...)),
			lines(append(hostsText(nil, "mesh"), servicesText(nil, "mesh")...)); got != empty+len(winners) {
			t.Fatalf("%d entries take %d lines", len(winners), got-empty)
		}
		for name := range n.plugin.index.names {
			answers, _ := n.plugin.index.lookup(name, dns.TypeANY)
			if _, err := (&dns.Msg{Answer: answers}).Pack(); err != nil {
				t.Fatalf("%s: %v", name, err)
			}
		}
	})
}
