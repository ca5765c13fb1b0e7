package lab_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jsimonetti/rtnetlink/v2"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

func TestMain(m *testing.M) { labtest.MainWithoutBinary(m) }

var check = labtest.Check

// radio broadcasts and listens on the OLSR port of a node.
type radio struct {
	t    *testing.T
	conn *net.UDPConn
}

func newRadio(t *testing.T, n *lab.Node) radio {
	r := radio{t: t}
	check(t, n.SetSysctl("net.ipv4.conf.all.rp_filter", "0"))
	check(t, n.SetSysctl("net.ipv4.conf.mesh0.rp_filter", "0"))
	addRoute(t, n, netip.MustParseAddr("255.255.255.255"))
	check(t, n.Do(func() (err error) {
		r.conn, err = net.ListenUDP("udp4", &net.UDPAddr{Port: 698})
		return err
	}))
	t.Cleanup(func() { check(t, r.conn.Close()) })
	return r
}

func (r radio) say(text string) {
	_, err := r.conn.WriteToUDP([]byte(text), &net.UDPAddr{IP: net.IPv4bcast, Port: 698})
	check(r.t, err)
}

// heardBefore returns what arrives ahead of a marker.
func (r radio) heardBefore(marker string) (heard []string) {
	check(r.t, r.conn.SetReadDeadline(time.Now().Add(labtest.Patience)))
	for buf := make([]byte, 100); ; {
		n, err := r.conn.Read(buf)
		check(r.t, err)
		if string(buf[:n]) == marker {
			return heard
		}
		heard = append(heard, string(buf[:n]))
	}
}

// addRoute says that dst is on the link of mesh0.
func addRoute(t *testing.T, n *lab.Node, dst netip.Addr) {
	check(t, n.Do(func() error {
		iface, err := net.InterfaceByName(lab.MeshInterface)
		check(t, err)
		conn, err := rtnetlink.Dial(nil)
		check(t, err)
		route := &rtnetlink.RouteMessage{
			Family: unix.AF_INET, DstLength: uint8(dst.BitLen()), Table: unix.RT_TABLE_MAIN,
			Protocol: unix.RTPROT_STATIC, Scope: unix.RT_SCOPE_LINK, Type: unix.RTN_UNICAST,
			Attributes: rtnetlink.RouteAttributes{Dst: dst.AsSlice(), OutIface: uint32(iface.Index)},
		}
		if dst.Is6() {
			route.Family = unix.AF_INET6
		}
		return errors.Join(conn.Route.Add(route), conn.Close())
	}))
}

// pair returns two nodes that can ping each other.
func pair(t *testing.T, g *netjson.Graph) (a, b *lab.Node, link *lab.Link) {
	l := labtest.New(t, g)
	a, b = l.Nodes[0], l.Nodes[1]
	addRoute(t, a, b.Addr)
	addRoute(t, b, a.Addr)
	_, err := a.Ping(labtest.Context(t), b.Addr)
	check(t, err)
	return a, b, l.Link(b, a)
}

func hasCarrier(t *testing.T, n *lab.Node) (running bool) {
	check(t, n.Do(func() error {
		iface, err := net.InterfaceByName(lab.MeshInterface)
		running = err == nil && iface.Flags&net.FlagRunning != 0
		return err
	}))
	return running
}

func TestFramesReachNeighborsOnly(t *testing.T) {
	t.Parallel()
	l := labtest.New(t, netjson.Line(3))
	a, b, c := newRadio(t, l.Nodes[0]), newRadio(t, l.Nodes[1]), newRadio(t, l.Nodes[2])
	capture, err := l.Nodes[1].Mesh().Capture()
	check(t, err)
	defer capture.Close()
	before, err := l.Nodes[0].Mesh().SentBytes()
	check(t, err)

	a.say("from a")
	b.heardBefore("from a")
	b.say("from b")
	if heard := c.heardBefore("from b"); len(heard) > 0 {
		t.Errorf("two hops away, %q was heard", heard)
	}
	labtest.Await(t, func() error {
		if p := capture.Packets(); len(p) != 2 || p[0].From != l.Nodes[0].Addr || string(p[1].Data) != "from b" {
			return fmt.Errorf("the capture holds %v", p)
		}
		return nil
	})
	after, err := l.Nodes[0].Mesh().SentBytes()
	check(t, err)
	if frame := uint64(14 + 20 + 8 + len("from a")); after-before < frame {
		t.Errorf("%d bytes were counted for a frame of %d", after-before, frame)
	}
}

