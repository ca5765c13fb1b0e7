package kernel

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/mdlayher/netlink"
	"go.uber.org/zap"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/wake"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// auditDelay gathers a burst of others' changes into one reading of the table,
// and paces a fight with a program that keeps removing routes.
const auditDelay = 100 * time.Millisecond

// TableConfig says where routes go and how they are marked.
type TableConfig struct {
	Family wire.Family
	Table  uint32
	// DefaultTable, unless zero, takes the routes to the internet.
	DefaultTable uint32
	Protocol     uint8
	Metric       uint32
	// HopMetric replaces Metric with each route's number of hops.
	HopMetric bool
	// Source, if set, is the IPv4 address that the routes prefer for this machine's
	// own packets.
	Source netip.Addr
}

// internet holds the prefixes with which olsrd's gateways announce themselves.
var internet = []netip.Prefix{
	netip.MustParsePrefix("0.0.0.0/0"), netip.MustParsePrefix("2000::/3"), netip.MustParsePrefix("::ffff:0:0/96"),
}

func (c TableConfig) tableFor(destination netip.Prefix) uint32 {
	if c.DefaultTable != 0 && slices.Contains(internet, destination) {
		return c.DefaultTable
	}
	return c.Table
}

func (c TableConfig) tables() []uint32 {
	return slices.Compact([]uint32{c.Table, cmp.Or(c.DefaultTable, c.Table)})
}

func (c TableConfig) metricFor(r Route) uint32 {
	if c.HopMetric {
		return uint32(max(r.Hops, 1))
	}
	return c.Metric
}

// Route is a wanted route. A zero NextHop withdraws the destination.
type Route struct {
	Destination netip.Prefix
	NextHop     netip.Addr
	Interface   string
	Hops        int
}

// Table keeps the kernel's routes equal to the wanted ones, on a goroutine of
// its own. Its methods are safe for concurrent use, and only Close waits for the
// kernel.
type Table struct {
	reconciler *reconciler
	changed    wake.Signal // by Set or Settle
	disturbed  wake.Signal // by someone else
	stop       context.CancelFunc
	running    sync.WaitGroup

	mu        sync.Mutex
	pending   map[netip.Prefix]Route
	settled   bool
	installed map[netip.Prefix]struct{}
}

// OpenTable starts to keep a table. Routes that an earlier life left in it stay
// as they are until Settle is called.
func OpenTable(cfg TableConfig, log *zap.Logger) (*Table, error) {
	f, err := openFIB(cfg)
	if err != nil {
		return nil, err
	}
	notifications, err := subscribe(unix.RTMGRP_LINK|f.family.addressGroup|f.family.routeGroup, []bpf.Instruction{
		bpf.LoadAbsolute{Off: offsetSender, Size: 4},
		bpf.JumpIf{Val: loaded32(f.conn.PID()), SkipTrue: 1},
		pass,
		drop,
	})
	if err != nil {
		return nil, errors.Join(err, f.conn.Close())
	}
	if err := f.holdSource(); err != nil {
		return nil, errors.Join(err, notifications.Close(), f.conn.Close())
	}
	ctx, stop := context.WithCancel(context.Background())
	t := &Table{
		changed:   wake.New(),
		disturbed: wake.New(),
		stop:      stop,
		installed: make(map[netip.Prefix]struct{}),
	}
	t.reconciler = newReconciler(f, t.report, log)
	t.running.Go(func() { listen(ctx, notifications, t.notice, t.disturbed.Raise) })
	t.running.Go(func() { t.run(ctx) })
	return t, nil
}

// Set changes the wanted route to one destination.
func (t *Table) Set(r Route) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.pending == nil {
		t.pending = make(map[netip.Prefix]Route)
	}
	t.pending[r.Destination] = r
	delete(t.installed, r.Destination)
	t.changed.Raise()
}

// Settle declares the wanted routes complete, so that leftovers which differ
// from them are changed or removed.
func (t *Table) Settle() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.settled {
		t.settled = true
		t.changed.Raise()
	}
}

// Installed reports whether the kernel has the wanted route to destination.
func (t *Table) Installed(destination netip.Prefix) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	_, ok := t.installed[destination]
	return ok
}

// Close removes the daemon's routes from the kernel.
func (t *Table) Close() error {
	t.stop()
	t.running.Wait()
	return errors.Join(t.reconciler.clear(), t.reconciler.fib.releaseSource(), t.reconciler.fib.conn.Close())
}

func (t *Table) notice(m netlink.Message) {
	if t.reconciler.fib.concerns(m) {
		t.disturbed.Raise()
	}
}

func (t *Table) report(destination netip.Prefix, installed bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, outdated := t.pending[destination]; installed && !outdated {
		t.installed[destination] = struct{}{}
	} else {
		delete(t.installed, destination)
	}
}

func (t *Table) takePending() (changes map[netip.Prefix]Route, settled bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	changes, t.pending = t.pending, nil
	return changes, t.settled
}

func (t *Table) run(ctx context.Context) {
	var audit, retry <-chan time.Time
	for {
		t.reconciler.want(t.takePending())
		t.reconciler.reconcile()
		if delay, ok := t.reconciler.nextRetry(); ok && retry == nil {
			retry = time.After(delay)
		}
		select {
		case <-ctx.Done():
			return
		case <-t.changed:
		case <-t.disturbed:
			if audit == nil {
				audit = time.After(auditDelay)
			}
		case <-audit:
			audit = nil
			t.reconciler.doubt()
		case <-retry:
			retry = nil
			t.reconciler.retry()
		}
	}
}
