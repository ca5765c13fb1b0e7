package e2e

import (
	"fmt"
	"io"
	"net"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/firewall"
	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/plugins/group"
)

func leading(name string, conditions ...string) string {
	config := fmt.Sprintf("[plugins.group]\nlead = %q\nsecret = \"of %[1]s\"\n", name)
	for _, when := range conditions {
		config += fmt.Sprintf("[[plugins.group.rule]]\non = \"route\"\nwhen = '%s'\nthen = \"allow\"\n", when)
	}
	return config
}

func joining(name string) string {
	return fmt.Sprintf("[plugins.group]\njoin = [%q]\nsecret = \"of %[1]s\"\n", name)
}

const allExits = `direction == "exit"`

func (m *mesh) startAll(configs ...string) {
	m.t.Helper()
	for i, config := range configs {
		m.start(i, config)
	}
}

func (m *mesh) awaitGroup(node int, wanted string, ok func(group.Status) bool) {
	m.t.Helper()
	awaitJSON(m, node, "group status", wanted, ok)
}

func (m *mesh) awaitRole(node int, role group.Role) {
	m.t.Helper()
	m.awaitGroup(node, string(role), func(s group.Status) bool { return s.Role == role })
}

func (m *mesh) pinger(from, to int) *lab.Pinger {
	m.t.Helper()
	p, err := m.Nodes[from].StartPinger(m.Nodes[to].Addr, 20*time.Millisecond)
	check(m.t, err)
	m.t.Cleanup(p.Close)
	return p
}

// awaitSilence waits until 25 pings in a row are lost, and returns when the last
// one that was answered had been sent.
func (m *mesh) awaitSilence(p *lab.Pinger) (last time.Time) {
	m.t.Helper()
	await(m.t, func() error {
		for _, echo := range p.Echoes(last) {
			if echo.RTT > 0 {
				last = echo.Sent
			}
		}
		if len(p.Echoes(last)) < 25 {
			return fmt.Errorf("a ping of %v was answered", last)
		}
		return nil
	})
	return last
}

func (m *mesh) neverPings(from, to int) {
	m.t.Helper()
	p := m.pinger(from, to)
	if last := m.awaitSilence(p); !last.IsZero() {
		m.t.Errorf("%v pings %v", m.Nodes[from], m.Nodes[to])
	}
	p.Close()
}

// inside runs one of the system's programs in a node.
func (m *mesh) inside(node int, program string, args ...string) string {
	m.t.Helper()
	if _, err := exec.LookPath(program); err != nil {
		m.t.Skipf("this test needs %s", program)
	}
	var out []byte
	if err := m.Nodes[node].Do(func() (err error) {
		out, err = exec.CommandContext(labtest.Context(m.t), program, args...).CombinedOutput()
		return err
	}); err != nil {
		m.t.Fatalf("%s %v: %v: %s", program, args, err, out)
	}
	return string(out)
}

func (m *mesh) staticRoute(from, via, to int) {
	m.t.Helper()
	m.inside(from, "ip", "route", "add", m.Nodes[to].String(), "via", m.Nodes[via].String(), "dev", m.Nodes[from].Mesh().Name, "onlink")
}

// echoes opens a TCP connection, and returns a test of whether it still works.
func (m *mesh) echoes(from, to int) (works func(patience time.Duration) bool) {
	m.t.Helper()
	var listener net.Listener
	check(m.t, m.Nodes[to].Do(func() (err error) {
		listener, err = net.Listen("tcp", net.JoinHostPort(m.Nodes[to].String(), "0"))
		return err
	}))
	var near net.Conn
	check(m.t, m.Nodes[from].Do(func() (err error) {
		near, err = net.DialTimeout("tcp", listener.Addr().String(), 20*time.Second)
		return err
	}))
	far, err := listener.Accept()
	check(m.t, err)
	m.t.Cleanup(func() { _, _, _ = near.Close(), far.Close(), listener.Close() })
	return func(patience time.Duration) bool {
		arrives := func(from, to net.Conn) bool {
			check(m.t, to.SetReadDeadline(time.Now().Add(patience)))
			_, err := from.Write([]byte{1})
			check(m.t, err)
			_, err = io.ReadFull(to, make([]byte, 1))
			return err == nil
		}
		there, back := arrives(near, far), arrives(far, near)
		return there || back
	}
}

