package e2e

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/nftables"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/plugins/quota"
)

// The star of the quota tests. All traffic goes through the hub to the sink.
const (
	quotaHub = iota
	quotaSink
	quotaGreedy
	quotaModest
)

// quotaPacket is the size of a whole IP packet.
const quotaPacket = 1024

type quotaStar struct {
	*mesh
	sockets []*net.UDPConn
}

func newQuotaStar(t *testing.T, ipv6 bool, settings func(*mesh) string) quotaStar {
	t.Parallel()
	g, config := netjson.New(4, [2]int{quotaHub, quotaSink}, [2]int{quotaHub, quotaGreedy}, [2]int{quotaHub, quotaModest}), ""
	if ipv6 {
		g, config = g.IPv6(), lab.IPv6Config
	}
	s := quotaStar{mesh: newMesh(t, g)}
	s.start(quotaHub, config+"[plugins.quota]\n"+settings(s.mesh))
	for i, n := range s.Nodes {
		if i != quotaHub {
			s.start(i, config)
		}
		check(t, n.Do(func() error {
			socket, err := net.ListenUDP("udp", &net.UDPAddr{Port: 9})
			s.sockets = append(s.sockets, socket)
			return err
		}))
		t.Cleanup(func() { _ = s.sockets[i].Close() })
	}
	s.awaitRoutes()
	s.awaitAccounts("three neighbours", func(accounts []quota.Account) bool { return len(accounts) == 3 })
	return s
}

func (s quotaStar) awaitAccounts(wanted string, ok func([]quota.Account) bool) {
	s.t.Helper()
	awaitJSON(s.mesh, quotaHub, "quota list", wanted, ok)
}

// deliver sends packets to the sink one by one, and counts those that arrive
// before the first that does not.
func (s quotaStar) deliver(from, packets int) int {
	s.t.Helper()
	sink, headers := netip.AddrPortFrom(s.Nodes[quotaSink].Addr, 9), 28
	if sink.Addr().Is6() {
		headers = 48
	}
	buf := make([]byte, quotaPacket-headers)
	for sent := range packets {
		_, err := s.sockets[from].WriteToUDPAddrPort(buf, sink)
		check(s.t, errors.Join(err, s.sockets[quotaSink].SetReadDeadline(time.Now().Add(1500*time.Millisecond))))
		if _, err = s.sockets[quotaSink].Read(buf); errors.Is(err, os.ErrDeadlineExceeded) {
			return sent
		}
		check(s.t, err)
	}
	return packets
}

func (s quotaStar) wantDelivered(from, packets, want int) {
	s.t.Helper()
	if got := s.deliver(from, packets); got != want {
		s.t.Fatalf("%d of %d packets from %v arrived, want %d", got, packets, s.Nodes[from], want)
	}
}

func (s quotaStar) awaitNoTable() {
	s.t.Helper()
	await(s.t, func() error {
		return s.Nodes[quotaHub].Do(func() error {
			tables, err := new(nftables.Conn).ListTables()
			if slices.ContainsFunc(tables, func(t *nftables.Table) bool { return t.Name == quota.TableName }) {
				return errors.New("the rules are still there")
			}
			return err
		})
	})
}

func TestANeighborOverItsQuotaIsCutOff(t *testing.T) {
	s := newQuotaStar(t, false, func(*mesh) string { return "budget = '100KiB'\nperiod = '1h'\n" })
	watch := startInBackground(t, s.command(quotaHub, "watch", "warning"))
	watch.awaitText(t, "snapshot_end")
	linksKept := s.keepLinks(quotaHub)

	s.wantDelivered(quotaModest, 10, 10)
	s.wantDelivered(quotaGreedy, 500, 100)
	s.wantDelivered(quotaModest, 80, 80)
	watch.awaitText(t, fmt.Sprintf("quota: neighbour %v", s.Nodes[quotaGreedy]))
	s.awaitAccounts("one neighbour cut off", func(a []quota.Account) bool {
		return !a[0].CutOff && a[1].CutOff && !a[2].CutOff && a[2].Offered == 90*quotaPacket
	})
	t.Log("\n" + s.run(quotaHub, "quota", "list"))

	// OLSR's own traffic still crosses the hub, and the hub itself is still reached.
	subscriber, payload := s.subscribe(quotaSink, goldService), randomPayload(5000)
	s.publish(quotaGreedy, goldService, payload, "--to", s.Nodes[quotaSink].String())
	subscriber.expect(t, payload)
	s.ping(quotaGreedy, s.Nodes[quotaHub].Addr)
	s.awaitSent(quotaGreedy, 1, wire.TypeLQHello)
	linksKept()
	if out := watch.output(); strings.Count(out, "used up") != 1 {
		t.Errorf("want one event:\n%s", out)
	}

	s.run(quotaHub, "plugin", "stop", "quota")
	s.awaitNoTable()
	s.wantDelivered(quotaGreedy, 500, 500)
}

func TestQuotasRenewAndHaveExceptions(t *testing.T) {
	s := newQuotaStar(t, true, func(m *mesh) string {
		return fmt.Sprintf("budget = '10KiB'\nperiod = '4s'\nneighbors = {'%v' = 'unlimited', '%v' = '20KiB'}\n", m.Nodes[quotaSink], m.Nodes[quotaModest])
	})
	// Neighbour discovery can take a second, which would be out of the period.
	s.ping(quotaHub, s.Nodes[quotaSink].Addr)
	s.ping(quotaGreedy, s.Nodes[quotaHub].Addr)
	s.ping(quotaModest, s.Nodes[quotaHub].Addr)
	s.wantDelivered(quotaGreedy, 50, 10)
	s.wantDelivered(quotaModest, 50, 20)
	s.awaitAccounts("the period over", func(a []quota.Account) bool { return a[0].Budget == nil && a[1].Offered == 0 })
	s.wantDelivered(quotaGreedy, 10, 10)

	check(t, s.daemons[quotaHub].Signal(syscall.SIGKILL))
	s.awaitNoTable()
}
