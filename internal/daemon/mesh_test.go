package daemon

import (
	"errors"
	"fmt"
	"net/netip"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

func startMesh(t *testing.T, g *netjson.Graph) ([]*lab.Node, []*lab.Daemon) {
	t.Parallel()
	l := labtest.New(t, g)
	for _, n := range l.Nodes {
		labtest.Check(t, n.SetSysctl("net.ipv4.ip_forward", "0"))
	}
	daemons, err := l.StartDaemons(labtest.Binary(t), "")
	labtest.Check(t, err)
	labtest.Check(t, lab.AwaitRoutes(labtest.Context(t), l.Nodes...))
	return l.Nodes, daemons
}

func awaitPing(t *testing.T, from *lab.Node, to netip.Addr) {
	t.Helper()
	_, err := from.Ping(labtest.Context(t), to)
	labtest.Check(t, err)
}

func awaitInterfaceDown(t *testing.T, d *lab.Daemon) {
	t.Helper()
	c := dial(t, d.Socket)
	labtest.Await(t, func() error {
		if s := statusOf(t, c); s.GetInterfaces()[0].GetUp() || s.GetNeighbors() > 0 {
			return fmt.Errorf("the status is still %v", s)
		}
		return nil
	})
}

// findGoodbye looks for the empty TC with which a node leaves.
func findGoodbye(packets []lab.Packet, from netip.Addr) error {
	for _, p := range packets {
		_, rest, err := wire.DecodePacket(p.Data)
		for err == nil && len(rest) > 0 {
			var m wire.Message
			m, rest, err = wire.NextMessage(wire.FamilyOf(from), rest)
			if m.Originator == from && m.Type == wire.TypeLQTC && len(m.Body) == 4 {
				return nil
			}
		}
	}
	return errors.New("no goodbye was heard")
}

func TestARelayIsKilledRestartedAndStopped(t *testing.T) {
	for forwarding, address := range map[string]func(int) netip.Addr{
		"net.ipv4.ip_forward":          netjson.Address,
		"net.ipv6.conf.all.forwarding": netjson.Address6,
	} {
		t.Run(forwarding, func(t *testing.T) {
			g := netjson.Line(3)
			for i := range g.Nodes {
				g.Nodes[i].Addr = address(i)
			}
			nodes, daemons := startMesh(t, g)
			ctx, relay := labtest.Context(t), daemons[1]
			pinger, err := nodes[0].StartPinger(nodes[2].Addr, 10*time.Millisecond)
			labtest.Check(t, err)
			defer pinger.Close()
			first, err := pinger.AwaitReply(ctx, time.Now())
			labtest.Check(t, err)

			relay.Kill()
			labtest.Check(t, relay.Restart())
			c := dial(t, relay.Socket)
			labtest.Await(t, func() error {
				if n := statusOf(t, c).GetRoutesInstalled(); n != 2 {
					return fmt.Errorf("%d routes are installed", n)
				}
				return nil
			})
			if sent, lost, err := pinger.Losses(ctx, first.Sent); lost > 0 || err != nil {
				t.Errorf("the restart lost %d pings of %d (%v)", lost, sent, err)
			}

			heard, err := nodes[0].Mesh().Capture()
			labtest.Check(t, err)
			defer heard.Close()
			labtest.Check(t, relay.Stop(ctx))
			if routes, err := nodes[1].Routes(); len(routes) > 0 || err != nil {
				t.Errorf("left behind: %v (%v)", routes, err)
			}
			if value, err := nodes[1].Sysctl(forwarding); value != "0" {
				t.Errorf("%s is left at %q (%v)", forwarding, value, err)
			}
			labtest.Await(t, func() error { return findGoodbye(heard.Packets(), nodes[1].Addr) })
		})
	}
}

func TestALeftoverThatLeadsNowhereGoes(t *testing.T) {
	nodes, daemons := startMesh(t, netjson.Line(2))
	daemons[0].Kill()
	daemons[1].Kill()
	labtest.Check(t, nodes[0].Reaches(nodes[1]))
	labtest.Check(t, daemons[0].Restart())
	labtest.Await(t, func() error {
		if routes, err := nodes[0].Routes(); err != nil || len(routes) > 0 {
			return errors.Join(fmt.Errorf("still there: %v", routes), err)
		}
		return nil
	})
}

func TestAnInterfaceLosesCarrierAndIsRenumbered(t *testing.T) {
	nodes, daemons := startMesh(t, netjson.Line(2))
	iface := nodes[1].Mesh()
	labtest.Check(t, iface.SetCarrier(false))
	awaitInterfaceDown(t, daemons[1])
	labtest.Check(t, iface.SetCarrier(true))
	awaitPing(t, nodes[0], nodes[1].Addr)

	labtest.Check(t, iface.SetAddress(netip.Addr{}))
	awaitInterfaceDown(t, daemons[1])
	labtest.Check(t, iface.SetAddress(netjson.Address(9)))
	awaitPing(t, nodes[0], netjson.Address(9))
}

func TestAnInterfaceComesLate(t *testing.T) {
	t.Parallel()
	l := labtest.New(t, netjson.New(2))
	daemons, err := l.StartDaemons(labtest.Binary(t), "", "late0", "--plugin", "no-such-plugin")
	labtest.Check(t, err)
	var late [2]*lab.Interface
	for i, d := range daemons {
		labtest.Await(t, func() error {
			if !strings.Contains(d.Log(), "it does not exist") {
				return errors.New("the daemon has not said what it waits for")
			}
			return nil
		})
		late[i], err = d.Node.AddInterface("late0", netjson.Address(10+i))
		labtest.Check(t, err)
	}
	_, err = l.Connect(late[0], late[1])
	labtest.Check(t, err)
	awaitPing(t, l.Nodes[0], l.Nodes[1].Addr)
}

func TestAPlainUserIsToldWhatIsMissing(t *testing.T) {
	n := labtest.New(t, netjson.New(1)).Nodes[0]
	for _, firstFreePort := range []string{"1024", "0"} { // the port is refused, and then the routes
		labtest.Check(t, n.SetSysctl("net.ipv4.ip_unprivileged_port_start", firstFreePort))
		cmd := exec.CommandContext(labtest.Context(t), labtest.Binary(t), "run", "mesh0", "--socket", filepath.Join(n.Dir, "api.sock"))
		// The new user namespace has no say over the network.
		cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUSER}
		var out []byte
		err := n.Do(func() (err error) {
			out, err = cmd.CombinedOutput()
			return err
		})
		if cmd.Process == nil {
			t.Skipf("no nested user namespace: %v", err)
		}
		if err == nil || !strings.Contains(string(out), "CAP_NET_ADMIN") {
			t.Errorf("got %v: %s", err, out)
		}
	}
}

func TestThePortIsClaimedAndEverythingIsReleased(t *testing.T) {
	labtest.NeedSandbox(t)
	first := lonely(t)
	first.Medium, first.Config.Interfaces = "", []config.Interface{{Name: "absent0"}}
	_, stop := start(t, first)
	second := first
	second.Config.StateDir += "2"
	second.Config.API.Socket += "2"
	wantRefusal(t, second, "port 698 is in use")
	stop()
	start(t, second)
}
