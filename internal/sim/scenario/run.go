package scenario

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/sync/errgroup"

	"github.com/olsrd-go/olsrd-go/internal/pcap"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
	"github.com/olsrd-go/olsrd-go/internal/sim/report"
)

// Outputs are what a scenario gives while it runs. Each may be nil.
type Outputs struct {
	// Capture gets the packets of the first run as a pcap file, and Log its
	// nodes' logs.
	Capture, Log io.Writer
	// Replay gets the first run as a web page, which shows what the node
	// Viewpoint knew. That is the first node unless it is named.
	Replay    io.Writer
	Viewpoint string
	// Progress gets the share of the work that is done, from several goroutines.
	Progress func(float64)
}

// Run runs each case with each seed, as many at a time as there are processors.
// The report does not depend on their number.
func (s *Scenario) Run(ctx context.Context, out Outputs) (*report.Report, error) {
	viewpoint, err := s.plans[0].network.viewpoint(out.Viewpoint)
	if err != nil {
		return nil, err
	}
	rep := &report.Report{Title: s.title, Swept: s.swept, Columns: s.columns}
	var total time.Duration
	largest := 0
	for _, p := range s.plans {
		rep.Cases = append(rep.Cases, report.Case{
			Values: p.values, Nodes: len(p.nodes), Duration: p.duration, WarmUp: p.warmUp, Runs: make([]report.Run, s.seeds),
		})
		total, largest = total+p.duration*time.Duration(s.seeds), max(largest, len(p.nodes))
	}
	var done atomic.Int64
	advanced := func(d time.Duration) {
		if sum := done.Add(int64(d)); out.Progress != nil {
			out.Progress(float64(sum) / float64(total))
		}
	}

	group, ctx := errgroup.WithContext(ctx)
	// Memory grows with the square of the nodes. Together, the runs take no more
	// than the largest that is allowed.
	group.SetLimit(min(runtime.GOMAXPROCS(0), MaxNodes*MaxNodes/(largest*largest)))
	for i := 0; i < len(s.plans)*s.seeds && ctx.Err() == nil; i++ {
		r := &run{plan: s.plans[i/s.seeds], seed: s.seed + uint64(i%s.seeds), advanced: advanced}
		if i == 0 {
			r.out, r.title, r.viewpoint = out, s.title, viewpoint
		}
		group.Go(func() error {
			result, err := r.execute(ctx)
			if len(s.swept) > 0 {
				result.Timeline = nil // a sweep's report draws none, and has many runs
			}
			rep.Cases[i/s.seeds].Runs[i%s.seeds] = report.Run{Seed: r.seed, Result: result}
			return err
		})
	}
	stopped := context.Cause(ctx)
	if err := cmp.Or(group.Wait(), stopped); err != nil {
		return nil, err
	}
	return rep, nil
}

// Random streams apart from the world's, so that the cases of a sweep have the
// same flows and the same movement.
const (
	streamTraffic = 1 + iota
	streamTracks  // and upwards, one for each node
)

// run is a plan under way with one seed.
type run struct {
	plan     *plan
	seed     uint64
	out      Outputs
	advanced func(time.Duration)
	// These are for the replay.
	title     string
	viewpoint int

	world   *sim.World
	monitor *measure.Monitor
	medium  medium
	rng     *rand.Rand
	err     error
}

func (r *run) execute(ctx context.Context) (measure.Result, error) {
	r.world, r.rng = sim.New(r.seed), r.stream(streamTraffic)
	r.attachOutputs()
	r.build()
	replay := newReplay(r)
	replay.record(ctx)
	for r.err == nil && r.world.Now() < r.plan.duration {
		if ctx.Err() != nil {
			return measure.Result{}, context.Cause(ctx)
		}
		step := min(measure.Tick, r.plan.duration-r.world.Now())
		r.world.Run(step)
		replay.record(ctx)
		r.advanced(step)
	}
	if r.err != nil {
		return measure.Result{}, r.err
	}
	return r.monitor.Result(), nil
}

func (r *run) build() {
	for _, n := range r.plan.nodes {
		r.world.Add(n.config)
	}
	r.medium.begin(r)
	r.monitor = measure.Watch(r.world, r.plan.warmUp)
	for i, n := range r.plan.nodes {
		r.world.After(n.start, func() {
			r.monitor.Disturb()
			r.node(i).Start()
		})
	}
	for _, begin := range r.plan.events {
		begin(r)
	}
}

func (r *run) attachOutputs() {
	if r.out.Log != nil {
		encoding := zap.NewDevelopmentEncoderConfig()
		encoding.EncodeTime = func(_ time.Time, e zapcore.PrimitiveArrayEncoder) {
			e.AppendString(fmt.Sprintf("%.3f", r.world.Now().Seconds()))
		}
		r.world.Log = zap.New(zapcore.NewCore(zapcore.NewConsoleEncoder(encoding), zapcore.AddSync(r.out.Log), zap.DebugLevel))
	}
	if r.out.Capture == nil {
		return
	}
	capture, err := pcap.NewWriter(r.out.Capture)
	if r.fail(err); err == nil {
		r.world.Observe(sim.Observer{Sent: func(from *sim.Node, packet []byte) {
			r.fail(capture.WritePacket(sim.Epoch().Add(r.world.Now()), from.Address(), packet))
		}})
	}
}

// fail ends the run with the first error that it is given.
func (r *run) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *run) stream(number uint64) *rand.Rand {
	var key [32]byte
	binary.BigEndian.PutUint64(key[:], r.seed)
	binary.BigEndian.PutUint64(key[8:], number)
	return rand.New(rand.NewChaCha8(key))
}

// node returns nil for one that is unset.
func (r *run) node(index int) *sim.Node {
	if index == unset {
		return nil
	}
	return r.world.Nodes()[index]
}

// repeat calls f at the times of a schedule. A repetition stops short of its end.
func (r *run) repeat(when schedule, f func()) {
	if when.every > 0 && when.at >= when.until {
		return
	}
	r.world.After(when.at-r.world.Now(), func() {
		f()
		if when.at += when.every; when.every > 0 {
			r.repeat(when, f)
		}
	})
}
