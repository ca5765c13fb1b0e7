package dns

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk/sdktest"
)

var phone = Entry{Name: "Büro (1.OG)", Service: "_sip._udp", Port: 5060, TXT: []string{"user=7", "hd"}}

const phoneName = `B\195\188ro\ \(1\.OG\)._sip._udp.mesh`

func TestNamesAndServicesResolveEverywhere(t *testing.T) {
	m := newMesh(t)
	a := m.join("10.0.0.1", named("Alpha"))
	a.add(Entry{Name: "WWW.mesh."})
	a.add(Entry{Name: "laser.office", Addresses: addrs("192.0.2.7", "2001:db8::7")})
	a.add(phone)
	a.add(Entry{Name: "Cam", Service: "_rtsp._tcp", Port: 554, Host: "192.0.2.9"})
	m.join("10.0.0.2", "")
	for question, answer := range map[string]string{
		"A aLPHa.MESH":                    "10.0.0.1",
		"A www.mesh":                      "10.0.0.1",
		"AAAA laser.office.mesh":          "2001:db8::7",
		"PTR 1.0.0.10.in-addr.arpa":       "alpha.mesh.",
		"PTR 7.2.0.192.in-addr.arpa":      "laser.office.mesh.",
		"PTR b._dns-sd._udp.mesh":         "mesh.",
		"PTR _services._dns-sd._udp.mesh": "_rtsp._tcp.mesh., _sip._udp.mesh.",
		"PTR _sip._udp.mesh":              phoneName + ".",
		"SRV " + phoneName:                "0 0 5060 alpha.mesh.",
		"TXT " + phoneName:                `"user=7" "hd"`,
		"SRV _sip._udp.mesh":              "0 0 5060 alpha.mesh.",
		"SRV cam._rtsp._tcp.mesh":         "0 0 554 192-0-2-9.addr.mesh.",
		"A 192-0-2-9.addr.mesh":           "192.0.2.9",
		"AAAA alpha.mesh":                 "NOERROR",
		"A office.mesh":                   "NOERROR",
		"A nobody.mesh":                   "NXDOMAIN",
		`A alpha\.mesh`:                   "REFUSED",
		"A notmesh":                       "REFUSED",
		"PTR 9.0.0.10.in-addr.arpa":       "REFUSED",
	} {
		m.want(question, answer)
	}
	_, err := a.command(CommandRemove, Entry{Name: "laser.office"})
	m.must(err)
	m.want("A office.mesh", "NXDOMAIN")
}

func TestARenameAcrossARestart(t *testing.T) {
	m := newMesh(t)
	a, _ := m.join("10.0.0.1", named("old")), m.join("10.0.0.2", "")
	a.add(phone)
	m.want("A old.mesh", "10.0.0.1")
	a.start(named("new"))
	m.want("A old.mesh", "NXDOMAIN")
	m.want("SRV "+phoneName, "0 0 5060 new.mesh.")
}

func TestAConflictHasOneWinnerAndBothOwnersKnow(t *testing.T) {
	m := newMesh(t)
	loser, winner := m.join("10.0.0.10", named("twin")), m.join("10.0.0.9", named("twin"))
	loser.add(phone)
	m.want("A twin.mesh", "10.0.0.9")
	m.want("SRV "+phoneName, "0 0 5060 10-0-0-10.addr.mesh.")
	for n, text := range map[*node]string{loser: "the other node wins", winner: "this node wins"} {
		if n.logs.FilterMessageSnippet(text).Len() != 1 {
			t.Errorf("%s logged %v", n.address, n.logs.All())
		}
		if list := n.plugin.list().Entries; list[1].Status != StatusWon || list[2].Status != StatusLost {
			t.Errorf("%s lists %+v", n.address, list)
		}
	}
	winner.add(Entry{Name: "www"})
	m.settle()
	if result, err := loser.command(CommandAdd, Entry{Name: "www"}); !strings.Contains(string(result), string(StatusLost)) {
		t.Errorf("adding a taken name: %s, %v", result, err)
	}
	winner.start(named("other"))
	m.want("A twin.mesh", "10.0.0.10")
	m.want("SRV "+phoneName, "0 0 5060 twin.mesh.")
}

func TestARenumberedNodeBeatsItsOldRecords(t *testing.T) {
	m := newMesh(t)
	a, _ := m.join("", named("alpha")), m.join("10.0.0.2", "")
	a.add(Entry{Name: "www"})
	if list := a.plugin.list().Entries; len(list) != 2 || list[1].Status != StatusWaiting {
		t.Errorf("without an address: %+v", list)
	}
	for _, address := range []string{"10.0.0.1", "10.0.0.7", "10.0.0.1"} {
		a.renumber(address)
		m.want("A www.mesh", address)
	}
	a.address = "10.0.0.8"
	a.start(named("alpha"))
	m.want("A alpha.mesh", "10.0.0.8")
	if a.logs.Len() != 0 {
		t.Errorf("logged %v", a.logs.All())
	}
}

