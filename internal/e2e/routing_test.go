package e2e

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

// awaitShortestPaths waits until every next hop is one hop nearer to its goal.
func (m *mesh) awaitShortestPaths() {
	m.t.Helper()
	await(m.t, func() error {
		for to, dst := range m.Nodes {
			hops := map[*lab.Node]int{}
			for i, distance := range m.Graph.Distances(to) {
				hops[m.Nodes[i]] = distance
			}
			for _, n := range m.Nodes {
				if n == dst {
					continue
				}
				if next, err := n.NextHop(dst); err != nil || hops[next] != hops[n]-1 {
					return errors.Join(fmt.Errorf("%v goes to %v by way of %v", n, dst, next), err)
				}
			}
		}
		return nil
	})
}

func TestRoutesAreShortestAndCarryPings(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		graph  *netjson.Graph
		config string
	}{
		"no file":      {netjson.Ring(5), ""},
		"IPv6":         {netjson.Ring(5).IPv6(), lab.IPv6Config},
		"rfc3626 IPv6": {netjson.Ring(5).IPv6(), lab.IPv6Config + `dialect = "rfc3626"`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := formMesh(t, c.graph, c.config)
			m.awaitShortestPaths()
			for _, n := range m.Nodes[1:] {
				m.ping(0, n.Addr)
			}
		})
	}
}

func TestSilentCutHeals(t *testing.T) {
	t.Parallel()
	m := formMesh(t, netjson.Ring(6), "")
	m.awaitShortestPaths()
	link := m.Link(m.Nodes[1], m.Nodes[2])
	check(t, link.Cut())
	m.ping(0, m.Nodes[2].Addr)
	if route := m.awaitRoute(0, lab.Host(m.Nodes[2].Addr)); route.Gateway != m.Nodes[5].Addr {
		t.Errorf("pings pass, but the route is %+v", route)
	}
	check(t, link.Mend())
	m.awaitShortestPaths()
}

func TestCarrierAndAddressComeAndGo(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.Line(3))
	radio, first := m.Nodes[2].Mesh(), m.Nodes[2].Addr
	check(t, radio.SetAddress(netip.Addr{}))
	for i := range m.Nodes {
		m.start(i, "")
	}
	m.ping(0, m.Nodes[1].Addr)
	check(t, radio.SetAddress(first))
	m.ping(0, first)

	check(t, radio.SetCarrier(false))
	m.awaitNoRoute(2, lab.Host(m.Nodes[0].Addr))
	m.awaitNoRoute(0, lab.Host(first))
	check(t, radio.SetCarrier(true))
	m.ping(0, first)

	second := netip.MustParseAddr("10.77.9.9")
	check(t, radio.SetAddress(second))
	m.ping(0, second)
	m.awaitNoRoute(0, lab.Host(first))
}

func TestSeveralInterfaces(t *testing.T) {
	t.Parallel()
	// Node 1 hears node 0 on mesh0, and node 2 on a cable.
	m := newMesh(t, netjson.New(4, [2]int{0, 1}, [2]int{2, 3}))
	near, err := m.Nodes[1].AddInterface("eth0", netip.MustParseAddr("10.78.0.2"))
	check(t, err)
	far, err := m.Nodes[2].AddInterface("eth0", netip.MustParseAddr("10.78.0.3"))
	check(t, err)
	_, err = m.Connect(near, far)
	check(t, err)
	for i := range m.Nodes {
		m.start(i, "")
	}
	m.awaitRoutes()
	if route := m.awaitRoute(1, lab.Host(m.Nodes[3].Addr)); route.Interface != "eth0" || route.Gateway != far.Addr {
		t.Errorf("the route across the cable is %+v", route)
	}
	m.ping(0, m.Nodes[3].Addr)
	m.ping(0, far.Addr)
	m.ping(3, near.Addr)

	subscriber, payload := m.subscribe(3, goldService), randomPayload(5000)
	m.publish(0, goldService, payload)
	subscriber.expect(t, payload)
}

func TestAnnouncedPrefix(t *testing.T) {
	t.Parallel()
	m := formMesh(t, netjson.Line(3), "")
	prefix := netip.MustParsePrefix("192.0.2.0/24")
	check(t, m.Nodes[2].AddLocalAddress(prefix.Addr().Next()))
	m.run(2, "prefix", "announce", prefix.String())
	m.ping(0, prefix.Addr().Next())
	m.run(2, "prefix", "withdraw", prefix.String())
	m.awaitNoRoute(0, prefix)
}

func TestLeipzig(t *testing.T) {
	if os.Getenv("OLSRD_GO_LARGE") == "" {
		t.Skip("runs 210 daemons; set OLSRD_GO_LARGE=1 for that")
	}
	g, err := netjson.Load("../../../shared/topologies/leipzig.json")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("the reference topologies are not beside the repository")
	}
	check(t, err)
	m := newMesh(t, g)
	start := time.Now()
	for i := range m.Nodes {
		m.start(i, "")
	}
	launched := time.Now()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	check(t, lab.AwaitRoutes(ctx, m.Nodes...))
	t.Logf("launching took %v, and all routes were there %v later", launched.Sub(start), time.Since(launched))
	edge, _ := g.Farthest(0)
	for _, n := range m.Nodes {
		m.ping(edge, n.Addr)
	}
}