func TestCutLosesPingsButNotCarrier(t *testing.T) {
	t.Parallel()
	for _, g := range []*netjson.Graph{netjson.Line(2), netjson.Line(2).IPv6()} {
		a, b, link := pair(t, g)
		check(t, lab.AwaitRoutes(labtest.Context(t), a, b))
		check(t, link.Cut())
		pinger, err := a.StartPinger(b.Addr, time.Millisecond)
		check(t, err)
		t.Cleanup(pinger.Close)
		awaitPings(t, pinger, 21)
		if !hasCarrier(t, a) || !hasCarrier(t, b) {
			t.Error("the cut took the carrier away")
		}
		check(t, link.Mend())
		_, lost, err := pinger.Losses(labtest.Context(t), time.Time{})
		check(t, err)
		if lost < 20 {
			t.Errorf("%d pings were lost on a cut link, want 20 or more", lost)
		}

		check(t, a.Mesh().SetCarrier(false))
		labtest.Await(t, func() error {
			if hasCarrier(t, a) {
				return errors.New("the carrier is still there")
			}
			return nil
		})
	}
}

func awaitPings(t *testing.T, p *lab.Pinger, count int) {
	labtest.Await(t, func() error {
		if sent := len(p.Echoes(time.Time{})); sent < count {
			return fmt.Errorf("only %d pings were sent", sent)
		}
		return nil
	})
}

func TestLoss(t *testing.T) {
	t.Parallel()
	a, b, link := pair(t, netjson.Line(2))
	check(t, link.SetLoss(1))
	check(t, link.SetLossTo(a, 0))
	check(t, link.SetLossTo(b, 0.3))
	pinger, err := a.StartPinger(b.Addr, 100*time.Microsecond)
	check(t, err)
	defer pinger.Close()
	awaitPings(t, pinger, 800)
	sent, lost, err := pinger.Losses(labtest.Context(t), time.Time{})
	check(t, err)
	// Six standard deviations; loss in both directions would give 0.51.
	if share := float64(lost) / float64(sent); share < 0.2 || share > 0.4 {
		t.Errorf("%d of %d pings were lost, want about 30%%", lost, sent)
	}
}

func TestAwaitRoutesNamesWhatIsMissing(t *testing.T) {
	t.Parallel()
	l := labtest.New(t, netjson.Line(3))
	addRoute(t, l.Nodes[0], l.Nodes[1].Addr)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := lab.AwaitRoutes(ctx, l.Nodes...); err == nil || !strings.HasSuffix(err.Error(), "10.77.0.1 has no route to [10.77.0.3]") {
		t.Errorf("got %v", err)
	}
}

func TestProcess(t *testing.T) {
	t.Parallel()
	n := labtest.New(t, netjson.Line(1)).Nodes[0]
	p, err := n.Start("shell", "sh", "-c", "grep -c mesh0 /proc/net/dev; sleep 600 & wait")
	check(t, err)
	for _, log := range []string{"1\n", "1\n1\n"} {
		labtest.Await(t, func() error {
			usage, err := p.Usage()
			if err != nil || p.Log() != log || len(p.Descendants()) != 1 || usage.CPU == 0 || usage.Anonymous == 0 {
				return fmt.Errorf("log %q, descendants %v, usage %+v, %w", p.Log(), p.Descendants(), usage, err)
			}
			return nil
		})
		p.Kill()
		check(t, p.Restart())
	}
}

func TestStandInMedium(t *testing.T) {
	t.Parallel()
	l, err := lab.NewStandIn("", netjson.Line(3))
	check(t, err)
	t.Cleanup(func() { check(t, l.Close()) })
	var conns []net.Conn
	for _, n := range l.Nodes {
		conn, err := net.Dial("unixpacket", filepath.Join(l.Dir, "medium.sock"))
		check(t, err)
		t.Cleanup(func() { check(t, conn.Close()) })
		_, err = conn.Write([]byte(n.String()))
		check(t, err)
		conns = append(conns, conn)
	}
	// passes repeats a text until it arrives, and returns the texts that did.
	passes := func(from, to int, text string) (heard []string) {
		sender, buf := l.Nodes[from].Addr.As16(), make([]byte, 100)
		labtest.Await(t, func() error {
			_, err := conns[from].Write([]byte(text))
			check(t, errors.Join(err, conns[to].SetReadDeadline(time.Now().Add(50*time.Millisecond))))
			for {
				n, err := conns[to].Read(buf)
				if err != nil {
					return err
				}
				if heard = append(heard, string(buf[16:n])); string(buf[:n]) == string(sender[:])+text {
					return nil
				}
			}
		})
		return heard
	}
	passes(0, 1, "near")
	if slices.Contains(passes(1, 2, "marker"), "near") {
		t.Error("a packet went two hops")
	}
	link := l.Link(l.Nodes[1], l.Nodes[2])
	check(t, link.Cut())
	passes(1, 0, "unheard")
	passes(1, 0, "flush")
	check(t, link.Mend())
	if slices.Contains(passes(1, 2, "mended"), "unheard") {
		t.Error("a packet crossed a cut link")
	}
	if _, err := l.Nodes[0].Routes(); !errors.Is(err, lab.ErrStandIn) {
		t.Errorf("kernel routes of a stand-in node: %v", err)
	}
}

func BenchmarkBuild210Nodes(b *testing.B) {
	for b.Loop() {
		labtest.New(b, netjson.Grid(15, 14))
	}
}
