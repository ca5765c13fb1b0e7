package e2e

import (
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// awaitRouter returns the ID of the node's router process, once it runs and is
// not the given one.
func (m *mesh) awaitRouter(node, not int) (pid int) {
	m.t.Helper()
	type plugin struct {
		Name, State string
		PID         int
	}
	awaitJSON(m, node, "plugin list", "a new router that runs", func(plugins []plugin) bool {
		return slices.ContainsFunc(plugins, func(p plugin) bool {
			pid = p.PID
			return p.Name == "router" && p.State == "running" && pid != not
		})
	})
	if !slices.Contains(m.daemons[node].Descendants(), pid) {
		m.t.Fatalf("process %d is not the daemon's", pid)
	}
	return pid
}

// proveRouting checks that news from the first node gets through a line.
func (m *mesh) proveRouting() {
	m.t.Helper()
	prefix := netip.MustParsePrefix("198.51.100.0/24")
	m.run(0, "prefix", "announce", prefix.String())
	for i := 1; i < len(m.Nodes); i++ {
		m.awaitRoute(i, prefix)
	}
}

// awaitGone waits until the processes have ended. A zombie has.
func awaitGone(t *testing.T, pids []int) {
	t.Helper()
	check(t, lab.AwaitEach(labtest.Context(t), pids, func(pid int) error {
		if stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)); err == nil && !strings.Contains(string(stat), ") Z ") {
			return fmt.Errorf("a process is left: %.40s", stat)
		}
		return nil
	}))
}

func TestKillingTheRouterLosesNoPing(t *testing.T) {
	t.Parallel()
	m := formMesh(t, netjson.Line(4), "")
	noneLost := m.keepPinging(0, 3)
	router := m.awaitRouter(1, 0)
	check(t, unix.Kill(router, unix.SIGKILL))
	m.awaitRouter(1, router)
	m.proveRouting()
	noneLost()
}

func TestStoppedRouterHoldsUpNothing(t *testing.T) {
	t.Parallel()
	m := formMesh(t, netjson.Line(3), "")
	noneLost := m.keepPinging(0, 2)
	check(t, unix.Kill(m.awaitRouter(1, 0), unix.SIGSTOP))
	m.awaitSent(1, 4, wire.TypeLQHello)
	noneLost()
	plugins := m.daemons[1].Descendants()
	check(t, m.daemons[1].Stop(labtest.Context(t)))
	awaitGone(t, plugins)
}

func TestRelayRestartLosesNoPing(t *testing.T) {
	t.Parallel()
	for name, loseState := range map[string]bool{"with its state": false, "without its state": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := formMesh(t, netjson.Line(6), "")
			noneLost := m.keepPinging(0, 5)
			m.awaitRouter(2, 0)
			relay := m.daemons[2]
			plugins := relay.Descendants()
			relay.Kill()
			if loseState {
				check(t, os.RemoveAll(relay.StateDir))
			}
			check(t, relay.Restart())
			awaitGone(t, plugins)

			// The mesh must believe the new life, and it the mesh.
			m.awaitRouter(2, 0)
			prefix := netip.MustParsePrefix("203.0.113.0/24")
			m.run(2, "prefix", "announce", prefix.String())
			m.awaitRoute(5, prefix)
			m.proveRouting()
			m.awaitSent(2, 6, wire.TypeLQHello)
			noneLost()
		})
	}
}

func TestSIGTERMRestoresTheKernel(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		graph *netjson.Graph
		// sysctls are values that would keep a mesh from forwarding.
		sysctls map[string]string
	}{
		"IPv4": {netjson.Line(3), map[string]string{
			"net.ipv4.ip_forward":         "0",
			"net.ipv4.conf.all.rp_filter": "1", "net.ipv4.conf.mesh0.rp_filter": "1",
			"net.ipv4.conf.all.send_redirects": "1", "net.ipv4.conf.mesh0.send_redirects": "1",
		}},
		"IPv6": {netjson.Line(3).IPv6(), map[string]string{"net.ipv6.conf.all.forwarding": "0"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := newMesh(t, c.graph)
			relay := m.Nodes[1]
			for name, value := range c.sysctls {
				check(t, relay.SetSysctl(name, value))
			}
			for i := range m.Nodes {
				m.start(i, "")
			}
			m.ping(0, m.Nodes[2].Addr)
			plugins := m.daemons[1].Descendants()

			check(t, m.daemons[1].Stop(labtest.Context(t)))
			if routes, err := relay.Routes(); err != nil || len(routes) > 0 {
				t.Errorf("routes are left: %v (%v)", routes, err)
			}
			for name, want := range c.sysctls {
				if got, err := relay.Sysctl(name); got != want {
					t.Errorf("%s is %q (%v), want %s", name, got, err, want)
				}
			}
			if _, err := os.Stat(m.daemons[1].Socket); err == nil {
				t.Error("the socket is left")
			}
			awaitGone(t, plugins)
			m.awaitNoRoute(0, lab.Host(m.Nodes[2].Addr))
		})
	}
}
