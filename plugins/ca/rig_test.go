package ca

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// world is a simulated mesh whose nodes run the real plugin.
type world struct {
	*sim.World
	t     *testing.T
	nodes []*node
}

// node has a clock and a disk that a test can spoil.
type node struct {
	*sim.Node
	w    *world
	skew time.Duration
	// crashAt is the number of the Save at which the plugin dies, before or after the write.
	crashAt, saves int
	crashLate      bool
}

// process is one life of the plugin.
type process struct {
	*plugin
	sdk.Loop
	sdk.Store
	node *node
	dead bool
}

func (p *process) Start(ctx context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	p.Loop, p.Store, host.Loop, host.Store = host.Loop, host.Store, p, p
	return p.plugin.Start(ctx, host)
}

func (p *process) Now() time.Time { return p.Loop.Now().Add(p.node.skew) }

func (p *process) Save(name string, data []byte) (err error) {
	if p.dead {
		return errors.New("crashed")
	}
	p.node.saves++
	if p.dead = p.node.saves == p.node.crashAt; !p.dead || p.node.crashLate {
		err = p.Store.Save(name, data)
	}
	if p.dead {
		p.node.Plugin(Name).Kill()
		return errors.New("crashed")
	}
	return err
}

func (w *world) add(settings sdk.Settings) *node {
	n := &node{w: w}
	cfg := sim.DefaultConfig(router.Plugin())
	cfg.Plugins = append(cfg.Plugins, sim.PluginConfig{Settings: settings, Plugin: sdk.Plugin{Name: Name, New: func(s sdk.Settings) (sdk.Logic, error) {
		logic, err := newPlugin(s)
		w.must(err)
		return &process{plugin: logic.(*plugin), node: n}, nil
	}}})
	n.Node = w.Add(cfg)
	if len(w.nodes) > 0 {
		w.Connect(w.nodes[len(w.nodes)-1].Node, n.Node, sim.Link{})
	}
	w.nodes = append(w.nodes, n)
	return n
}

func line(t *testing.T, size int, settings sdk.Settings) *world {
	w := &world{World: sim.New(1), t: t}
	for range size {
		w.add(settings)
	}
	w.await(time.Minute, "routes", w.Routed)
	w.Run(5 * time.Second)
	return w
}

// enrolled is a line whose first node is the authority. Node i has the name ni.
func enrolled(t *testing.T, size int, settings sdk.Settings) *world {
	w := line(t, size, settings)
	w.nodes[0].init()
	for _, n := range w.nodes[1:] {
		w.must(n.enroll(w.nodes[0].token(TokenRequest{}), fmt.Sprint("n", n.Index())))
	}
	w.Run(2 * time.Second)
	return w
}

func (w *world) must(err error) {
	if w.t.Helper(); err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) refused(err error, reason string) {
	if w.t.Helper(); err == nil || !strings.Contains(err.Error(), reason) {
		w.t.Fatalf("got %v, want a refusal with %q", err, reason)
	}
}

func (w *world) await(limit time.Duration, what string, done func() bool) {
	if w.t.Helper(); !w.RunUntil(limit, done) {
		w.t.Fatalf("after %v, still waiting for %s", limit, what)
	}
}

func (w *world) all(nodes []*node, holds func(*node) bool) func() bool {
	return func() bool { return !slices.ContainsFunc(nodes, func(n *node) bool { return !holds(n) }) }
}

func try[Result, Args any](n *node, command string, args Args) (result Result, err error) {
	client := n.Dial("test")
	defer client.Close()
	response, err := client.CallPlugin(n.w.t.Context(), &topoapi.CallPluginRequest{Plugin: Name, Command: command, Arguments: encode(args)})
	if err != nil {
		return result, err
	}
	return result, json.Unmarshal(response.GetResult(), &result)
}

func run[Result, Args any](n *node, command string, args Args) Result {
	n.w.t.Helper()
	result, err := try[Result](n, command, args)
	n.w.must(err)
	return result
}

func (n *node) init() Status { return run[Status](n, CommandInit, Init{Names: []string{"n0"}}) }

func (n *node) token(r TokenRequest) string { return run[Token](n, CommandToken, r).Token }

func (n *node) enroll(token string, names ...string) error {
	_, err := try[Status](n, CommandEnroll, Enroll{Token: token, Names: names})
	return err
}

func (n *node) revoke(other *node) { run[Listing](n, CommandRevoke, Target{other.String()}) }

func (n *node) logic() *plugin { return n.Plugin(Name).Logic().(*process).plugin }

func (n *node) status() Status { return n.logic().status() }

func (n *node) valid() bool { return n.status().State == StateValid }

func (n *node) file(name string) []byte {
	data, _ := n.Plugin(Name).Store().Load(name)
	return data
}

func (n *node) proof() *topoapi.Proof {
	client := n.Dial("test")
	defer client.Close()
	response, err := client.Prove(n.w.t.Context(), &topoapi.ProveRequest{Purpose: "test"})
	n.w.must(err)
	return response.GetProof()
}

// accepts asks the daemon, not the plugin.
func (n *node) accepts(proof *topoapi.Proof) bool {
	client := n.Dial("test")
	defer client.Close()
	_, err := client.CheckProof(n.w.t.Context(), &topoapi.CheckProofRequest{Purpose: "test", Proof: proof})
	return err == nil
}
