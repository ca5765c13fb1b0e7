package e2e

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// olsrdLine writes the node's olsrd.conf, and returns olsrd's command line for it.
func (m *mesh) olsrdLine(node int, conf string, flags ...string) []string {
	m.t.Helper()
	dir := m.Nodes[node].Dir
	check(m.t, os.WriteFile(filepath.Join(dir, "olsrd.conf"), []byte(conf), 0o644))
	line := []string{labtest.Binary(m.t), "-f", filepath.Join(dir, "olsrd.conf"), "--socket", filepath.Join(dir, "api.sock")}
	return append(line, flags...)
}

// awaitLines waits until a text has just the wanted lines, in any order and spacing.
func awaitLines(t *testing.T, read func() (string, error), want string) {
	t.Helper()
	normal := func(text string) (lines []string) {
		for line := range strings.Lines(text) {
			if fields := strings.Fields(line); len(fields) > 0 && fields[0] != "###" {
				lines = append(lines, strings.Join(fields, " "))
			}
		}
		return slices.Sorted(slices.Values(lines))
	}
	await(t, func() error {
		got, err := read()
		if err == nil && !slices.Equal(normal(got), normal(want)) {
			err = fmt.Errorf("got:\n%s\nwant:\n%s", got, want)
		}
		return err
	})
}

// awaitIP waits for the output of a command of iproute2.
func (m *mesh) awaitIP(node int, command, want string) {
	m.t.Helper()
	ip, err := exec.LookPath("/sbin/ip")
	if err != nil {
		m.t.Skip("iproute2 is not installed")
	}
	awaitLines(m.t, func() (string, error) {
		return m.Nodes[node].Output(labtest.Context(m.t), append([]string{ip}, strings.Fields(command)...)...)
	}, want)
}

func (m *mesh) awaitFile(node int, name, want string) {
	m.t.Helper()
	awaitLines(m.t, func() (string, error) {
		text, err := os.ReadFile(filepath.Join(m.Nodes[node].Dir, name))
		return string(text), err
	}, want)
}

// TestSetupsCapturedFromOlsrd compares the first node with what olsrd had in its place.
func TestSetupsCapturedFromOlsrd(t *testing.T) {
	t.Parallel()
	const hna4 = "Hna4 {\n192.0.2.0 255.255.255.0\n0.0.0.0/0\n}\n"
	for name, setup := range map[string]struct {
		address       func(int) netip.Addr
		second        string
		conf, gateway string
	}{
		"lq-ipv4":  {netjson.Address, "10.78.0.7", "", hna4},
		"rfc-ipv4": {netjson.Address, "10.78.0.7", "LinkQualityLevel 0\nUseHysteresis yes\n", hna4},
		"lq-ipv6":  {netjson.Address6, "fd78::7", "IpVersion 6\n", "Hna6 {\nfd99:5:: 64\n}\n"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			captured := func(file string) string {
				text, err := os.ReadFile(filepath.Join("../../../shared/captures", name, file))
				if err != nil {
					t.Skip("the captures of olsrd, ../shared/captures, are absent")
				}
				return string(text)
			}
			routes := captured("ip-route.txt")
			g := netjson.New(6, [2]int{0, 1}, [2]int{1, 2}, [2]int{1, 3}, [2]int{2, 4}, [2]int{3, 4}, [2]int{4, 5})
			for i := range g.Nodes {
				g.Nodes[i] = netjson.Node{ID: setup.address(i + 1).String(), Addr: setup.address(i + 1)}
			}
			m := newMesh(t, g)
			_, err := m.Nodes[5].AddInterface("mesh1", netip.MustParseAddr(setup.second))
			check(t, err)
			for i, n := range m.Nodes {
				conf := setup.conf + "DebugLevel 0\nInterface \"mesh0\" {\n}\n"
				if i == 5 {
					conf += setup.gateway + "Interface \"mesh1\" {\n}\n"
				}
				if name == "lq-ipv4" && (i == 0 || i == 5) {
					conf += nameserviceBlock(i, n.Dir)
				}
				_, err := n.Start("olsrd-go", m.olsrdLine(i, conf, "-nofork")...)
				check(t, err)
			}
			m.awaitIP(0, fmt.Sprintf("-%d route show proto 202", wire.FamilyOf(m.Nodes[0].Addr)), routes)
			if name == "lq-ipv4" {
				m.awaitFile(0, "services", captured("services.txt"))
				m.awaitFile(0, "hosts", "127.0.0.1 localhost\n::1 localhost\n10.77.0.2 node0.mesh # myself\n10.77.0.7 node5.mesh # 10.77.0.7")
			}
		})
	}
}

func nameserviceBlock(node int, dir string) string {
	block := fmt.Sprintf(`LoadPlugin "olsrd_nameservice.so.0.4" {
		PlParam "name" "node%d"
		PlParam "suffix" ".mesh"
		PlParam "hosts-file" "%s/hosts"
		PlParam "services-file" "%[2]s/services"
	`, node, dir)
	if node == 5 {
		block += `PlParam "service" "http://node5.mesh:80|tcp|Status page"`
	}
	return block + "}\n"
}

