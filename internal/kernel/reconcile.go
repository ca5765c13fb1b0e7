package kernel

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"
)

// After a failure the table is tried again maxRetries times, at doubling
// intervals. From then on only a change in the kernel brings another try.
const (
	firstRetry = 250 * time.Millisecond
	maxRetries = 7
)

var errTaken = errors.New("another program has a route of the same destination and metric; remove it, or set another metric")

type prefixSet map[netip.Prefix]struct{}

// reconciler works out and makes the changes that turn the kernel's routes into
// the wanted ones.
type reconciler struct {
	fib    *fib
	report func(destination netip.Prefix, installed bool)
	log    *zap.Logger

	wanted map[netip.Prefix]Route
	dirty  prefixSet // where wanted and present may differ
	// leftovers are the destinations that an earlier life's routes still serve.
	leftovers prefixSet
	adopting  bool // the table has yet to be read for them

	// present and indexes are what the kernel has, unless stale is set.
	present map[netip.Prefix][]entry
	indexes map[string]uint32 // of the interfaces that are up
	stale   bool

	failed  prefixSet // already logged
	retries int
}

func newReconciler(f *fib, report func(netip.Prefix, bool), log *zap.Logger) *reconciler {
	return &reconciler{
		fib: f, report: report, log: log,
		wanted: make(map[netip.Prefix]Route),
		dirty:  prefixSet{}, leftovers: prefixSet{}, failed: prefixSet{},
		adopting: true, stale: true,
	}
}

func (r *reconciler) want(changes map[netip.Prefix]Route, settled bool) {
	for destination, route := range changes {
		r.dirty[destination] = struct{}{}
		if route.NextHop.IsValid() {
			r.wanted[destination] = route
		} else {
			delete(r.wanted, destination)
		}
	}
	if settled {
		for destination := range r.leftovers {
			r.dirty[destination] = struct{}{}
		}
		r.leftovers, r.adopting = nil, false
	}
}

// doubt makes the next reconcile read the kernel's table first.
func (r *reconciler) doubt() { r.stale = true }

func (r *reconciler) retry() {
	r.retries++
	r.doubt()
}

func (r *reconciler) nextRetry() (delay time.Duration, ok bool) {
	if len(r.failed) == 0 && !r.stale {
		r.retries = 0
		return 0, false
	}
	return firstRetry << r.retries, r.retries < maxRetries
}

func (r *reconciler) reconcile() {
	if r.stale {
		if err := r.read(); err != nil {
			if r.retries == 0 {
				r.log.Warn("cannot read the kernel's routes", zap.Error(err))
			}
			return
		}
	}
	if len(r.dirty) == 0 {
		return
	}
	// The kernel checks an IPv6 gateway against the route to it, so those go first.
	var neighbors, others []request
	for destination := range r.dirty {
		if r.wanted[destination].toNextHop() {
			neighbors = r.plan(neighbors, destination)
		} else {
			others = r.plan(others, destination)
		}
	}
	problems := r.apply(append(neighbors, others...))
	r.conclude(problems)
	r.dirty = prefixSet{}
}

func (r *reconciler) read() error {
	_ = r.fib.holdSource() // someone may have removed it; if it stays away, the routes' refusal is logged
	links, err := net.Interfaces()
	if err != nil {
		return err
	}
	if r.present, err = r.fib.list(); err != nil {
		return err
	}
	r.indexes = make(map[string]uint32)
	for _, link := range links {
		if link.Flags&net.FlagUp != 0 {
			r.indexes[link.Name] = uint32(link.Index)
		}
	}
	for destination := range r.present {
		r.dirty[destination] = struct{}{}
		if r.adopting {
			r.leftovers[destination] = struct{}{}
		}
	}
	for destination := range r.wanted {
		r.dirty[destination] = struct{}{}
	}
	for destination := range r.failed {
		r.dirty[destination] = struct{}{}
	}
	r.stale, r.adopting = false, false
	return nil
}

