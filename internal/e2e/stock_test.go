package e2e

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// extras are a node's second address (MID), and a network that it announces (HNA).
type extras struct {
	alias  netip.Addr
	prefix netip.Prefix
}

func (m *mesh) addExtras(node int) extras {
	m.t.Helper()
	alias, prefix := fmt.Sprintf("10.78.0.%d", node+1), fmt.Sprintf("10.99.%d.0/24", node+1)
	if m.Nodes[node].Addr.Is6() {
		alias, prefix = fmt.Sprintf("fd78::%d", node+1), fmt.Sprintf("fd99:%d::/64", node+1)
	}
	e := extras{netip.MustParseAddr(alias), netip.MustParsePrefix(prefix)}
	_, err := m.Nodes[node].AddInterface("mesh1", e.alias)
	check(m.t, err)
	check(m.t, m.Nodes[node].AddLocalAddress(e.prefix.Addr().Next()))
	return e
}

func TestLineThatAlternatesWithStock(t *testing.T) {
	t.Parallel()
	labtest.NeedOlsrd(t)
	const ourRFC, stockRFC = "dialect = \"rfc3626\"\n", "LinkQualityLevel 0\n"
	for name, c := range map[string]struct {
		graph       *netjson.Graph
		ours, stock string
	}{
		"lq IPv4":      {netjson.Line(5), "", ""},
		"lq IPv6":      {netjson.Line(5).IPv6(), lab.IPv6Config, ""},
		"rfc3626 IPv4": {netjson.Line(5), ourRFC, stockRFC},
		"rfc3626 IPv6": {netjson.Line(5).IPv6(), lab.IPv6Config + ourRFC, stockRFC},
		"etx_ffeth":    {netjson.Line(5), "lq_algorithm = \"etx_ffeth\"\n", "LinkQualityAlgorithm \"etx_ffeth\"\n"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := newMesh(t, c.graph)
			ours, theirs := m.addExtras(0), m.addExtras(3)
			m.start(0, c.ours+fmt.Sprintf("prefixes = [%q]\n", ours.prefix))
			m.startStock(1, c.stock)
			m.start(2, c.ours)
			m.startStock(3, c.stock+fmt.Sprintf("MainIp %v\nHna%d {\n%v\n}\n", m.Nodes[3], wire.FamilyOf(theirs.alias), theirs.prefix))
			m.start(4, c.ours)
			m.awaitRoutes()
			m.ping(0, m.Nodes[4].Addr)
			for from, e := range map[int]extras{3: ours, 0: theirs} {
				m.ping(from, e.alias)
				m.ping(from, e.prefix.Addr().Next())
			}

			subscriber, payload, record := m.subscribe(4, goldService), randomPayload(20<<10), []byte("a record")
			m.publish(0, goldService, payload)
			subscriber.expect(t, payload)
			m.publish(0, goldService, record, "--key", "motd")
			subscriber.expect(t, payload, record)
			check(t, lab.AwaitRoutes(labtest.Context(t), m.Nodes...))
		})
	}
}

func TestRecordsAndUnicastCrossAStockRelay(t *testing.T) {
	t.Parallel()
	labtest.NeedOlsrd(t)
	m := newMesh(t, netjson.Line(3))
	m.start(0, "")
	m.awaitKeys(0)
	// Nobody hears these being flooded, so the latecomer has to fetch them.
	m.publish(0, goldService, randomPayload(5000), "--key", "early")
	m.publish(0, goldService, []byte("x"), "--key", "gone")
	m.awaitSent(0, 2, wire.TypeLQHello)
	m.startStock(1, "")
	m.start(2, "")
	m.awaitKeys(2, "early", "gone")
	m.publish(0, goldService, nil, "--key", "gone", "--delete")
	m.awaitKeys(2, "early")

	m.awaitRoutes()
	subscriber, payload := m.subscribe(0, goldService+1), randomPayload(5000)
	m.publish(2, goldService+1, payload, "--to", m.Nodes[0].String())
	subscriber.expect(t, payload)
}

type nodeStatus struct {
	Carriage   string
	TCInterval float64 `json:"tc_interval_seconds"`
}

func TestInlineGivesWayToAStockNeighbor(t *testing.T) {
	t.Parallel()
	labtest.NeedOlsrd(t)
	m := newMesh(t, netjson.Line(4))
	for _, i := range []int{0, 1, 3} {
		m.start(i, "[buckets]\ncarriage = \"inline\"\n")
	}
	m.ping(0, m.Nodes[1].Addr)
	awaitJSON(m, 1, "show status", "inline", func(s nodeStatus) bool { return s.Carriage == "inline" })

	m.startStock(2, "")
	m.awaitRoutes()
	awaitJSON(m, 1, "show status", "message", func(s nodeStatus) bool { return s.Carriage == "message" })
	if log := m.daemons[1].Log(); !strings.Contains(log, "inline") || !strings.Contains(log, m.Nodes[2].String()) {
		t.Error("no warning names the stock neighbour and the setting")
	}
	capture, subscriber, payload := m.capture(2), m.subscribe(3, goldService), randomPayload(5000)
	m.publish(0, goldService, payload)
	subscriber.expect(t, payload)
	for _, message := range capturedMessages(t, capture, m.Nodes[1]) {
		if twoLinks := wire.TCHeaderSize + 2*wire.IPv4.EntrySize(wire.TypeLQTC); message.Type == wire.TypeLQTC && len(message.Body) > twoLinks {
			t.Fatalf("olsrd was sent a TC of %v with %d bytes, which it reads as false links", message.Originator, len(message.Body))
		}
	}
}

func TestStockJoinsAQuietMesh(t *testing.T) {
	t.Parallel()
	labtest.NeedOlsrd(t)
	m := newMesh(t, netjson.Line(5))
	for i := range 4 {
		m.start(i, "")
	}
	awaitJSON(m, 0, "show status", "TCs slowed down", func(s nodeStatus) bool { return s.TCInterval > 5 })
	m.startStock(4, "")
	m.awaitRoutes()
	m.ping(4, m.Nodes[0].Addr)
}