func TestAChainJoinsAPassingLeaderAndLeavesWithIt(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.Line(5))
	first := m.Link(m.Nodes[0], m.Nodes[1])
	check(t, first.Cut())
	m.startAll(leading("red")+"successors = []\n", joining("red"), joining("red"), joining("red"), joining("red"))
	m.awaitRole(0, group.RoleLeader)
	for i := 1; i < 5; i++ {
		m.awaitRole(i, group.RoleNonMember)
	}
	links := startInBackground(t, m.command(1, "watch", "link_stranger"))
	welcome := startInBackground(t, m.command(4, "watch", "decision"))
	links.awaitText(t, "snapshot_end")
	welcome.awaitText(t, "snapshot_end")

	check(t, first.Mend())
	links.awaitText(t, "neighbor="+m.Nodes[0].String())
	met := time.Now()
	welcome.awaitText(t, "hook=welcome")
	joined := time.Since(met)
	m.ping(4, m.Nodes[0].Addr)
	t.Logf("after the first link, the fourth node joined in %v and pinged the leader in %v", joined, time.Since(met))
	if out := m.run(0, "group", "members"); strings.Count(out, " member") != 4 {
		t.Errorf("the members are:\n%s", out)
	}

	m.staticRoute(2, 3, 3)
	m.staticRoute(3, 2, 2)
	check(t, first.Cut())
	m.awaitRole(2, group.RoleNonMember)
	m.awaitSilence(m.pinger(2, 3))
}

func TestOneRuleOpensOneHostBetweenGroups(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.Line(6))
	m.startAll(leading("red"), joining("red"), joining("red"), joining("blue"), joining("blue"), leading("blue", allExits))
	m.awaitRole(2, group.RoleGateway)
	m.awaitRole(3, group.RoleGateway)
	m.publish(2, goldService, []byte("ours"), "--key", "plan")
	m.awaitKeys(0, "plan")
	m.awaitKeys(3)
	m.ping(3, m.Nodes[5].Addr)
	if out := m.run(3, "show", "routes") + m.run(3, "show", "topology"); slices.ContainsFunc(m.Nodes[:3], func(n *lab.Node) bool { return strings.Contains(out, n.String()) }) {
		t.Errorf("blue knows of red:\n%s", out)
	}
	m.staticRoute(2, 3, 3)
	m.staticRoute(3, 2, 2)
	m.neverPings(3, 2)

	open := leading("red", fmt.Sprintf("destination == %q", m.Nodes[1]))
	m.reload(0, open)
	m.ping(5, m.Nodes[1].Addr)
	m.neverPings(3, 2)
	m.neverPings(1, 5)
	m.awaitNoRoute(5, lab.Host(m.Nodes[0].Addr))
	t.Log(m.run(2, "group", "status"), m.run(0, "group", "pending", "--all"))

	for _, step := range []struct {
		name string
		do   func()
	}{
		{"revoking", func() { m.reload(0, leading("red")) }},
		{"expelling", func() { m.run(5, "group", "expel", m.Nodes[4].String()) }},
	} {
		m.reload(0, open)
		m.ping(4, m.Nodes[1].Addr)
		works, p := m.echoes(4, 1), m.pinger(4, 1)
		if !works(20 * time.Second) {
			t.Fatal("the connection does not work")
		}
		start := time.Now()
		step.do()
		t.Logf("%s stopped pings after %v", step.name, max(m.awaitSilence(p).Sub(start), 0))
		if works(300 * time.Millisecond) {
			t.Errorf("after %s, the open connection still works", step.name)
		}
	}
}

func TestTransitCrossesAMiddleGroupOnlyIfAllowed(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.Line(4))
	m.startAll(leading("red", `direction == "entry"`), leading("green", allExits), joining("green"), leading("blue", allExits))
	m.ping(2, m.Nodes[0].Addr)
	m.awaitRole(2, group.RoleGateway)
	m.neverPings(3, 0)
	m.reload(1, leading("green", `direction == "transit"`))
	m.ping(3, m.Nodes[0].Addr)
	m.neverPings(2, 0)
	m.reload(1, leading("green"))
	m.awaitSilence(m.pinger(3, 0))
}

func TestASuccessorTakesOverAndNoPingIsLost(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.Line(4))
	m.startAll(leading("red"), joining("red"), joining("red"), joining("red"))
	m.awaitRoutes()
	noneLost := m.keepPinging(1, 3)
	m.daemons[0].Kill()
	killed := time.Now()
	m.awaitGroup(3, "a new leader", func(s group.Status) bool { return s.Leader == m.Nodes[1].Addr })
	t.Logf("a new leader after %v", time.Since(killed))
	check(t, m.daemons[0].Restart())
	m.awaitGroup(3, "the founder", func(s group.Status) bool { return s.Leader == m.Nodes[0].Addr })
	noneLost()
}

func TestIsolationHoldsWithoutThePlugin(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.Line(2))
	m.staticRoute(0, 1, 1)
	m.staticRoute(1, 0, 0)
	m.ping(1, m.Nodes[0].Addr)
	m.startAll("[plugins.group]\n", "")
	awaitJSON(m, 0, "show links", "a stranger", func(links []struct{ State string }) bool { return len(links) == 1 && links[0].State == "stranger" })
	m.neverPings(1, 0)

	m.inside(0, "nft", "flush", "table", "inet", firewall.TableName)
	m.awaitSilence(m.pinger(1, 0))
	m.daemons[0].Kill()
	m.neverPings(1, 0)
	m.start(0, "")
	m.ping(1, m.Nodes[0].Addr)
}
