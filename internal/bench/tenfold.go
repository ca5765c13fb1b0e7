package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	// tenfoldLimit leaves room for the logarithm of a search or a sorted table.
	tenfoldLimit    = 15
	crowdTime       = 10 * time.Second
	updatesToFanOut = 1000
)

// job is work for two linked nodes, of a usual size and of ten times that.
type job struct {
	usual int
	// do calls done once the work is over, and while its results are still held.
	do          func(ctx context.Context, m *mesh, size int, done func() error) error
	cpu, memory [2]*row
}

func newJob(usual int, title string, do func(context.Context, *mesh, int, func() error) error) job {
	pair := func(title string) [2]*row {
		first := &row{title: title}
		return [2]*row{first, {
			title:  "the same, at ten times the size",
			target: fmt.Sprintf("at most %d times that", tenfoldLimit), base: ourOwn(first), met: atMost(tenfoldLimit),
		}}
	}
	return job{usual, do, pair(fmt.Sprintf("%d %s: CPU, ms", usual, title)), pair("memory added, MiB")}
}

var jobs = []job{
	newJob(150, "nodes are learnt and followed for 10 s", followCrowd),
	newJob(1000, "records are put one by one and copied", copyRecords),
	newJob(12, "subscribers get 1,000 updates", fanOut),
}

func tenfoldRows() (rows []*row) {
	for _, j := range jobs {
		rows = append(rows, j.cpu[0], j.cpu[1], j.memory[0], j.memory[1])
	}
	return rows
}

func (b *bench) tenfold(ctx context.Context, c contender) error {
	for _, j := range jobs {
		for i, size := range []int{j.usual, 10 * j.usual} {
			spent, err := b.runJob(ctx, c, j, size)
			if err != nil {
				return err
			}
			b.results.add(j.cpu[i], c, millis(spent.CPU))
			b.results.add(j.memory[i], c, float64(spent.Anonymous)/(1<<20))
		}
	}
	return nil
}

// runJob returns what a job adds to the usage of a fresh mesh.
func (b *bench) runJob(ctx context.Context, c contender, j job, size int) (spent lab.Usage, err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	m, err := b.form(ctx, c, netjson.Line(3))
	if err != nil {
		return spent, err
	}
	// The first node has no daemon, so that a job can play its part.
	if err := m.daemons[0].Stop(ctx); err != nil {
		return spent, err
	}
	m.daemons = m.daemons[1:]
	before, err := m.usage()
	if err != nil {
		return spent, err
	}
	err = j.do(ctx, m, size, func() error {
		after, err := m.usage()
		spent = lab.Usage{CPU: after.CPU - before.CPU, Anonymous: max(after.Anonymous, before.Anonymous) - before.Anonymous}
		return err
	})
	return spent, err
}

func (m *mesh) usage() (total lab.Usage, err error) {
	for _, d := range m.daemons {
		usage, err := d.Usage()
		if err != nil {
			return total, err
		}
		total.CPU += usage.CPU
		total.Anonymous += usage.Anonymous
	}
	return total, nil
}

func followCrowd(ctx context.Context, m *mesh, nodes int, done func() error) error {
	client, err := m.daemons[0].Connect(ctx)
	if err != nil {
		return err
	}
	crowd, err := newCrowd(m.Nodes[0], m.Nodes[1].Addr, nodes/crowdColumns)
	if err != nil {
		return err
	}
	playing, stop := context.WithTimeout(ctx, crowdTime)
	defer stop()
	if err := crowd.play(playing); err != nil {
		return err
	}
	return errors.Join(awaitInstalled(ctx, client, crowd.routes()), done())
}

func copyRecords(ctx context.Context, m *mesh, records int, done func() error) error {
	origin, err := m.daemons[0].Register(ctx, platinumService)
	if err != nil {
		return err
	}
	far, err := m.daemons[1].Connect(ctx)
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		for i := 0; i < records && err == nil; i++ {
			err = origin.Put(ctx, strconv.Itoa(i), make([]byte, 32))
		}
		return err
	})
	group.Go(func() error {
		copied := map[string]bool{}
		for event, err := range far.Events(ctx, &topoapi.WatchRequest{Kinds: []topoapi.EventKind{topoapi.EventRecordChanged}}) {
			if record := event.GetRecord(); record != nil {
				copied[record.GetKey()] = true
			}
			if err != nil || len(copied) == records {
				return err
			}
		}
		return nil
	})
	return errors.Join(group.Wait(), done())
}

func fanOut(ctx context.Context, m *mesh, subscribers int, done func() error) error {
	origin, err := m.daemons[0].Register(ctx, platinumService)
	if err != nil {
		return err
	}
	listeners := make([]*lab.Listener, subscribers)
	for i := range listeners {
		if listeners[i], err = m.daemons[1].Listen(ctx, platinumService); err != nil {
			return err
		}
	}
	for i := range updatesToFanOut {
		payload := fmt.Appendf(nil, "%256d", i)
		if err := origin.Flood(ctx, payload); err != nil {
			return err
		}
		for _, l := range listeners {
			if _, err := l.Await(ctx, payload); err != nil {
				return err
			}
		}
	}
	return done()
}
