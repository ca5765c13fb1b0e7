package main

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

// The daemons' names, as -daemons takes them.
const (
	olsrdGo    = "olsrd-go"
	olsrd      = "olsrd"
	babeld     = "babeld"
	babeldFast = "babeld-h2"
)

// contender is a routing daemon, with its settings.
type contender struct {
	name, title string
	find        func() (string, error)
	// start is nil for olsrd-go, of which a mesh keeps more than the process.
	start func(*lab.Node) (*lab.Process, error)
}

var contenders = []contender{
	{olsrdGo, "olsrd-go", func() (string, error) { return binary(), nil }, nil},
	{olsrd, "olsrd", lab.FindOlsrd, func(n *lab.Node) (*lab.Process, error) { return n.StartOlsrd("") }},
	{babeld, "babeld", lab.FindBabeld, func(n *lab.Node) (*lab.Process, error) { return n.StartBabeld() }},
	{babeldFast, "babeld `-h 2`", lab.FindBabeld, func(n *lab.Node) (*lab.Process, error) { return n.StartBabeld("-h", "2") }},
}

func binary() string { return os.Getenv(lab.BinaryEnv) }

func (c contender) ours() bool { return c.name == olsrdGo }

func contenderNames() (names []string) {
	for _, c := range contenders {
		names = append(names, c.name)
	}
	return names
}

// mesh is a lab with one kind of daemon on every node.
type mesh struct {
	*lab.Lab
	daemons []*lab.Daemon // only of olsrd-go
	// launch is how long it took to start the daemons, and coldStart the time
	// from then until every kernel had a route to every node.
	launch, coldStart time.Duration
}

// form builds a mesh, and waits for its routes. The mesh lasts until ctx ends.
func (b *bench) form(ctx context.Context, c contender, g *netjson.Graph) (*mesh, error) {
	return b.formWith(ctx, c, g, "")
}

// formWith is form with a configuration for olsrd-go.
func (b *bench) formWith(ctx context.Context, c contender, g *netjson.Graph, config string) (*mesh, error) {
	l, err := lab.New(b.dir, g)
	if err != nil {
		return nil, err
	}
	m := &mesh{Lab: l}
	start := time.Now()
	err = m.start(c, config)
	b.closing.Go(func() {
		<-ctx.Done()
		_ = l.Close() // the sandbox removes what is left
	})
	if err != nil {
		return nil, err
	}
	m.launch = time.Since(start)
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := lab.AwaitRoutes(waiting, l.Nodes...); err != nil {
		return nil, fmt.Errorf("the mesh did not form: %w", err)
	}
	m.coldStart = time.Since(start) - m.launch
	return m, nil
}

func (m *mesh) start(c contender, config string) (err error) {
	if c.ours() {
		m.daemons, err = m.StartDaemons(binary(), config)
		return err
	}
	for _, n := range m.Nodes {
		if _, err := c.start(n); err != nil {
			return err
		}
	}
	return nil
}

// meter is a reading of a whole mesh's counters.
type meter struct {
	at    time.Time
	bytes uint64
	cpu   time.Duration
}

func (m *mesh) read() (meter, error) {
	reading := meter{at: time.Now()}
	for _, p := range m.Processes() {
		if !p.Running() {
			return reading, fmt.Errorf("the daemon of %v has ended: %s", p.Node, p.LogTail(3))
		}
		sent, err := p.Node.Mesh().SentBytes()
		if err != nil {
			return reading, err
		}
		usage, err := p.Usage()
		if err != nil {
			return reading, err
		}
		reading.bytes += sent
		reading.cpu += usage.CPU
	}
	return reading, nil
}

// cost is what a whole mesh spent over some time.
type cost struct {
	seconds, bytes, cpuSeconds float64
}

func (m *mesh) measure(during func() error) (cost, error) {
	before, err := m.read()
	if err != nil {
		return cost{}, err
	}
	if err := during(); err != nil {
		return cost{}, err
	}
	after, err := m.read()
	return cost{after.at.Sub(before.at).Seconds(), float64(after.bytes - before.bytes), (after.cpu - before.cpu).Seconds()}, err
}

func (m *mesh) idle(ctx context.Context, window time.Duration) (cost, error) {
	return m.measure(func() error { return lab.Sleep(ctx, window) })
}
