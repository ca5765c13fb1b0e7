package e2e

import (
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

var firstKey, secondKey = strings.Repeat("5ec2e701", 8), strings.Repeat("5ec2e702", 8)

func keyConfig(required bool, keys ...string) string {
	return fmt.Sprintf("[authentication]\nrequire = %t\nkeys = ['%s']\n", required, strings.Join(keys, "', '"))
}

type keyStatus struct {
	Authentication string
	Keys           []struct {
		UsedBy    []string `json:"used_by"`
		NotUsedBy []string `json:"not_used_by"`
	}
	Drops []struct {
		Reason string
		Count  int
	}
}

// refused adds up the drops whose reason starts with the prefix.
func (s keyStatus) refused(prefix string) (count int) {
	for _, drop := range s.Drops {
		if strings.HasPrefix(drop.Reason, prefix) {
			count += drop.Count
		}
	}
	return count
}

func (s keyStatus) allUseAll() bool {
	for _, key := range s.Keys {
		if len(key.UsedBy) == 0 || len(key.NotUsedBy) > 0 {
			return false
		}
	}
	return len(s.Keys) > 0
}

func TestKeysAreAdoptedAndRotatedWithoutLoss(t *testing.T) {
	t.Parallel()
	const verbose = "log_level = 'debug'\n"
	m := formMesh(t, netjson.Line(3), verbose)
	noPingLost, noLinkLost, capture := m.keepPinging(0, 2), m.keepLinks(1), m.capture(1)
	for _, step := range []string{
		keyConfig(false, firstKey), keyConfig(true, firstKey), keyConfig(true, firstKey, secondKey), keyConfig(true, secondKey),
	} {
		for node := range m.Nodes {
			m.reload(node, verbose+step)
		}
		for node := range m.Nodes {
			if s := awaitJSON(m, node, "show status", "each key in use", keyStatus.allUseAll); s.refused("auth_") > 0 {
				t.Fatalf("%v has refused packets: %v", m.Nodes[node], s.Drops)
			}
		}
	}
	m.proveRouting()
	noLinkLost()

	m.daemons[1].Kill()
	check(t, m.daemons[1].Restart())
	awaitJSON(m, 1, "show status", "both neighbours", func(s keyStatus) bool { return s.allUseAll() && len(s.Keys[0].UsedBy) == 2 })
	prefix := netip.MustParsePrefix("203.0.113.0/24")
	m.run(2, "prefix", "announce", prefix.String())
	m.awaitRoute(0, prefix)
	noPingLost()

	m.rewrite(1, "authentication.keys = ["+secondKey+"]")
	_, refusal := m.try(1, nil, "reload")
	m.awaitLogLine(1, "refused to reload")
	status := m.run(1, "show", "status")
	if shown := fmt.Sprint(refusal, m.daemons[1].Log(), status, m.run(1, "show", "status", "--json")); strings.Contains(shown, "5ec2e7") {
		t.Errorf("a key shows in:\n%s", shown)
	}
	m.reload(1, "")
	m.awaitLogLine(1, "no longer required")

	file := filepath.Join(t.TempDir(), "mesh.pcap")
	check(t, capture.Save(file))
	decoded := m.run(1, "decode", file)
	for _, want := range []string{"required", "AUTH (191)", "counter 1\n", "challenge to " + m.Nodes[0].String(), "reply  nonce", "mac "} {
		if !strings.Contains(status+decoded, want) {
			t.Errorf("neither the status nor the capture shows %q", want)
		}
	}
}

func TestWrongKeysAndReplaysAreRefused(t *testing.T) {
	t.Parallel()
	const judge, member, wrong, unsigned = 0, 1, 2, 3
	m := newMesh(t, netjson.New(4, [2]int{judge, member}, [2]int{judge, wrong}, [2]int{judge, unsigned}))
	capture, gone := m.capture(member), netip.MustParsePrefix("198.51.100.0/24")
	m.start(judge, keyConfig(true, firstKey))
	m.start(member, fmt.Sprintf("prefixes = [%q]\n", gone)+keyConfig(true, firstKey))
	m.start(wrong, keyConfig(true, secondKey))
	m.start(unsigned, "")
	m.awaitRoute(judge, gone)
	check(t, m.daemons[member].Stop(labtest.Context(t)))
	m.awaitNoRoute(judge, gone)

	recording := slices.DeleteFunc(capture.Packets(), func(p lab.Packet) bool { return p.From != m.Nodes[member].Addr })
	var conn net.Conn
	check(t, m.Nodes[member].Do(func() (err error) {
		conn, err = net.DialUDP("udp4", &net.UDPAddr{IP: m.Nodes[member].Addr.AsSlice()}, &net.UDPAddr{IP: net.IPv4bcast, Port: wire.Port})
		return err
	}))
	defer func() { _ = conn.Close() }()
	replay := func(reason string) {
		before := awaitJSON(m, judge, "show status", "both strangers", func(s keyStatus) bool {
			return s.refused("auth_wrong_key") > 0 && s.refused("auth_unsigned") > 0
		})
		for _, p := range recording {
			_, err := conn.Write(p.Data)
			check(t, err)
		}
		awaitJSON(m, judge, "show status", reason, func(s keyStatus) bool { return s.refused(reason) == before.refused(reason)+len(recording) })
		if routes, links := m.run(judge, "show", "routes", "--json"), m.run(judge, "show", "links"); routes != "[]\n" || strings.Contains(links, " symmetric") {
			t.Errorf("after %s:\n%s%s", reason, routes, links)
		}
	}
	replay("auth_replayed")
	m.daemons[judge].Kill()
	check(t, m.daemons[judge].Restart())
	replay("auth_unconfirmed")
	m.awaitLogLine(judge, "packets from "+m.Nodes[wrong].String())
}

func TestStockIgnoresTheTrailer(t *testing.T) {
	t.Parallel()
	labtest.NeedOlsrd(t)
	for name, c := range map[string]struct {
		graph *netjson.Graph
		ours  string
	}{"IPv4": {netjson.New(3, [2]int{0, 1}), ""}, "IPv6": {netjson.New(3, [2]int{0, 1}).IPv6(), lab.IPv6Config}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := newMesh(t, c.graph)
			// olsrd leaks a message with a TTL of 1 from one wired link to another.
			alias := m.addExtras(1).alias
			_, err := m.Connect(m.Nodes[1].Interfaces[1], m.Nodes[2].Mesh())
			check(t, err)
			wired, err := m.Nodes[1].Interfaces[1].Capture()
			check(t, err)
			defer wired.Close()
			radio := m.capture(1)
			m.start(0, c.ours+keyConfig(false, firstKey))
			m.startStock(1, fmt.Sprintf("MainIp %v\nInterfaceDefaults {\nMode \"ether\"\n}\n", m.Nodes[1]))
			m.start(2, c.ours+keyConfig(false, firstKey))
			m.awaitRoutes()
			m.ping(0, m.Nodes[2].Addr)
			m.awaitSent(0, 3, wire.TypeLQHello)

			sent := append(capturedMessages(t, radio, m.Nodes[1]), capturedMessages(t, wired, &lab.Node{Addr: alias})...)
			if slices.ContainsFunc(sent, func(message wire.Message) bool { return message.Type == wire.TypeTrailer }) {
				t.Error("olsrd relayed a trailer")
			}
			awaitJSON(m, 0, "show status", "olsrd without the key", func(s keyStatus) bool {
				return s.Authentication == "optional" && slices.Equal(s.Keys[0].NotUsedBy, []string{m.Nodes[1].String()})
			})
		})
	}
}
