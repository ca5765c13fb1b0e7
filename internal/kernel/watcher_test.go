package kernel

import (
	"fmt"
	"net"
	"net/netip"
	"sync"
	"testing"

	"go.uber.org/zap/zaptest"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// witness keeps the last that a watcher told.
type witness struct {
	t *testing.T

	mu     sync.Mutex
	link   Link
	failed netip.Addr
}

func watch(t *testing.T, family wire.Family, s Selector) *witness {
	w := &witness{t: t}
	watcher, err := Watch(family, []Selector{s}, w, zaptest.NewLogger(t))
	labtest.Check(t, err)
	t.Cleanup(func() { labtest.Check(t, watcher.Close()) })
	return w
}

func (w *witness) LinkChanged(link Link) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.link = link
}

func (w *witness) NeighborFailed(_ int, addr netip.Addr) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.failed = addr
}

func (w *witness) await(want string) {
	w.t.Helper()
	labtest.Await(w.t, func() error {
		w.mu.Lock()
		defer w.mu.Unlock()
		got := string(w.link.Obstacle)
		if w.link.Usable() {
			got = fmt.Sprint(w.link.Addr, " mtu ", w.link.MTU)
		}
		if w.link.Broadcast.IsValid() {
			got += fmt.Sprint(" to ", w.link.Broadcast)
		}
		if w.failed.IsValid() {
			got += fmt.Sprint(" lost ", w.failed)
		}
		if got != want {
			return fmt.Errorf("the link is %q, want %q", got, want)
		}
		return nil
	})
}

func TestAnInterfaceIsFollowedThroughItsLife(t *testing.T) {
	withInterface(t)
	w := watch(t, wire.IPv4, Selector{Name: "mesh0"})
	w.await(string(NoAddress))
	for _, step := range []struct{ command, want string }{
		{"link del mesh0", string(Missing)},
		{"link add mesh0 type veth peer name cable0", string(Down)},
		{"link set mesh0 up", string(NoCarrier)},
		{"link set cable0 up", string(NoAddress)},
		{"addr add 10.0.0.1/24 brd + dev mesh0", "10.0.0.1 mtu 1500 to 10.0.0.255"},
		{"addr add 10.1.0.1 peer 10.1.0.2 dev mesh0", "10.0.0.1 mtu 1500 to 10.0.0.255"},
		{"addr del 10.0.0.1/24 dev mesh0", "10.1.0.1 mtu 1500"},
		{"link set mesh0 mtu 1400", "10.1.0.1 mtu 1400"},
		{"link set cable0 down", string(NoCarrier)},
	} {
		ip(t, step.command)
		w.await(step.want)
	}
}

func TestIPv6WaitsForAGlobalAddressAndKeepsIt(t *testing.T) {
	withInterface(t)
	ip(t, "addr add fd00::7/128 dev cable0 nodad")
	ip(t, "addr add fd00::7/128 dev mesh0") // tentative, and then a duplicate
	ip(t, "addr add fe80::1/64 dev mesh0 nodad")
	ip(t, "addr add fec0::1/64 dev mesh0 nodad")
	w := watch(t, wire.IPv6, Selector{Name: "mesh0"})
	w.await(string(NoAddress))
	ip(t, "addr add fd00::1/128 dev mesh0 nodad")
	w.await("fd00::1 mtu 1500")
	ip(t, "addr add fd00::2/128 dev mesh0 nodad")
	ip(t, "link set mesh0 mtu 1400")
	w.await("fd00::1 mtu 1400")
}

func TestAChosenSourceIsWaitedFor(t *testing.T) {
	withInterface(t)
	ip(t, "addr add 10.0.0.1/32 dev mesh0")
	w := watch(t, wire.IPv4, Selector{"mesh0", netip.MustParseAddr("10.2.0.1")})
	w.await(string(NoAddress))
	ip(t, "addr add 10.2.0.1/24 brd + dev mesh0")
	w.await("10.2.0.1 mtu 1500 to 10.2.0.255")
}

func TestANeighborThatDoesNotAnswerIsReported(t *testing.T) {
	withInterface(t)
	ip(t, "addr add 10.0.0.1/24 dev mesh0")
	ip(t, "ntable change name arp_cache dev mesh0 retrans 20")
	w := watch(t, wire.IPv4, Selector{Name: "mesh0"})
	w.await("10.0.0.1 mtu 1500")
	conn, err := net.Dial("udp", "10.0.0.2:9")
	labtest.Check(t, err)
	_, err = conn.Write([]byte("anyone?"))
	labtest.Check(t, err)
	labtest.Check(t, conn.Close())
	w.await("10.0.0.1 mtu 1500 lost 10.0.0.2")
}