func (r Route) toNextHop() bool {
	return r.Destination.IsSingleIP() && r.Destination.Addr() == r.NextHop
}

// target returns the entry that the kernel should have for destination, if any.
func (r *reconciler) target(destination netip.Prefix) (entry, bool) {
	route, wanted := r.wanted[destination]
	index, up := r.indexes[route.Interface]
	e := entry{destination, route.NextHop, index, r.fib.metricFor(route), r.fib.tableFor(destination), r.fib.Source}
	if route.toNextHop() && route.NextHop.Is6() {
		e.gateway = netip.Addr{} // IPv6 refuses a route through its own destination
	}
	return e, wanted && up
}

// plan appends the requests for one destination. A new route goes in behind the
// old one before that is removed, so that no packet finds the table without one.
func (r *reconciler) plan(requests []request, destination netip.Prefix) []request {
	present := r.present[destination]
	if _, left := r.leftovers[destination]; left && len(present) > 0 {
		return requests
	}
	delete(r.leftovers, destination)
	target, wanted := r.target(destination)
	if wanted && !slices.Contains(present, target) {
		add := create
		if slices.ContainsFunc(present, func(e entry) bool { return e.metric == target.metric && e.table == target.table }) {
			add = follow
		}
		requests = append(requests, request{verb: add, entry: target})
	}
	for _, e := range present {
		if !wanted || e != target {
			requests = append(requests, request{verb: remove, entry: e})
		}
	}
	return requests
}

// apply executes requests, and returns why destinations failed.
func (r *reconciler) apply(requests []request) map[netip.Prefix]error {
	r.fib.execute(requests)
	problems := make(map[netip.Prefix]error)
	var undo []request
	for i, q := range requests {
		destination := q.entry.destination
		switch {
		case q.verb == remove && errors.Is(q.err, unix.ESRCH):
			r.forget(q.entry)
			// Someone may just have put a route in its place, with which IPv6 has
			// merged the new one. Start over, with an exclusive request.
			if i > 0 && requests[i-1].verb == follow && requests[i-1].entry.destination == destination {
				undo = append(undo, request{verb: remove, entry: requests[i-1].entry})
				r.doubt()
			}
		case errors.Is(q.err, unix.EEXIST):
			problems[destination] = errTaken
		case q.err != nil:
			problems[destination] = q.err
		case q.verb == remove:
			r.forget(q.entry)
		default:
			r.present[destination] = append(r.present[destination], q.entry)
		}
	}
	if len(undo) > 0 {
		r.apply(undo)
	}
	return problems
}

func (r *reconciler) forget(gone entry) {
	rest := slices.DeleteFunc(r.present[gone.destination], func(e entry) bool { return e == gone })
	if r.present[gone.destination] = rest; len(rest) == 0 {
		delete(r.present, gone.destination)
	}
}

// conclude reports how the dirty destinations stand, and logs one line for all
// that have begun to fail.
func (r *reconciler) conclude(problems map[netip.Prefix]error) {
	var fresh []netip.Prefix
	for destination := range r.dirty {
		target, wanted := r.target(destination)
		r.report(destination, wanted && slices.Contains(r.present[destination], target))
		if _, known := r.failed[destination]; problems[destination] == nil {
			delete(r.failed, destination)
		} else if !known {
			r.failed[destination] = struct{}{}
			fresh = append(fresh, destination)
		}
	}
	if len(fresh) > 0 {
		r.retries = 0
		r.log.Warn("the kernel refused routes",
			zap.Int("count", len(fresh)), zap.Stringer("destination", fresh[0]), zap.Error(problems[fresh[0]]))
	}
}

// clear removes all of the daemon's routes.
func (r *reconciler) clear() error {
	r.want(nil, true)
	clear(r.wanted)
	if err := r.read(); err != nil {
		return err
	}
	r.reconcile()
	if len(r.present) > 0 {
		return fmt.Errorf("%d routes could not be removed from the kernel", len(r.present))
	}
	return nil
}
