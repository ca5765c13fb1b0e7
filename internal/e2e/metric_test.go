package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// A diamond has two corners, joined by two relays.
const (
	nearCorner = iota
	leftRelay
	rightRelay
	farCorner
)

func diamond() *netjson.Graph {
	return netjson.New(4, [2]int{nearCorner, leftRelay}, [2]int{nearCorner, rightRelay}, [2]int{leftRelay, farCorner}, [2]int{rightRelay, farCorner})
}

// briskMetric shortens the waits that the simulator's tests cover at their defaults.
const briskMetric = "tc_interval = '2s'\n[plugins.metric]\ninterval = '300ms'\nsmoothing = '1s'\nmax_age = '10m'\n"

// stockDiamond has olsrd at the near corner. The others get briskMetric and their own lines.
func stockDiamond(t *testing.T, config func(*lab.Node) string) *mesh {
	t.Parallel()
	labtest.NeedOlsrd(t)
	m := newMesh(t, diamond())
	m.startStock(nearCorner, "")
	for _, i := range []int{leftRelay, rightRelay, farCorner} {
		m.start(i, briskMetric+config(m.Nodes[i]))
	}
	m.awaitRoutes()
	return m
}

// awaitRelay waits until the kernels of the corners reach the other corner through a relay.
func (m *mesh) awaitRelay(relay int, corners ...int) {
	m.t.Helper()
	await(m.t, func() error {
		for _, corner := range corners {
			if via, err := m.Nodes[corner].NextHop(m.Nodes[farCorner-corner]); via != m.Nodes[relay] {
				return fmt.Errorf("%v routes through %v, not %v: %w", m.Nodes[corner], via, m.Nodes[relay], err)
			}
		}
		return nil
	})
}

// shift has the routes of both corners on the left relay, and then moves them to
// the right one under a steady ping.
func (m *mesh) shift(move func()) {
	m.t.Helper()
	m.awaitRelay(leftRelay, nearCorner, farCorner)
	noneLost, start := m.keepPinging(nearCorner, farCorner), time.Now()
	move()
	m.awaitRelay(rightRelay, nearCorner, farCorner)
	m.t.Logf("both corners moved within %v", time.Since(start).Round(time.Millisecond))
	m.awaitSent(leftRelay, 2, wire.TypeLQHello) // the last pings on the old way may be slow
	noneLost()
}

func (m *mesh) feedSignal(from, to int, dBm string) {
	m.t.Helper()
	await(m.t, func() error {
		_, err := m.try(from, nil, "metric", "feed", m.Nodes[to].String(), "--signal", dBm)
		return err
	})
}

type shownCosts struct {
	Cost     float64
	Measured float64 `json:"measured_cost"`
}

func TestAMetricSwapMovesTheRoute(t *testing.T) {
	m := stockDiamond(t, func(*lab.Node) string { return "" })
	for _, relay := range []int{leftRelay, rightRelay} {
		m.feedSignal(relay, nearCorner, "-110")
		m.feedSignal(relay, farCorner, "-110")
	}
	m.run(rightRelay, "metric", "use", "signal")
	m.shift(func() {
		m.run(rightRelay, "metric", "use", "hop")
		m.run(leftRelay, "metric", "use", "signal")
	})
	awaitJSON(m, leftRelay, "show links", "a clean link at a cost of 32", func(links []shownCosts) bool {
		return slices.ContainsFunc(links, func(l shownCosts) bool { return l.Measured == 1 && l.Cost > 31 && l.Cost < 33 })
	})
	m.run(leftRelay, "plugin", "stop", "metric")
	awaitJSON(m, leftRelay, "show links", "ETX again", func(links []shownCosts) bool {
		return !slices.ContainsFunc(links, func(l shownCosts) bool { return l.Cost != l.Measured })
	})
}

func TestAFallingBatteryMovesTheRoute(t *testing.T) {
	battery := func(n *lab.Node) string { return filepath.Join(n.Dir, "battery") }
	m := stockDiamond(t, func(n *lab.Node) string {
		check(t, os.WriteFile(battery(n), []byte("100\n"), 0o644))
		return fmt.Sprintf("use = 'energy'\nenergy.battery = %q\n", battery(n))
	})
	charge := func(node int, percent string) {
		check(t, sdk.WriteFile(battery(m.Nodes[node]), []byte(percent), 0o644))
	}
	charge(rightRelay, "50\n")
	m.shift(func() { charge(leftRelay, "3\n") })

	awaitJSON(m, leftRelay, "show status", "a node that will not relay", func(s struct{ Willingness int }) bool { return s.Willingness == 0 })
	m.ping(nearCorner, m.Nodes[leftRelay].Addr)
	m.ping(farCorner, m.Nodes[leftRelay].Addr)
}

func TestASlowLinkMovesTheRoute(t *testing.T) {
	m := stockDiamond(t, func(*lab.Node) string { return "use = 'latency'\nlatency.good = '20ms'\n" })
	slowDown := func(relay int) (undo func() error) {
		undo, err := m.Link(m.Nodes[relay], m.Nodes[farCorner]).Delay(250 * time.Millisecond)
		check(t, err)
		t.Cleanup(func() { check(t, undo()) })
		return undo
	}
	speedUp := slowDown(rightRelay)
	awaitJSON(m, rightRelay, "show links", "the slow link", func(links []shownCosts) bool {
		return slices.ContainsFunc(links, func(l shownCosts) bool { return l.Cost > 20*l.Measured })
	})
	m.shift(func() {
		check(t, speedUp())
		slowDown(leftRelay)
	})
}

func TestReplacingTheRouterLosesNoPing(t *testing.T) {
	t.Parallel()
	const config = briskMetric + "use = 'signal'\n"
	m := formMesh(t, diamond(), config)
	// The left way costs 1 + 5.7, and the right 4 + 4.
	m.feedSignal(leftRelay, farCorner, "-85")
	m.feedSignal(nearCorner, rightRelay, "-80")
	m.feedSignal(rightRelay, farCorner, "-80")
	awaitJSON(m, nearCorner, "show topology", "three dear edges", func(edges []shownCosts) bool {
		return len(slices.DeleteFunc(edges, func(e shownCosts) bool { return e.Cost < 2 })) == 3
	})
	m.awaitRelay(leftRelay, nearCorner)
	noneLost := m.keepPinging(nearCorner, farCorner)
	for i := range m.Nodes {
		m.reload(i, config+"[plugins.router]\nalgorithm = 'widest'\n")
	}
	m.awaitRelay(rightRelay, nearCorner)
	awaitJSON(m, farCorner, "show status", "the widest router", func(s struct{ Router string }) bool { return s.Router == "widest" })
	noneLost()
}
