package e2e

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

func (m *mesh) rewrite(node int, config string) {
	m.t.Helper()
	check(m.t, os.WriteFile(m.daemons[node].ConfigPath, []byte(config), 0o600))
}

func (m *mesh) reload(node int, config string) {
	m.t.Helper()
	m.rewrite(node, config)
	m.run(node, "reload")
}

func (m *mesh) awaitLogLine(node int, text string) {
	m.t.Helper()
	await(m.t, func() error {
		if !strings.Contains(m.daemons[node].Log(), text) {
			return fmt.Errorf("%v has not logged %q", m.Nodes[node], text)
		}
		return nil
	})
}

// startFromFile is start without interfaces on the command line.
func (m *mesh) startFromFile(node int, config string) {
	m.t.Helper()
	n := m.Nodes[node]
	d := &lab.Daemon{Socket: filepath.Join(n.Dir, "api.sock"), ConfigPath: filepath.Join(n.Dir, "olsrd-go.toml")}
	m.daemons[node] = d
	m.rewrite(node, config)
	var err error
	d.Process, err = n.Start("olsrd-go", labtest.Binary(m.t), "run", "--socket", d.Socket, "--config", d.ConfigPath)
	check(m.t, err)
}

// keepLinks returns a function that fails the test if the node has lost a link since.
func (m *mesh) keepLinks(node int) (noneLost func()) {
	m.t.Helper()
	watch := startInBackground(m.t, m.command(node, "watch", "link_lost"))
	watch.awaitText(m.t, "snapshot_end")
	return func() {
		m.t.Helper()
		if out := watch.output(); strings.Contains(out, "link_lost") {
			m.t.Errorf("%v lost a link:\n%s", m.Nodes[node], out)
		}
	}
}

func TestReloadLosesNoPing(t *testing.T) {
	t.Parallel()
	const first, second = "[[interface]]\nname = 'mesh0'\n", "[[interface]]\nname = 'mesh1'\n"
	// The last node has no link until the relay's second interface is joined to it.
	m := newMesh(t, netjson.New(4, [2]int{0, 1}, [2]int{1, 2}))
	spare, err := m.Nodes[1].AddInterface("mesh1", netip.MustParseAddr("10.78.0.2"))
	check(t, err)
	_, err = m.Connect(spare, m.Nodes[3].Mesh())
	check(t, err)
	for _, i := range []int{0, 2, 3} {
		m.start(i, "")
	}
	m.startFromFile(1, "log_level = 'error'\n"+first)
	check(t, lab.AwaitRoutes(labtest.Context(t), m.Nodes[:3]...))
	noPingLost, noLinkLost, router := m.keepPinging(0, 2), m.keepLinks(0), m.awaitRouter(1, 0)

	prefix, newcomer := netip.MustParsePrefix("198.51.100.0/24"), lab.Host(m.Nodes[3].Addr)
	m.rewrite(1, fmt.Sprintf("prefixes = [%q]\nhello_interval = '250ms'\n", prefix)+first+second+dnsConfig("relay"))
	check(t, m.daemons[1].Signal(unix.SIGHUP))
	m.awaitLogLine(1, "reloaded the settings")
	m.awaitRoute(0, prefix)
	m.awaitRoute(0, newcomer)
	m.ping(0, m.Nodes[3].Addr)
	capture := m.capture(1)
	m.awaitSent(1, 2, wire.TypeLQHello)
	for _, message := range capturedMessages(t, capture, m.Nodes[1]) {
		var hello wire.Hello
		if message.Type == wire.TypeLQHello && (hello.Decode(wire.IPv4, message) != nil || hello.Interval.Duration().Seconds() != 0.25) {
			t.Errorf("a HELLO states the interval %v", hello.Interval.Duration())
		}
	}
	awaitName := func(name string) {
		await(t, func() error {
			if out, err := m.try(1, nil, "dns", "list"); err != nil || !strings.Contains(out, name) {
				return fmt.Errorf("no name %s in %q (%w)", name, out, err)
			}
			return nil
		})
	}
	awaitName("relay")
	m.reload(1, first+second+dnsConfig("renamed"))
	awaitName("renamed")
	m.awaitNoRoute(0, prefix)

	m.reload(1, first)
	m.awaitNoRoute(0, newcomer)
	if plugins := m.run(1, "plugin", "list"); strings.Contains(plugins, "dns") || m.awaitRouter(1, 0) != router {
		t.Errorf("dns has stayed, or the router was restarted:\n%s", plugins)
	}
	m.reload(1, first+second)
	m.awaitRoute(0, newcomer)
	noPingLost()
	noLinkLost()
}

