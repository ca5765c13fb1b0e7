package kernel

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/mdlayher/netlink"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// testTable is above 255, so it fits only in an attribute.
const testTable = 1000

// bench is a table of one family. Its nodes are numbered; this one is 1.
type bench struct {
	*Table
	t      *testing.T
	family wire.Family
	logs   *observer.ObservedLogs
	close  func()
}

func inBothFamilies(t *testing.T, test func(*testing.T, *bench)) {
	for _, family := range []wire.Family{wire.IPv4, wire.IPv6} {
		t.Run(fmt.Sprint("IPv", family), func(t *testing.T) {
			withInterface(t)
			b := &bench{t: t, family: family}
			ip(t, fmt.Sprintf("addr add %v dev mesh0", b.host(1)))
			test(t, b)
		})
	}
}

func (b *bench) open() {
	core, logs := observer.New(zap.InfoLevel)
	table, err := OpenTable(TableConfig{Family: b.family, Table: testTable, Protocol: 202, Metric: 2}, zap.New(core))
	labtest.Check(b.t, err)
	b.Table, b.logs = table, logs
	b.close = sync.OnceFunc(func() { labtest.Check(b.t, table.Close()) })
	b.t.Cleanup(b.close)
}

func (b *bench) addr(n int) netip.Addr {
	if b.family == wire.IPv4 {
		return netip.AddrFrom4([4]byte{10, 0, byte(n >> 8), byte(n)})
	}
	return netip.MustParseAddr(fmt.Sprintf("fd00::%x", n))
}

func (b *bench) host(n int) netip.Prefix { return netip.PrefixFrom(b.addr(n), b.addr(n).BitLen()) }

func (b *bench) set(to, via int) { b.Set(Route{b.host(to), b.addr(via), "mesh0", 1}) }

// line is a route as iproute2 takes and shows it.
func (b *bench) line(to, via int, protocol string) string {
	if to == via && b.family == wire.IPv6 {
		return fmt.Sprintf("%v dev mesh0 proto %s metric 2", b.addr(to), protocol)
	}
	return fmt.Sprintf("%v via %v dev mesh0 proto %s metric 2 onlink", b.addr(to), b.addr(via), protocol)
}

func (b *bench) ours(to, via int) string { return b.line(to, via, "202") }
func (b *bench) theirs(to int) string    { return b.line(to, 5, "static") }

func (b *bench) route(command string) {
	ip(b.t, fmt.Sprintf("-%d route %s table %d", b.family, command, testTable))
}

func (b *bench) await(want ...string) {
	b.t.Helper()
	slices.Sort(want)
	tidy := strings.NewReplacer(fmt.Sprint(" table ", testTable), "", " pref medium", "", " linkdown", "")
	labtest.Await(b.t, func() error {
		var got []string
		for line := range strings.Lines(ip(b.t, fmt.Sprintf("-%d route show table all", b.family))) {
			if strings.Contains(line, fmt.Sprint("table ", testTable)) {
				got = append(got, strings.TrimSpace(tidy.Replace(line)))
			}
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			return fmt.Errorf("the table has %q, want %q", got[:min(len(got), 9)], want[:min(len(want), 9)])
		}
		return nil
	})
}

func (b *bench) awaitInstalled(n int, want bool) {
	b.t.Helper()
	labtest.Await(b.t, func() error {
		if b.Installed(b.host(n)) != want {
			return fmt.Errorf("Installed(%v) is not %v", b.host(n), want)
		}
		return nil
	})
}

func (b *bench) awaitWarning() {
	b.t.Helper()
	labtest.Await(b.t, func() error {
		if b.logs.Len() == 0 {
			return errors.New("nothing was logged")
		}
		return nil
	})
}

func TestRoutesAreAddedChangedAndRemoved(t *testing.T) {
	inBothFamilies(t, func(_ *testing.T, b *bench) {
		b.open()
		b.set(9, 2)
		b.set(2, 2)
		b.set(3, 2)
		b.await(b.ours(2, 2), b.ours(3, 2), b.ours(9, 2))
		b.awaitInstalled(9, true)

		b.set(3, 3)
		b.set(2, 3)
		b.Set(Route{Destination: b.host(9)})
		b.Set(Route{netip.PrefixFrom(b.addr(0), 0).Masked(), b.addr(3), "mesh0", 1})
		b.await(b.ours(2, 3), b.ours(3, 3), fmt.Sprintf("default via %v dev mesh0 proto 202 metric 2 onlink", b.addr(3)))
		b.awaitInstalled(9, false)

		b.close()
		b.await()
	})
}

