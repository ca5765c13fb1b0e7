package measure

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim"
)

// Tick is how often the monitor looks at whether all routes work. It dates what
// it finds by the changes themselves, but misses an outage between two looks.
const Tick = 100 * time.Millisecond

const maxSamples = 512

// Monitor measures a world from its beginning. Where a metric is about the
// steady state, it leaves out the warm-up.
type Monitor struct {
	world        *sim.World
	warmUp       time.Duration
	routes       *routes
	links        *links
	data         *data
	publications *publications
	queries      queries
	air          air
	batteries    *batteries // nil without

	whole, converged     bool
	convergence          time.Duration
	changesAtConvergence int
	brokenSince          time.Duration
	longestOutage        time.Duration

	routed       mean
	linkTime     time.Duration
	bytesAtWarm  int
	failures     int
	firstFailure error

	timeline  []Sample
	sampleGap time.Duration
}

// Sample is the state of a world at one time. Its counts run from the beginning.
type Sample struct {
	At time.Duration
	// Routed is the share of connected pairs that have a working path.
	Routed              float64
	Bytes, RouteChanges int
}

// Result is what a monitor found.
type Result struct {
	// Converged says that at some time since the last disturbance every node had
	// a working path to every node that it could reach.
	Converged bool
	Figures   Figures
	// PluginFailure is the first, if any.
	PluginFailure error
	// Timeline has a sample for each second, or fewer in a long run.
	Timeline []Sample
}

// Watch attaches a monitor to a world that has all its nodes and has not run yet.
func Watch(w *sim.World, warmUp time.Duration) *Monitor {
	m := &Monitor{
		world: w, warmUp: warmUp, convergence: none, timeline: []Sample{{}}, sampleGap: time.Second,
		routes: watchRoutes(w), links: watchLinks(w), data: newData(w), publications: newPublications(w),
	}
	m.queries.world = w
	m.air.services = m.publications.services
	w.Observe(sim.Observer{Sent: m.air.sent, PluginFailed: m.pluginFailed})
	w.After(warmUp, func() { m.bytesAtWarm = m.air.bytes })
	w.After(Tick, m.tick)
	return m
}

// Disturb makes [Result.Converged] false until the routes are next found whole.
func (m *Monitor) Disturb() { m.converged = false }

// SendData sends one data packet by the kernels' routes. Each hop may repeat a
// lost frame as often as retries says.
func (m *Monitor) SendData(from, to *sim.Node, retries int) { m.data.send(from, to, retries) }

// Publish hands data to a node's daemon, if that runs, and times its arrivals.
// It fails if the daemon refuses the request as wrong.
func (m *Monitor) Publish(p Publication) error { return m.publications.publish(p) }

func (m *Monitor) pluginFailed(n *sim.Node, plugin string, err error) {
	if m.failures++; m.firstFailure == nil {
		m.firstFailure = fmt.Errorf("at %v, plugin %s failed on node %v: %w", m.world.Now(), plugin, n, err)
	}
}

func (m *Monitor) tick() {
	m.world.After(Tick, m.tick)
	m.look()
	r, now, routed := m.routes, m.world.Now(), 1.0
	if r.pairs > 0 {
		routed -= float64(r.broken) / float64(r.pairs)
	}
	m.linkTime += time.Duration(r.links) * Tick
	if now >= m.warmUp {
		m.routed.add(routed)
	}
	if now%m.sampleGap == 0 {
		m.record(Sample{now, routed, m.air.bytes, r.changes})
	}
}

// record halves the timeline's resolution whenever it is full.
func (m *Monitor) record(s Sample) {
	if m.timeline = append(m.timeline, s); len(m.timeline) > maxSamples {
		m.sampleGap *= 2
		m.timeline = slices.DeleteFunc(m.timeline, func(s Sample) bool { return s.At%m.sampleGap != 0 })
	}
}

func (m *Monitor) look() {
	r := m.routes
	r.refresh()
	whole := r.broken == 0
	switch {
	case whole && m.convergence == none:
		m.convergence, m.changesAtConvergence = r.lastChange, r.changes
	case whole && !m.whole:
		m.longestOutage = max(m.longestOutage, r.lastChange-m.brokenSince)
	case !whole && m.whole:
		m.brokenSince = r.firstChange
	}
	m.whole, m.converged = whole, m.converged || whole
}

// Result returns the figures so far.
func (m *Monitor) Result() Result {
	m.look()
	var f Figures
	for i := range f {
		f[i] = math.NaN()
	}
	m.routeFigures(&f)
	m.deliveryFigures(&f)
	m.queries.figures(&f)
	m.airFigures(&f)
	if m.batteries != nil {
		m.batteries.figures(&f)
	}
	if m.failures > 0 {
		f[PluginFailures] = float64(m.failures)
	}
	return Result{Converged: m.converged, Figures: f, PluginFailure: m.firstFailure, Timeline: m.timeline}
}

func (m *Monitor) routeFigures(f *Figures) {
	if m.convergence != none {
		outage := m.longestOutage
		if !m.whole {
			outage = max(outage, m.world.Now()-m.brokenSince)
		}
		f[Convergence], f[LongestOutage] = m.convergence.Seconds(), outage.Seconds()
		f[RouteChanges] = float64(m.routes.changes - m.changesAtConvergence)
	}
	f[Routed] = m.routed.value()
	f[LoopTime] = m.routes.loopTime().Seconds()
	f[FalseLosses] = ratio(float64(m.links.falseLosses), m.linkTime.Hours())
}

func (m *Monitor) deliveryFigures(f *Figures) {
	if d := m.data; d.sent > 0 {
		f[DeliveryRatio], f[DataDelay], f[PathStretch] = d.delay.count/float64(d.sent), d.delay.value(), d.stretch.value()
	} else {
		f[PathStretch] = m.routes.stretch()
	}
	p := m.publications
	f[BucketDelivery], f[BucketDelay], f[RoundTrip] = ratio(p.delay.count, float64(p.expected)), p.delay.value(), p.roundTrip.value()
	if p.delay.count > 0 {
		f[BucketDelayMax] = p.longest
	}
}

func (m *Monitor) airFigures(f *Figures) {
	nodes, now := float64(len(m.world.Nodes())), m.world.Now()
	f[Bytes] = ratio(float64(m.air.bytes), nodes*now.Seconds())
	f[Packets] = ratio(float64(m.air.packets), nodes*now.Seconds())
	f[Relayed] = ratio(float64(m.air.relayed), nodes*now.Seconds())
	if now > m.warmUp {
		f[IdleBytes] = ratio(float64(m.air.bytes-m.bytesAtWarm), nodes*(now-m.warmUp).Seconds())
	}
	if len(m.publications.flights) > 0 {
		f[BucketOverhead] = float64(m.air.bucketHeaders) / nodes
	}
}
