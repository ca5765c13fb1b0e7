package group_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/internal/sim/mobility"
	"github.com/olsrd-go/olsrd-go/plugins/group"
	"github.com/olsrd-go/olsrd-go/plugins/router"
)

var seeds = flag.Uint64("seeds", 3, "how many worlds the property test tries")

// crew is a group and its policy, as the oracle has it.
type crew struct {
	name string
	// out may leave, in may be reached, and through may be reached across this group.
	out, in, through []*sim.Node
}

// field is three crews of four on the move, among three nodes that belong nowhere.
type field struct {
	*rig
	rng    *rand.Rand
	crews  map[*sim.Node]*crew
	tracks []mobility.Track
	// shuns has, for an expelled node, the members that have heard of it.
	shuns map[*sim.Node][]*sim.Node

	inner, crossed, transited int
}

func newField(r *rig) *field {
	f := &field{rig: r, rng: r.NewRand(), crews: map[*sim.Node]*crew{}, shuns: map[*sim.Node][]*sim.Node{}}
	const crewSize, barred = 4, 13
	numbers := func(from, to int) (drawn []int) {
		for i := from; i < to; i++ {
			if f.rng.IntN(2) == 0 {
				drawn = append(drawn, i)
			}
		}
		return drawn
	}
	var fill []func()
	for i, name := range []string{"red", "green", "blue"} {
		c, first := &crew{name: name}, i*crewSize
		out, in, through := numbers(first, first+crewSize), numbers(first, first+crewSize), numbers(0, 3*crewSize)
		f.crews[r.add(lead(name, fmt.Sprint("split = ", f.rng.IntN(4) > 0),
			rule("barred", "membership", fmt.Sprintf(`node == "10.77.0.%d"`, barred), "deny"),
			rule("out", "route", `direction == "exit" && source in `+addressList(out), "allow"),
			rule("in", "route", `direction == "entry" && destination in `+addressList(in), "allow"),
			rule("through", "route", `direction == "transit" && destination in `+addressList(through), "allow")))] = c
		for range crewSize - 1 {
			f.crews[r.add(join(name))] = c
		}
		fill = append(fill, func() { c.out, c.in, c.through = f.pick(out), f.pick(in), f.pick(through) })
	}
	r.add(join("red"))
	r.add("join = [\"red\", \"blue\"]\nsecret = \"guessed\"")
	r.Add(sim.DefaultConfig(router.Plugin()))
	for _, do := range fill {
		do()
	}
	area := mobility.Point{X: 260, Y: 260}
	for range r.Nodes() {
		f.tracks = append(f.tracks, mobility.Waypoint(mobility.Anywhere(area, f.rng), area, mobility.Speed{Min: 2, Max: 12}, 5*time.Second, r.NewRand()))
	}
	return f
}

func addressList(indexes []int) string {
	var texts []string
	for _, i := range indexes {
		texts = append(texts, fmt.Sprintf(`"10.77.0.%d"`, i+1))
	}
	return "[" + strings.Join(texts, ", ") + "]"
}

func (f *field) pick(indexes []int) (nodes []*sim.Node) {
	for _, i := range indexes {
		nodes = append(nodes, f.Nodes()[i])
	}
	return nodes
}

func (f *field) move() {
	for i, a := range f.Nodes() {
		for j, b := range f.Nodes()[:i] {
			near := f.tracks[i].At(f.Now()).Within(120, f.tracks[j].At(f.Now()))
			if was := slices.Contains(slices.Collect(a.Attached()), b); near && !was {
				f.Connect(a, b, sim.Link{})
			} else if was && !near {
				f.Disconnect(a, b)
			}
		}
	}
}

