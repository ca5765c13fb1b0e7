package e2e

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

func TestDataCrossesLinksOfDifferentMTU(t *testing.T) {
	t.Parallel()
	// Node 0 fills its packets, so what node 1 relays does not fit the cable to node 2.
	const wide = "[buckets]\nfragment_threshold = 1400\n"
	halves := func() *netjson.Graph { return netjson.New(4, [2]int{0, 1}, [2]int{2, 3}) }
	for name, tt := range map[string]struct {
		graph  *netjson.Graph
		near   string
		mtu    uint32
		config string
	}{
		"IPv4":           {halves(), "10.78.0.2", 576, wide},
		"IPv6 with keys": {halves().IPv6(), "fd78::2", 1280, "ip_version = 6\n" + wide + keyConfig(true, firstKey)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m, addr := newMesh(t, tt.graph), netip.MustParseAddr(tt.near)
			near, err := m.Nodes[1].AddInterface("eth0", addr)
			check(t, err)
			far, err := m.Nodes[2].AddInterface("eth0", addr.Next())
			check(t, err)
			check(t, near.SetMTU(tt.mtu))
			check(t, far.SetMTU(tt.mtu))
			_, err = m.Connect(near, far)
			check(t, err)

			early, late, update, private := randomPayload(20_000), randomPayload(20_000), randomPayload(5000), randomPayload(20_000)
			m.start(0, tt.config)
			await(t, func() error {
				_, err := m.try(0, early, "publish", "7800", "--key", "early")
				return err
			})
			for i := 1; i < len(m.Nodes); i++ {
				m.start(i, tt.config)
			}
			m.awaitRoutes()
			subscriber := m.subscribe(3, goldService)
			subscriber.expect(t, early)
			m.publish(0, goldService, late, "--key", "late")
			subscriber.expect(t, early, late)
			m.publish(0, goldService, update)
			subscriber.expect(t, early, late, update)
			m.publish(0, goldService, private, "--to", m.Nodes[3].String())
			subscriber.expect(t, early, late, update, private)

			if _, err := m.try(0, randomPayload(1<<20), "publish", "7801", "--key", "huge"); err == nil {
				t.Error("a record beyond the limit was taken")
			}
			m.awaitKeys(3, "early", "late")
		})
	}
}

func TestStatusTellsWantedRoutesFromInstalledOnes(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.Line(3))
	theirs := fmt.Sprintf("%v dev mesh0 proto static metric 2", m.Nodes[2].Addr)
	m.awaitIP(0, "route add "+theirs, "")
	for i := range m.Nodes {
		m.start(i, "[kernel]\nmetric = 2\n")
	}
	type status struct {
		Wanted    int `json:"routes_wanted"`
		Installed int `json:"routes_installed"`
	}
	m.awaitLogLine(0, "another program has a route")
	awaitJSON(m, 0, "show status", "one of two routes installed", func(s status) bool { return s == status{2, 1} })
	m.awaitIP(0, "route del "+theirs, "")
	awaitJSON(m, 0, "show status", "both routes installed", func(s status) bool { return s == status{2, 2} })
}

func TestADaemonRoutesWithoutItsBadPlugins(t *testing.T) {
	t.Parallel()
	m := formMesh(t, netjson.Line(2), "[plugins.dns]\nnameservice = 'sometimes'\n[plugins.nonesuch]\n")
	m.awaitRoute(0, lab.Host(m.Nodes[1].Addr))
	m.awaitLogLine(0, "nonesuch")
	m.awaitLogLine(0, "plugins.dns.nameservice")
}
