package group_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/group"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// rig is a simulated mesh whose methods fail the test. Its nodes have the
// addresses from 10.77.0.1 up, in the order in which they are added.
type rig struct {
	*sim.World
	t *testing.T
}

func newRig(t *testing.T, seed uint64) *rig {
	r := &rig{sim.New(seed), t}
	r.Observe(sim.Observer{PluginFailed: func(n *sim.Node, plugin string, err error) {
		if err.Error() != "killed" {
			t.Errorf("%s failed on %v: %v", plugin, n, err)
		}
	}})
	return r
}

func lead(name string, more ...string) string {
	return fmt.Sprintf("lead = %q\nsecret = \"of %s\"\n%s", name, name, strings.Join(more, "\n"))
}

func join(name string, more ...string) string {
	return fmt.Sprintf("join = [%q]\nsecret = \"of %s\"\n%s", name, name, strings.Join(more, "\n"))
}

func rule(name, on, when, then string) string {
	return fmt.Sprintf("[[rule]]\nname = %q\non = %q\nwhen = '%s'\nthen = %q\n", name, on, when, then)
}

var allowExits = rule("exits", "route", `direction == "exit"`, "allow")

func (r *rig) add(settings string) *sim.Node { return r.addWith(group.Plugin(), settings) }

func (r *rig) addWith(plugin sdk.Plugin, settings string) *sim.Node {
	cfg := sim.DefaultConfig(router.Plugin())
	cfg.OLSR.Gate = group.GateService
	cfg.Plugins = append(cfg.Plugins, sim.PluginConfig{Plugin: plugin, Settings: sdk.Settings(settings)})
	return r.Add(cfg)
}

func (r *rig) chain(nodes ...*sim.Node) []*sim.Node {
	for i := range len(nodes) - 1 {
		r.Connect(nodes[i], nodes[i+1], sim.Link{})
	}
	return nodes
}

// team is a line that has formed a group, with its leader first.
func (r *rig) team(name string, size int, policy ...string) []*sim.Node {
	r.t.Helper()
	nodes := []*sim.Node{r.add(lead(name, policy...))}
	for len(nodes) < size {
		nodes = append(nodes, r.add(join(name)))
	}
	r.chain(nodes...)
	r.within(5*time.Second, "the group forms", func() bool { return r.united(nodes[0], nodes...) })
	return nodes
}

// within looks every 10 ms, and returns the time that it took.
func (r *rig) within(limit time.Duration, what string, done func() bool) time.Duration {
	r.t.Helper()
	start := r.Now()
	for !done() {
		if r.Now()-start >= limit {
			r.t.Fatalf("not within %v: %s\n%s", limit, what, r.describe())
		}
		r.Run(10 * time.Millisecond)
	}
	return r.Now() - start
}

func (r *rig) throughout(d time.Duration, what string, holds func() bool) {
	r.t.Helper()
	for start := r.Now(); r.Now()-start < d; r.Run(10 * time.Millisecond) {
		if !holds() {
			r.t.Fatalf("broken after %v: %s\n%s", r.Now()-start, what, r.describe())
		}
	}
}

func (r *rig) describe() string {
	var text strings.Builder
	for _, n := range r.Nodes() {
		fmt.Fprintf(&text, "%v: %+v\n", n, r.status(n))
	}
	return text.String()
}

func (r *rig) try(n *sim.Node, command string, arguments any) ([]byte, error) {
	data, err := json.Marshal(arguments)
	r.check(err)
	client := n.Dial("test")
	defer client.Close()
	response, err := client.CallPlugin(r.t.Context(), &topoapi.CallPluginRequest{Plugin: group.Name, Command: command, Arguments: data})
	return response.GetResult(), err
}

func (r *rig) do(n *sim.Node, command string, arguments any) []byte {
	r.t.Helper()
	result, err := r.try(n, command, arguments)
	r.check(err)
	return result
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func target(n *sim.Node) group.Target { return group.Target{ID: n.String()} }

// status is zero for a node that is down.
func (r *rig) status(n *sim.Node) (s group.Status) {
	if p := n.Plugin(group.Name); p != nil && p.Logic() != nil {
		r.check(json.Unmarshal(r.do(n, group.CommandStatus, nil), &s))
	}
	return s
}

func (r *rig) requests(leader *sim.Node) (list []group.Request) {
	r.check(json.Unmarshal(r.do(leader, group.CommandRequests, nil), &list))
	return list
}

func (r *rig) isOut(n *sim.Node) bool { return r.status(n).Role == group.RoleNonMember }

// united reports whether the nodes all follow the leader, and reach each other.
func (r *rig) united(leader *sim.Node, nodes ...*sim.Node) bool {
	return !slices.ContainsFunc(nodes, func(n *sim.Node) bool { return r.status(n).Leader != leader.Address() }) && allPing(nodes...)
}

func (r *rig) reload(n *sim.Node, settings string) {
	r.t.Helper()
	r.check(n.Plugin(group.Name).Logic().(sdk.Reconfigurer).Reconfigure(r.t.Context(), sdk.Settings(settings)))
}

// decisions collects a node's, as "hook verdict rule".
func (r *rig) decisions(n *sim.Node) *[]string {
	var seen []string
	r.check(n.Dial("test").Subscribe(&topoapi.WatchRequest{Kinds: []topoapi.EventKind{topoapi.EventDecision}}, func(e *topoapi.Event) {
		if d := e.GetDecision(); d != nil {
			seen = append(seen, d.GetHook()+" "+d.GetVerdict()+" "+d.GetRule())
		}
	}))
	return &seen
}

// travel follows the kernels' routes and filters, and returns the nodes after from.
func travel(from, to *sim.Node, reply bool) (path []*sim.Node, arrives bool) {
	path, arrives = from.Path(to)
	at := from
	for _, next := range path {
		arrives = arrives && at.Passes(next, node.Packet{Source: from.Address(), Destination: to.Address(), Reply: reply})
		at = next
	}
	return path, arrives
}

func delivers(from, to *sim.Node) bool {
	_, arrives := travel(from, to, false)
	return arrives
}

func pings(from, to *sim.Node) bool {
	_, answered := travel(to, from, true)
	return delivers(from, to) && answered
}

func allPing(nodes ...*sim.Node) bool {
	for _, from := range nodes {
		if slices.ContainsFunc(nodes, func(to *sim.Node) bool { return !pings(from, to) }) {
			return false
		}
	}
	return true
}

// apart reports whether no node has a route to one on the other side.
func apart(some, others []*sim.Node) bool {
	for _, a := range some {
		if slices.ContainsFunc(others, func(b *sim.Node) bool { return a.NextHop(b.Address()) != nil || b.NextHop(a.Address()) != nil }) {
			return false
		}
	}
	return true
}

func count(list []string, item string) (n int) {
	for _, s := range list {
		if s == item {
			n++
		}
	}
	return n
}

func linksOf(r *rig, n *sim.Node) []*topoapi.Link {
	client := n.Dial("test")
	defer client.Close()
	response, err := client.ListLinks(r.t.Context(), &topoapi.ListLinksRequest{})
	r.check(err)
	return response.GetLinks()
}
