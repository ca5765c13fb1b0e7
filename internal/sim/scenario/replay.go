package scenario

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
	"github.com/olsrd-go/olsrd-go/plugins/monitor/meshmap"
	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	// A replay has a frame every shortestFrame, or as few as keep it to maxFrames.
	shortestFrame = 5 * measure.Tick
	maxFrames     = 600
	maxFields     = 8
	// reachInLinks is the radio range on the map, in lengths of a usual link.
	reachInLinks = 3
)

// replay records what one node's monitor would show. Its methods do nothing on nil.
type replay struct {
	run       *run
	node      *sim.Node
	recording *meshmap.Recording
	client    *sim.Client
	mirror    mirror.Mirror
	painter   meshmap.Painter
	due       time.Duration
}

// viewpoint finds a node by its number, ID or address.
func (n *network) viewpoint(name string) (int, error) {
	if name == "" {
		return 0, nil
	}
	if i, ok := n.find(name); ok {
		return i, nil
	}
	if number, err := strconv.Atoi(name); err == nil && number >= 1 && number <= len(n.graph.Nodes) {
		return number - 1, nil
	}
	return 0, fmt.Errorf("there is no node %q to look from; use a number from 1 to %d, an ID or an address", name, len(n.graph.Nodes))
}

// newReplay returns nil unless the run is to be recorded.
func newReplay(r *run) *replay {
	if r.out.Replay == nil {
		return nil
	}
	recording, err := meshmap.NewRecording(r.out.Replay, r.title)
	if r.fail(err); err != nil {
		return nil
	}
	p := &replay{run: r, node: r.node(r.viewpoint), recording: recording}
	if reach := r.plan.network.reach; reach > 0 {
		p.painter.Locate = func(address string) (x, y float64) {
			if n := r.world.Lookup(mirror.Addr(address)); n != nil {
				place := r.medium.places[n.Index()]
				x, y = reachInLinks*place.X/reach, reachInLinks*place.Y/reach
			}
			return x, y
		}
	}
	r.world.Observe(sim.Observer{Lifecycle: func(n *sim.Node) {
		if n == p.node && n.Running() {
			p.client = n.Dial("replay")
			r.fail(p.client.Subscribe(mirror.Watch(), func(event *topoapi.Event) { p.mirror.Apply(p.now(), event) }))
		}
	}})
	return p
}

func (p *replay) now() time.Time { return sim.Epoch().Add(p.run.world.Now()) }

// record adds a frame if one is due, and ends the page with the run.
func (p *replay) record(ctx context.Context) {
	if p == nil {
		return
	}
	now, duration := p.run.world.Now(), p.run.plan.duration
	if now >= p.due || now == duration {
		p.due = now + max(shortestFrame, duration/maxFrames)
		p.run.fail(p.recording.Add(p.view(ctx)))
	}
	if now == duration {
		p.run.fail(p.recording.Close())
	}
}

func (p *replay) view(ctx context.Context) meshmap.View {
	state := p.mirror.State(p.now())
	if !p.node.Running() {
		return meshmap.View{Time: state.Time.UnixMilli()}
	}
	p.run.fail(state.Complete(ctx, p.client))
	view := p.painter.Paint(ctx, p.client, state)
	view.Label(func(address string) string {
		if n := p.run.world.Lookup(mirror.Addr(address)); n != nil {
			if id := p.run.plan.network.graph.Nodes[n.Index()].ID; id != address {
				return id
			}
		}
		return ""
	})
	fields := view.Fields()
	return view.WithFields(ctx, p.client, fields[:min(len(fields), maxFields)]...)
}
