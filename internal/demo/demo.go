// Package demo runs a mesh of real daemons on this machine, and tells what
// happens in it.
package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

// maxNodes keeps a topology from taking all of a machine's memory.
const maxNodes = 400

const builtInPicture = `
    1 ── 2 ── 3 ── 4 ── 5 ── 6        node N is 10.77.0.N
         │              │
         └─ 7 ── 8 ── 9 ┘
`

func builtInMesh() *netjson.Graph {
	return netjson.New(9, [][2]int{{0, 1}, {1, 2}, {2, 3}, {3, 4}, {4, 5}, {1, 6}, {6, 7}, {7, 8}, {8, 4}}...)
}

// Options say which mesh to run, and how.
type Options struct {
	// Binary is olsrd-go.
	Binary string
	// Topology is a NetJSON file, or empty for the built-in mesh.
	Topology string
	// Keep leaves the mesh up until ctx ends.
	Keep bool
	// Map, unless nil, is where to serve the live map.
	Map *MapPort
	// StandIn does without namespaces. Otherwise, Run must be within lab.Isolate.
	StandIn bool
	// Dir is where the mesh's directory is made; empty for the system's default.
	Dir string
}

type demo struct {
	Options
	out     io.Writer
	lab     *lab.Lab
	daemons map[*lab.Node]*lab.Daemon
	// members is the largest connected part, and from and to are far apart in it.
	members  []*lab.Node
	from, to *lab.Node
	probes   uint32
}

// Run builds the mesh, goes through the steps, and cleans up.
func Run(ctx context.Context, opts Options, out io.Writer) (err error) {
	graph, err := loadGraph(opts.Topology)
	if err != nil {
		return err
	}
	build := lab.New
	if opts.StandIn {
		build = lab.NewStandIn
	}
	d := &demo{Options: opts, out: out, daemons: map[*lab.Node]*lab.Daemon{}}
	if d.lab, err = build(opts.Dir, graph); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.cleanUp()) }()
	d.chooseEnds()
	d.introduce()
	d.openMap(ctx)
	if err = d.runSteps(ctx); !opts.Keep || ctx.Err() != nil {
		return err
	}
	if err != nil {
		fmt.Fprintf(out, "\n%v\n", err)
	}
	return errors.Join(err, d.keep(ctx))
}

func loadGraph(path string) (*netjson.Graph, error) {
	if path == "" {
		return builtInMesh(), nil
	}
	g, err := netjson.Load(path)
	switch {
	case err != nil:
		return nil, err
	case len(g.Links) == 0:
		return nil, fmt.Errorf(`%s has no "links"; the demo needs at least two nodes that hear each other`, path)
	case len(g.Nodes) > maxNodes:
		return nil, fmt.Errorf("%s has %d nodes, and the demo runs at most %d; simulate it with 'olsrd-go sim %[1]s'", path, len(g.Nodes), maxNodes)
	}
	return g, nil
}

func (d *demo) chooseEnds() {
	g := d.lab.Graph
	for i := range g.Nodes {
		var part []*lab.Node
		for j, hops := range g.Distances(i) {
			if hops != netjson.Unreachable {
				part = append(part, d.lab.Nodes[j])
			}
		}
		if len(part) > len(d.members) {
			d.members = part
		}
	}
	to, _ := g.Farthest(slices.Index(d.lab.Nodes, d.members[0]))
	from, _ := g.Farthest(to)
	d.from, d.to = d.lab.Nodes[from], d.lab.Nodes[to]
}

func (d *demo) introduce() {
	g := d.lab.Graph
	fmt.Fprintf(d.out, "%s: %d nodes and %d links.\n", cmp.Or(d.Topology, "A mesh on this machine"), len(g.Nodes), len(g.Links))
	if d.StandIn {
		fmt.Fprintln(d.out, "The daemons and their plugins are real. They talk over a stand-in medium on local\nsockets, so there are no kernel routes, and buckets take the place of pings.")
	} else {
		fmt.Fprintln(d.out, "Each node is a real daemon in a network namespace, and hears only its neighbours.")
	}
	if apart := len(g.Nodes) - len(d.members); apart > 0 {
		fmt.Fprintf(d.out, "The steps leave out %d that no path joins to the rest.\n", apart)
	}
	if d.Topology == "" {
		fmt.Fprint(d.out, builtInPicture)
	}
}

func (d *demo) runSteps(ctx context.Context) error {
	patience := time.Minute + time.Duration(len(d.lab.Nodes))*time.Second
	for i, step := range []struct {
		title string
		run   func(context.Context) error
	}{
		{"The mesh forms", d.form},
		{"Traffic crosses it", d.cross},
		{"A fragmented bucket arrives", d.flood},
		{"A cut link heals", d.heal},
	} {
		fmt.Fprintf(d.out, "\n%d. %s\n", i+1, step.title)
		stepCtx, cancel := context.WithTimeout(ctx, patience)
		err := step.run(stepCtx)
		cancel()
		if ctx.Err() != nil {
			return errors.New("interrupted")
		}
		if err != nil {
			return fmt.Errorf("step %d failed: %w", i+1, cmp.Or(d.deadDaemon(), err))
		}
	}
	return nil
}

// deadDaemon is the likeliest reason for a step to fail.
func (d *demo) deadDaemon() error {
	for _, p := range d.lab.Processes() {
		if !p.Running() {
			return fmt.Errorf("the daemon of %v has ended:\n%s", p.Node, p.LogTail(10))
		}
	}
	return nil
}

func (d *demo) say(format string, args ...any) {
	fmt.Fprintf(d.out, "   "+format+"\n", args...)
}

func (d *demo) cleanUp() error {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	var stopping sync.WaitGroup
	for _, daemon := range d.daemons {
		stopping.Go(func() { _ = daemon.Stop(ctx) }) // Close kills those that are slow
	}
	stopping.Wait()
	if err := d.lab.Close(); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	fmt.Fprintln(d.out, "\nCleaned up: no process, network or file is left.")
	return nil
}