func TestLeavingAnInterfaceInUseLosesNoPing(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.Line(3))
	kept := fmt.Sprintf("main_address = '%v'\n[[interface]]\nname = 'mesh0'\n", m.Nodes[2])
	shortcut, err := m.Nodes[2].AddInterface("mesh1", netip.MustParseAddr("10.78.0.3"))
	check(t, err)
	_, err = m.Connect(shortcut, m.Nodes[0].Mesh())
	check(t, err)
	m.start(0, "")
	m.start(1, "")
	m.startFromFile(2, kept+"[[interface]]\nname = 'mesh1'\n")
	awaitVia := func(via int) {
		await(t, func() error {
			if hop, err := m.Nodes[0].NextHop(m.Nodes[2]); hop != m.Nodes[via] {
				return fmt.Errorf("the next hop is %v (%w)", hop, err)
			}
			return nil
		})
	}
	m.awaitRoutes()
	awaitVia(2)
	type edge struct{}
	for node := range m.Nodes {
		awaitJSON(m, node, "show topology", "the whole triangle", func(edges []edge) bool { return len(edges) == 6 })
	}
	noneLost := m.keepPinging(0, 2)
	m.reload(2, kept)
	awaitVia(1)
	m.awaitSent(2, 1, wire.TypeLQHello)
	noneLost()
}

func TestReloadChangesAnInterfacesSettings(t *testing.T) {
	t.Parallel()
	const config = lab.IPv6Config + "[[interface]]\nname = 'mesh0'\n"
	m := formMesh(t, netjson.Line(2).IPv6(), config)
	noPingLost, noLinkLost := m.keepPinging(0, 1), m.keepLinks(1)
	m.reload(0, config+"mode = 'ether'\nmultipliers.default = 0.5\n")
	type link struct{ Cost float64 }
	awaitJSON(m, 1, "show links", "twice the cost", func(links []link) bool { return len(links) == 1 && links[0].Cost > 1.9 })
	type status struct{ Interfaces []struct{ Mode string } }
	awaitJSON(m, 0, "show status", "the new mode", func(s status) bool { return s.Interfaces[0].Mode == "ether" })
	noPingLost()
	noLinkLost()
}

func TestRefusedReloadKeepsTheOldSettings(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.Line(2))
	m.start(0, "willingness = 5\n"+dnsConfig("kept"))
	m.start(1, "")
	m.awaitRoutes()
	noneLost := m.keepPinging(1, 0)
	type status struct{ Willingness int }
	for config, want := range map[string]string{
		"hello_interval = 2s":                   "line 2: not valid TOML",
		"mpr_coverage = 99":                     "line 2: mpr_coverage: 99 is not allowed",
		"dialect = 'rfc3626'\nkernel.table = 7": "dialect, kernel.table cannot change",
		"[plugins.dns]\nname = 5":               "line 3: plugins.dns.name",
		"authentication.key_files = ['gone']":   "no such file",
	} {
		m.rewrite(0, "willingness = 6\n"+config)
		if _, err := m.try(0, nil, "reload"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	check(t, os.Remove(m.daemons[0].ConfigPath))
	check(t, m.daemons[0].Signal(unix.SIGHUP))
	m.awaitLogLine(0, m.daemons[0].ConfigPath+": no such file")
	check(t, unix.Mkfifo(m.daemons[0].ConfigPath, 0o600))
	if _, err := m.try(0, nil, "reload"); err == nil || !strings.Contains(err.Error(), "not a regular file") {
		t.Errorf("with a pipe: %v", err)
	}
	check(t, os.Remove(m.daemons[0].ConfigPath))
	awaitJSON(m, 0, "show status", "the old willingness", func(s status) bool { return s.Willingness == 5 })
	m.run(0, "dns", "list")

	m.rewrite(0, "willingness = 6\n[plugins.nonesuch]\n")
	if out, err := m.command(0, "reload").CombinedOutput(); err != nil || !strings.Contains(string(out), "without the plugin nonesuch") {
		t.Errorf("with a missing plugin: %s (%v)", out, err)
	}
	awaitJSON(m, 0, "show status", "the new willingness", func(s status) bool { return s.Willingness == 6 })
	if _, err := m.try(1, nil, "reload"); err == nil || !strings.Contains(err.Error(), "--config") {
		t.Errorf("without a file: %v", err)
	}
	noneLost()
}