func TestChangingTheNextHopNeverLeavesAGap(t *testing.T) {
	inBothFamilies(t, func(t *testing.T, b *bench) {
		b.open()
		events, err := netlink.Dial(unix.NETLINK_ROUTE, &netlink.Config{Groups: familyOf(b.family).routeGroup})
		labtest.Check(t, err)
		defer func() { labtest.Check(t, events.Close()) }()
		var seen []netlink.HeaderType
		for _, via := range []int{2, 3, 9, 2} {
			b.set(9, via)
			b.await(b.ours(9, via))
		}
		for len(seen) < 7 {
			messages, err := events.Receive()
			labtest.Check(t, err)
			if b.reconciler.fib.concerns(messages[0]) {
				seen = append(seen, messages[0].Header.Type)
			}
		}
		const add, del = unix.RTM_NEWROUTE, unix.RTM_DELROUTE
		if want := []netlink.HeaderType{add, add, del, add, del, add, del}; !slices.Equal(seen, want) {
			t.Errorf("the kernel did %d, want %d", seen, want)
		}
	})
}

func TestOthersRoutesAreNeverTouched(t *testing.T) {
	inBothFamilies(t, func(t *testing.T, b *bench) {
		b.route("add " + b.theirs(8))
		b.open()
		b.Settle()
		b.set(8, 2)
		b.set(9, 2)
		b.awaitWarning()
		b.await(b.theirs(8), b.ours(9, 2))
		b.awaitInstalled(8, false)

		// The table learns of this only after it has been asked for the change.
		b.route("replace " + b.theirs(9))
		b.set(9, 3)
		b.set(7, 3)
		b.await(b.ours(7, 3), b.theirs(8), b.theirs(9))

		b.route("del " + b.theirs(8))
		b.await(b.ours(7, 3), b.ours(8, 2), b.theirs(9))
		b.close()
		b.await(b.theirs(9))
		if n := b.logs.Len(); n > 2 {
			t.Errorf("two conflicts were logged %d times", n)
		}
	})
}

func TestLostRoutesComeBack(t *testing.T) {
	inBothFamilies(t, func(t *testing.T, b *bench) {
		b.open()
		b.set(9, 2)
		b.await(b.ours(9, 2))

		b.route("del " + b.ours(9, 2))
		b.await(b.ours(9, 2))

		ip(t, "addr flush dev mesh0")
		b.await(b.ours(9, 2))

		ip(t, "link set mesh0 down")
		b.awaitInstalled(9, false)
		ip(t, "link set mesh0 up")
		b.await(b.ours(9, 2))

		ip(t, "link del mesh0")
		plugIn(t)
		b.await(b.ours(9, 2))
		b.awaitInstalled(9, true)
	})
}

func TestLeftoversStayUntilSettled(t *testing.T) {
	inBothFamilies(t, func(_ *testing.T, b *bench) {
		otherMetric := strings.Replace(b.ours(6, 2), "metric 2", "metric 7", 1)
		for _, line := range []string{otherMetric, b.ours(7, 2), b.ours(8, 2)} {
			b.route("add " + line)
		}
		b.open()
		b.set(6, 2)
		b.set(8, 3)
		b.set(9, 3)
		b.await(otherMetric, b.ours(7, 2), b.ours(8, 2), b.ours(9, 3))
		b.awaitInstalled(8, false)
		b.Settle()
		b.await(b.ours(6, 2), b.ours(8, 3), b.ours(9, 3))
	})
}

func TestALargeTableSurvivesAFlush(t *testing.T) {
	inBothFamilies(t, func(_ *testing.T, b *bench) {
		b.open()
		var want []string
		for n := 2; n < 5002; n++ {
			b.set(n, 2)
			want = append(want, b.ours(n, 2))
		}
		b.await(want...)
		b.route("flush") // more notifications than the socket holds
		b.await(want...)
	})
}

func TestARefusedRouteIsLoggedOnceAndNotTriedForever(t *testing.T) {
	inBothFamilies(t, func(t *testing.T, b *bench) {
		f, err := openFIB(TableConfig{Family: b.family, Table: testTable, Protocol: 202, Metric: 2})
		labtest.Check(t, err)
		defer func() { labtest.Check(t, f.conn.Close()) }()
		core, logs := observer.New(zap.InfoLevel)
		r := newReconciler(f, func(netip.Prefix, bool) {}, zap.New(core))
		r.want(map[netip.Prefix]Route{b.host(9): {b.host(9), b.addr(2), "mesh0", 1}}, true)
		b.route("add " + b.theirs(9))

		tries := 1
		for r.reconcile(); tries < 100; tries++ {
			if _, again := r.nextRetry(); !again {
				break
			}
			r.retry()
			r.reconcile()
		}
		if tries != 1+maxRetries || logs.Len() != 1 {
			t.Errorf("%d tries and %d log lines, want %d and 1", tries, logs.Len(), 1+maxRetries)
		}
	})
}