func TestStartedByAnInitScript(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.Line(3))
	m.start(1, "")
	m.start(2, `prefixes = ["0.0.0.0/0"]`)
	n := m.Nodes[0]
	pidFile, watchdog := filepath.Join(n.Dir, "olsrd.pid"), filepath.Join(n.Dir, "watchdog")
	conf := fmt.Sprintf(`RtTable 111  RtTableDefault 112  RtProto 77  FIBMetric "correct"
		RtTablePriority 1000  RtTableDefaultOlsrPriority 2000  MainIp %v  SrcIpRoutes yes  Pollrate 0.1
		LoadPlugin "olsrd_watchdog.so.0.1" { PlParam "file" %q }
	`, n, watchdog)
	// At this log level nothing goes to the machine's syslog.
	flags := []string{"-i", "mesh0", "-d", "0", "-pidfile", pidFile, "--log-level", "error"}
	line := m.olsrdLine(0, conf, flags...)
	out, err := n.Output(labtest.Context(t), line...)
	check(t, err)
	text, err := os.ReadFile(pidFile)
	check(t, err)
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	check(t, err)
	stop := sync.OnceValue(func() error { return syscall.Kill(pid, syscall.SIGTERM) })
	t.Cleanup(func() { check(t, stop()) })
	if !strings.Contains(out, "warning: ") || !strings.Contains(out, "Pollrate") {
		t.Errorf("it printed %q, want a warning", out)
	}

	const routes, via = "-4 route show table all proto 77", " via 10.77.0.2 dev mesh0 table "
	m.awaitIP(0, routes, "10.77.0.2"+via+"111 src 10.77.0.1 metric 1 onlink\n"+
		"10.77.0.3"+via+"111 src 10.77.0.1 metric 2 onlink\ndefault"+via+"112 src 10.77.0.1 metric 2 onlink")
	const standard = "0: from all lookup local\n32766: from all lookup main\n32767: from all lookup default\n"
	const rules = standard + "1000: from all lookup 111 proto 77\n2000: from all iif mesh0 lookup 112 proto 77\n"
	m.awaitIP(0, "rule", rules)
	m.ping(0, m.Nodes[2].Addr)
	await(t, func() error { return os.Remove(watchdog) })

	if out, err := n.Output(labtest.Context(t), line...); err == nil || !strings.Contains(out, "olsrd-go: ") {
		t.Errorf("a second daemon printed %q (%v), want the reason why it cannot run", out, err)
	}
	m.awaitFile(0, "olsrd.pid", string(text))

	m.olsrdLine(0, conf+`Interface "late0" {} Hna4 { 192.0.2.0/24 }`)
	check(t, syscall.Kill(pid, syscall.SIGHUP))
	m.awaitRoute(2, netip.MustParsePrefix("192.0.2.0/24"))
	m.awaitIP(0, "rule", rules+"2000: from all iif late0 [detached] lookup 112 proto 77")

	check(t, stop())
	await(t, func() error {
		if _, err := os.Stat(pidFile); !errors.Is(err, fs.ErrNotExist) {
			return errors.New("the PID file is still there")
		}
		return nil
	})
	m.awaitIP(0, routes, "")
	m.awaitIP(0, "rule", standard)
}

// TestFromOlsrdAndBack swaps the middle node's binary, with the file and the flags as they are.
func TestFromOlsrdAndBack(t *testing.T) {
	t.Parallel()
	labtest.NeedOlsrd(t)
	m := newMesh(t, netjson.Line(3))
	m.start(0, "")
	m.start(2, `prefixes = ["0.0.0.0/0"]`)
	n := m.Nodes[1]
	stock, _ := lab.FindOlsrd()
	ours := m.olsrdLine(1, fmt.Sprintf(`LockFile "%s/lock"  RtTable 111  RtProto 77  RtTablePriority 1000  FIBMetricDefault 9
		InterfaceDefaults { HelloInterval 0.5  TcInterval 0.5 }
	`, n.Dir), "-nofork", "-d", "0", "-i", "mesh0")
	theirs := slices.Concat([]string{stock}, ours[1:3], ours[5:])
	const routes, rest = "-4 route show table all proto 77", " dev mesh0 table 111 metric 9 onlink\n"
	for _, line := range [][]string{theirs, ours, theirs} {
		daemon, err := n.Start(filepath.Base(line[0]), line...)
		check(t, err)
		m.awaitIP(1, routes, "10.77.0.1 via 10.77.0.1"+rest+"10.77.0.3 via 10.77.0.3"+rest+"default via 10.77.0.3 dev mesh0 metric 9 onlink")
		m.ping(1, m.Nodes[2].Addr)
		check(t, daemon.Stop(labtest.Context(t)))
		m.awaitIP(1, routes, "")
	}
}