// disturb restarts a machine or a plugin, or has a leader expel a member.
func (f *field) disturb() {
	n := f.Nodes()[f.rng.IntN(len(f.crews))]
	leader := f.Lookup(f.status(n).Leader)
	switch what := f.rng.IntN(4); {
	case !n.Running():
	case what == 0:
		n.PowerOff()
		f.After(time.Duration(f.rng.IntN(8000))*time.Millisecond, n.Start)
		for expelled := range f.shuns {
			f.shuns[expelled] = slices.DeleteFunc(f.shuns[expelled], func(other *sim.Node) bool { return other == n })
		}
	case what == 1:
		n.Plugin(group.Name).Kill()
	case what == 2 && leader != nil && leader != n && f.status(leader).Role == group.RoleLeader:
		if _, err := f.try(leader, group.CommandExpel, target(n)); err != nil {
			return // it has been struck off
		}
		// It does not help: with its plugin down, it keeps its own side open.
		n.Plugin(group.Name).Stop()
		f.After(3*time.Second, n.Plugin(group.Name).Start)
		witnesses := slices.Clone(f.Nodes())
		for range 10 {
			witnesses = slices.DeleteFunc(witnesses, func(w *sim.Node) bool {
				return w == n || f.crews[w] != f.crews[n] || f.status(w).Leader != leader.Address() || !pings(leader, w)
			})
			f.Run(100 * time.Millisecond)
		}
		f.shuns[n] = witnesses
	}
}

// permits is the oracle: whether a packet may take one hop.
func (f *field) permits(source, destination, at, next *sim.Node) bool {
	here, there := f.crews[at], f.crews[next]
	if here == nil || there == nil || slices.Contains(f.shuns[source], next) {
		return false
	}
	if here == there {
		return true
	}
	leaves := here == f.crews[source] && slices.Contains(here.out, source) || here != f.crews[source] && slices.Contains(here.through, destination)
	enters := there == f.crews[destination] && slices.Contains(there.in, destination) || there != f.crews[destination] && slices.Contains(there.through, destination)
	return leaves && enters && here != f.crews[destination] && there != f.crews[source]
}

// flood takes a packet over every link that the kernels let it, as any set of
// static routes could.
func (f *field) flood(source, destination *sim.Node) {
	packet := node.Packet{Source: source.Address(), Destination: destination.Address()}
	for reached, i := []*sim.Node{source}, 0; i < len(reached); i++ {
		at := reached[i]
		for next := range at.Attached() {
			if _, up := at.Link(next); !up || !at.Passes(next, packet) {
				continue
			}
			if !f.permits(source, destination, at, next) {
				f.t.Fatalf("at %v a packet from %v to %v passes from %v to %v\n%s", f.Now(), source, destination, at, next, f.describe())
			}
			if !slices.Contains(reached, next) {
				reached = append(reached, next)
			}
		}
	}
}

// tally counts what the routes deliver, so that silence cannot pass the test.
func (f *field) tally(source, destination *sim.Node) {
	path, arrives := travel(source, destination, false)
	switch {
	case !arrives:
	case f.crews[source] == f.crews[destination]:
		f.inner++
	case slices.ContainsFunc(path, func(n *sim.Node) bool { return f.crews[n] != f.crews[source] && f.crews[n] != f.crews[destination] }):
		f.transited++
	default:
		f.crossed++
	}
}

func TestNoPacketPassesAgainstPolicyAmongMovingNodes(t *testing.T) {
	var inner, crossed, transited int
	steps := 400
	if testing.Short() {
		steps = 60
	}
	eachSeed(t, *seeds, func(r *rig) {
		f := newField(r)
		for step := range steps {
			if f.move(); step%20 == 19 {
				f.disturb()
			}
			f.Run(time.Duration(f.rng.IntN(400)) * time.Millisecond)
			for _, source := range f.Nodes() {
				for _, destination := range f.Nodes() {
					if source != destination {
						f.flood(source, destination)
						f.tally(source, destination)
					}
				}
			}
		}
		inner, crossed, transited = inner+f.inner, crossed+f.crossed, transited+f.transited
	})
	t.Logf("delivered: %d within groups, %d between two, %d across a third", inner, crossed, transited)
	if inner == 0 || crossed == 0 || transited == 0 && !testing.Short() {
		t.Error("too little was delivered for the test to mean anything")
	}
}
