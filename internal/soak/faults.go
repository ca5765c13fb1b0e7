package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/lab"
)

const longestFault = 20 * time.Second

// victim is a node, one of its links, and a number that picks one of its plugins.
type victim struct {
	*node
	link   *lab.Link
	plugin int
}

type action func(context.Context, victim) error

type fault struct {
	name string
	// lethal faults end a process, and are not for spared nodes.
	lethal bool
	begin  action
	// end is nil where the daemon has to mend the damage.
	end action
}

var faults = []fault{
	{
		name:  "cut a link",
		begin: func(_ context.Context, v victim) error { return v.link.Cut() },
		end:   func(_ context.Context, v victim) error { return v.link.Mend() },
	},
	{
		name:  "make a link lossy",
		begin: func(_ context.Context, v victim) error { return v.link.SetLoss(0.4) },
		end:   func(_ context.Context, v victim) error { return v.link.SetLoss(0) },
	},
	{
		name:  "unplug the interface",
		begin: func(_ context.Context, v victim) error { return v.Mesh().Unplug() },
		end:   func(_ context.Context, v victim) error { return v.Mesh().Replug() },
	},
	{
		name:  "delete the routes",
		begin: func(_ context.Context, v victim) error { return v.DeleteRoutes() },
	},
	{
		name:  "fill the disk",
		begin: func(_ context.Context, v victim) error { return v.disk.Fill() },
		end:   func(_ context.Context, v victim) error { return v.disk.Free() },
	},
	{name: "freeze the daemon", begin: signalDaemon(unix.SIGSTOP), end: signalDaemon(unix.SIGCONT)},
	{name: "kill the daemon", lethal: true, begin: signalDaemon(unix.SIGKILL), end: restart},
	{name: "end the daemon", lethal: true, begin: signalDaemon(unix.SIGTERM), end: restart},
	{name: "kill a plugin", lethal: true, begin: signalPlugin(unix.SIGKILL)},
	{name: "freeze a plugin", lethal: true, begin: signalPlugin(unix.SIGSTOP)},
}

func signalDaemon(s unix.Signal) action {
	return func(_ context.Context, v victim) error { return v.daemon.Signal(s) }
}

func restart(ctx context.Context, v victim) error {
	_ = v.daemon.Wait(ctx) // a killed daemon's status is not 0
	return v.daemon.Restart()
}

func signalPlugin(s unix.Signal) action {
	return func(_ context.Context, v victim) error {
		plugins := v.daemon.Descendants()
		if len(plugins) == 0 { // the daemon has only just started
			return nil
		}
		if err := unix.Kill(plugins[v.plugin%len(plugins)], s); !errors.Is(err, unix.ESRCH) {
			return err
		}
		return nil
	}
}

type step struct {
	at     time.Duration
	what   string
	act    action
	victim victim
}

// plan draws faults that all end within the given time. Each kind takes its turn.
// They overlap, but no two are on one node or link at once.
func plan(random *rand.Rand, m *mesh, lasting, every time.Duration) (steps []step) {
	neighbors := m.Graph.Neighbors()
	busyUntil := make([]time.Duration, len(m.nodes))
	var turns []int
	for at := time.Duration(0); at < lasting; at += every {
		if len(turns) == 0 {
			turns = random.Perm(len(faults))
		}
		f := faults[turns[0]]
		for _, i := range random.Perm(len(m.nodes)) {
			other := neighbors[i][random.IntN(len(neighbors[i]))]
			if f.lethal && m.nodes[i].spared() || max(busyUntil[i], busyUntil[other]) > at {
				continue
			}
			v := victim{m.nodes[i], m.Link(m.Nodes[i], m.Nodes[other]), random.Int()}
			end := min(at+time.Duration(random.Int64N(int64(longestFault))), lasting)
			steps = append(steps, step{at, f.name, f.begin, v})
			if f.end != nil {
				steps = append(steps, step{end, "undo: " + f.name, f.end, v})
			}
			busyUntil[i], turns = end, turns[1:]
			break
		}
	}
	slices.SortStableFunc(steps, func(a, b step) int { return cmp.Compare(a.at, b.at) })
	return steps
}

func (m *mesh) suffer(ctx context.Context, steps []step) error {
	start := time.Now()
	for _, s := range steps {
		if err := lab.Sleep(ctx, s.at-time.Since(start)); err != nil {
			return err
		}
		log.Printf("%v: %s", s.victim.node, s.what)
		if err := patiently(ctx, func(ctx context.Context) error { return s.act(ctx, s.victim) }); err != nil {
			return fmt.Errorf("%v: %s: %w", s.victim.node, s.what, err)
		}
	}
	return nil
}
