package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

const (
	// patience bounds each wait. After a restart, olsrd can take minutes.
	patience     = 4 * time.Minute
	pingInterval = 50 * time.Millisecond
	// longestHello is that of babeld. A fault comes at a random phase of it.
	longestHello = 4 * time.Second
	// steady is how long pings must pass without a gap to count as back.
	steady          = 2 * time.Second
	roundTrips      = 101
	platinumService = 9000
)

type bench struct {
	options
	dir     string
	results *results
	// running counts trials, and closing the meshes that are not yet taken down.
	running, closing sync.WaitGroup
}

// run does the large meshes one after the other, then side by side the experiments
// that wait for timers or count bytes, and last the solos.
func (b *bench) run(ctx context.Context) {
	if b.wants("grid") {
		b.large(ctx, netjson.Grid(7, 7), gridRows)
	}
	if b.leipzig != nil {
		b.large(ctx, b.leipzig, leipzigRows)
	}
	for _, c := range b.contenders {
		for range b.trials {
			b.light(ctx, "cut", c, b.cut)
			b.light(ctx, "restart", c, b.restart)
		}
		if c.ours() {
			b.light(ctx, "roundtrip", c, b.roundTrip)
			b.light(ctx, "records", c, b.records)
		}
	}
	b.finish()
	if i := slices.IndexFunc(b.contenders, contender.ours); i >= 0 {
		b.runSolos(ctx, b.contenders[i])
	}
}

type trial func(context.Context, contender) error

func (b *bench) light(ctx context.Context, name string, c contender, t trial) {
	if b.wants(name) {
		b.begin(ctx, name, c, t)
	}
}

func (b *bench) begin(ctx context.Context, name string, c contender, t trial) {
	b.running.Go(func() {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		if err := t(ctx, c); err != nil {
			b.results.fail(fmt.Sprintf("%s, %s: %v", name, c.title, err))
		}
	})
}

func (b *bench) finish() {
	b.running.Wait()
	b.closing.Wait()
}

// large measures cold start and idling. Only one mesh forms at a time, while
// those before it idle.
func (b *bench) large(ctx context.Context, g *netjson.Graph, rows largeRows) {
	for _, c := range b.contenders {
		log.Printf("%s: starting %s", g.Label, c.title)
		formed := make(chan struct{})
		b.begin(ctx, g.Label, c, func(ctx context.Context, c contender) error {
			m, err := b.form(ctx, c, g)
			close(formed)
			if err != nil {
				return err
			}
			b.results.add(rows.launch, c, m.launch.Seconds())
			b.results.add(rows.coldStart, c, m.coldStart.Seconds())
			return b.idle(ctx, c, m, rows)
		})
		if <-formed; b.alone {
			b.finish()
		}
	}
	b.finish()
}

func (b *bench) idle(ctx context.Context, c contender, m *mesh, rows largeRows) error {
	if err := lab.Sleep(ctx, b.settle); err != nil {
		return err
	}
	spent, err := m.idle(ctx, b.window)
	if err != nil {
		return err
	}
	nodeSeconds := float64(len(m.Nodes)) * spent.seconds
	b.results.add(rows.bytes, c, spent.bytes/nodeSeconds)
	b.results.add(rows.cpu, c, 1000*spent.cpuSeconds/nodeSeconds)
	var mebibytes []float64
	for _, p := range m.Processes() {
		usage, err := p.Usage()
		if err != nil {
			return err
		}
		mebibytes = append(mebibytes, float64(usage.Anonymous)/(1<<20))
	}
	b.results.add(rows.memory, c, mebibytes...)
	return nil
}

// pinged forms a mesh in which the first node pings another, and returns at a
// random moment after it has settled.
func (b *bench) pinged(ctx context.Context, c contender, g *netjson.Graph, to int) (*mesh, *lab.Pinger, error) {
	m, err := b.form(ctx, c, g)
	if err != nil {
		return nil, nil, err
	}
	pinger, err := m.Nodes[0].StartPinger(m.Nodes[to].Addr, pingInterval)
	if err != nil {
		return nil, nil, err
	}
	context.AfterFunc(ctx, pinger.Close)
	if _, err := awaitSteady(ctx, pinger, time.Now()); err != nil {
		return nil, nil, err
	}
	return m, pinger, lab.Sleep(ctx, b.settle+rand.N(longestHello))
}

// awaitSteady returns when the first unbroken run of pings after a time began.
func awaitSteady(ctx context.Context, pinger *lab.Pinger, after time.Time) (began time.Time, err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	err = lab.Await(ctx, func() error {
		began = time.Time{}
		for _, echo := range pinger.Echoes(after) {
			switch {
			case echo.RTT == 0:
				began = time.Time{}
			case began.IsZero():
				began = echo.Sent
			case echo.Sent.Sub(began) >= steady:
				return nil
			}
		}
		return fmt.Errorf("pings have not passed for %v on end", steady)
	})
	return began, err
}

// cut silences the middle link of a path of three hops, in a ring of 8.
func (b *bench) cut(ctx context.Context, c contender) error {
	m, pinger, err := b.pinged(ctx, c, netjson.Ring(8), 3)
	if err != nil {
		return err
	}
	near, err := m.Nodes[0].NextHop(m.Nodes[3])
	if err != nil {
		return err
	}
	far, err := near.NextHop(m.Nodes[3])
	if err != nil {
		return err
	}
	if err := m.Link(near, far).Cut(); err != nil {
		return err
	}
	cut := time.Now()
	back, err := awaitSteady(ctx, pinger, cut)
	if err == nil {
		b.results.add(healing, c, back.Sub(cut).Seconds())
	}
	return err
}

// restart kills the third node of a line of 6, and starts it again at once.
func (b *bench) restart(ctx context.Context, c contender) error {
	m, pinger, err := b.pinged(ctx, c, netjson.Line(6), 5)
	if err != nil {
		return err
	}
	relay, killed := m.Processes()[2], time.Now()
	relay.Kill()
	if err := relay.Restart(); err != nil {
		return err
	}
	if err := lab.Sleep(ctx, b.window); err != nil {
		return err
	}
	if _, err := m.read(); err != nil { // a dead relay's routes would pass pings too
		return err
	}
	back, err := awaitSteady(ctx, pinger, time.Now())
	if err != nil {
		return err
	}
	lost := slices.DeleteFunc(pinger.Echoes(killed), func(e lab.Echo) bool { return e.RTT > 0 || e.Sent.After(back) })
	b.results.add(restartLoss, c, float64(len(lost))*pingInterval.Seconds())
	return nil
}

// roundTrip times platinum buckets between the API clients at the ends of a line of 8.
func (b *bench) roundTrip(ctx context.Context, c contender) error {
	m, err := b.form(ctx, c, netjson.Line(8))
	if err != nil {
		return err
	}
	reflector, err := lab.NewReflector(ctx, m.daemons[0], m.daemons[7], platinumService)
	if err != nil {
		return err
	}
	if err := lab.Sleep(ctx, b.settle); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var seconds []float64
	for range roundTrips {
		rtt, err := reflector.RoundTrip(ctx)
		if err != nil {
			return err
		}
		seconds = append(seconds, rtt.Seconds())
		if err := lab.Sleep(ctx, rand.N(200*time.Millisecond)); err != nil {
			return err
		}
	}
	b.results.add(platinumRoundTrip, c, seconds...)
	return nil
}