func TestBadEntriesAreRefusedHereAndDroppedThere(t *testing.T) {
	bad := []Entry{
		{Name: "www", Addresses: addrs("127.0.0.1")}, {Name: "www", Addresses: addrs("224.0.0.1")},
		{Name: "www", Port: 80}, {Name: "x", Service: "_sip._udp"}, {Name: "x", Service: "sip", Port: 1},
		{Name: "x", Service: "_sip._udp", Port: 1, Host: "a b"}, {Name: "x", Service: "_sip._udp", Port: 1, TXT: []string{"a\nb"}},
	}
	for _, name := range []string{"", "<b>", `a"b`, "a;b", "a\nb", "a\x00b", strings.Repeat("a", 64)} {
		bad = append(bad, Entry{Name: name}, Entry{Name: name, Service: "_sip._udp", Port: 1})
	}
	for _, name := range []string{"localhost", "a..b", "-a", "_sip._udp", "*", "10.0.0.1", "1-2-3-4.addr", "\u212a"} {
		bad = append(bad, Entry{Name: name})
	}
	m := newMesh(t)
	n := m.join("10.0.0.1", "")
	for _, e := range bad {
		if _, err := n.command(CommandAdd, e); err == nil {
			t.Errorf("added %+v", e)
		}
		m.put("10.0.0.2", e.key(), (&claim{value: value{Version: recordVersion, Entry: e}}).encode())
	}
	m.put("10.0.0.2", "www", `{"v":1,"name":"other"}`)
	m.put("10.0.0.2", "www", `{"v":2,"name":"www"}`)
	m.put("10.0.0.2", "www", `[`)
	m.settle()
	if list := n.plugin.list(); len(list.Entries) != 0 || int(list.Dropped) != len(bad)+3 {
		t.Errorf("after %d bad records: %+v", len(bad)+3, list)
	}
}

func TestARefusedRecord(t *testing.T) {
	m := newMesh(t)
	a := m.join("10.0.0.1", "")
	a.refusal = errors.New("over budget")
	if _, err := a.command(CommandAdd, Entry{Name: "www"}); !errors.Is(err, a.refusal) {
		t.Errorf("add: %v", err)
	}
	a.start(named("alpha"))
	a.refusal = nil
	a.wait(retryPause)
	m.join("10.0.0.2", "")
	m.want("A alpha.mesh", "10.0.0.1")
	m.want("A www.mesh", "NXDOMAIN")
}

func TestAStateFileOfAnotherVersionIsLeftAlone(t *testing.T) {
	logic, _ := Plugin().New("")
	host := sdktest.NewHost(nil, &sdktest.Loop{})
	host.Store = sdktest.Store{savedFile.Name: []byte(`{"version":2}`)}
	if _, err := logic.Start(t.Context(), host); !strings.Contains(fmt.Sprint(err), "version 2") {
		t.Errorf("got %v", err)
	}
}

func TestBadSettings(t *testing.T) {
	for key, text := range map[string]string{
		"name": "localhost", "zone": "a b", "listen": "port 53", "upstream": "127.0.0.1", "hosts_file": "hosts", "nameservice": "yes",
	} {
		_, err := Plugin().New(sdk.Settings(fmt.Sprintf("%s = %q", key, text)))
		if bad, ok := errors.AsType[*sdk.SettingError](err); !ok || bad.Key != key {
			t.Errorf("%s: got %v", key, err)
		}
	}
}

// The oracle is who claims what: the lowest address wins, and nothing else is left.
func TestAllNodesAgreeAfterAnyHistory(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := newMesh(t)
		names := []string{"a", "b", "c", "x.c"}
		var own [3]string
		var added [3]map[string]bool
		for i := range own {
			m.join(fmt.Sprint("10.0.0.", i+1), "")
			added[i] = map[string]bool{}
		}
		for range rapid.IntRange(1, 40).Draw(t, "steps") {
			i, name := rapid.IntRange(0, 2).Draw(t, "node"), rapid.SampledFrom(names).Draw(t, "name")
			switch n, step := m.nodes[i], rapid.SampledFrom([]string{CommandAdd, CommandRemove, "rename", "lose state", "lag", "settle"}).Draw(t, "step"); step {
			case CommandAdd, CommandRemove:
				_, err := n.command(step, Entry{Name: name})
				if allowed := name != own[i] && (step == CommandAdd || added[i][name]); allowed != (err == nil) {
					t.Fatalf("%s %s: %v", step, name, err)
				} else if allowed {
					added[i][name] = step == CommandAdd
				}
			case "lose state":
				clear(n.store)
				clear(added[i])
				fallthrough
			case "rename":
				own[i] = name
				n.start(named(name))
			case "lag":
				n.snapshot()
			case "settle":
				m.settle()
			}
		}
		answers := map[string]string{"a": "NXDOMAIN", "b": "NXDOMAIN", "c": "NXDOMAIN", "x.c": "NXDOMAIN"}
		for i := len(own) - 1; i >= 0; i-- {
			for _, name := range names {
				if own[i] == name || added[i][name] {
					answers[name] = m.nodes[i].address
				}
			}
		}
		if answers["c"] == "NXDOMAIN" && answers["x.c"] != "NXDOMAIN" {
			answers["c"] = "NOERROR"
		}
		for _, name := range names {
			m.want("A "+name+".mesh", answers[name])
		}
	})
}
