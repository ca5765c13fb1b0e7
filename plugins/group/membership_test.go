package group_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/group"
)

func eachSeed(t *testing.T, seeds uint64, test func(*rig)) {
	t.Helper()
	if testing.Short() {
		seeds = 1
	}
	for seed := range seeds {
		test(newRig(t, seed))
	}
}

func TestANodeMeetsALeaderAndLeaves(t *testing.T) {
	r := newRig(t, 1)
	leader, n := r.add(lead("red")), r.add(join("red"))
	decisions := r.decisions(n)
	r.throughout(3*time.Second, "alone, it is no member", func() bool { return r.isOut(n) })
	r.chain(leader, n)
	r.within(time.Second, "it joins", func() bool { return r.united(leader, leader, n) })
	r.Run(20 * time.Second)
	r.Cut(leader, n)
	r.within(5*time.Second, "it leaves", func() bool { return r.isOut(n) })
	r.Mend(leader, n)
	if leader.Passes(n, node.Packet{Source: leader.Address(), Destination: n.Address()}) {
		t.Error("data passes after the membership has ended")
	}
	r.within(3*time.Second, "it joins again", func() bool { return r.united(leader, leader, n) })
	want := []string{"group_found allow default", "welcome allow default", "group_lost allow default"}
	if len(*decisions) < 3 || !slices.Equal((*decisions)[:3], want) {
		t.Errorf("decided %q", *decisions)
	}
}

func TestAChainOfFourJoinsWithinASecondOfTheFirstLink(t *testing.T) {
	var slowest time.Duration
	eachSeed(t, 5, func(r *rig) {
		leader := r.add(lead("red", "successors = []"))
		chain := r.chain(r.add(join("red")), r.add(join("red")), r.add(join("red")), r.add(join("red")))
		r.Run(10 * time.Second)
		r.chain(leader, chain[0])
		r.RunUntil(3*time.Second, func() bool { return len(linksOf(r, leader))+len(linksOf(r, chain[0])) > 1 })
		all := append([]*sim.Node{leader}, chain...)
		slowest = max(slowest, r.within(time.Second, "all have joined", func() bool {
			return !slices.ContainsFunc(chain, r.isOut)
		}))
		r.within(time.Second, "all are routed", func() bool { return r.united(leader, all...) })

		for i := range 3 {
			r.chain(leader, chain[i+1])
			r.Run(4 * time.Second)
			r.Disconnect(leader, chain[i])
			r.throughout(6*time.Second, "all stay while the leader passes", func() bool { return !slices.ContainsFunc(chain, r.isOut) })
		}
		r.Disconnect(leader, chain[3])
		r.within(5*time.Second, "all leave with the leader", func() bool {
			return !slices.ContainsFunc(chain, func(n *sim.Node) bool { return !r.isOut(n) })
		})
		if delivers(chain[0], chain[1]) {
			t.Error("former members still pass data")
		}
	})
	t.Logf("the slowest chain took %v", slowest)
}

func TestKillingTheLeaderLosesNoPing(t *testing.T) {
	var slowest time.Duration
	eachSeed(t, 5, func(r *rig) {
		red := r.team("red", 5, `successors = ["10.77.0.4", "any"]`, rule("not 6", "membership", `node == "10.77.0.6"`, "deny"))
		r.Run(20 * time.Second)
		rest := red[1:]
		red[0].Kill()
		slowest = max(slowest, r.within(10*time.Second, "the named successor leads", func() bool {
			if !allPing(rest...) {
				t.Fatalf("a ping was lost at %v", r.Now())
			}
			return r.united(red[3], rest...)
		}))

		refused, admitted := r.add(join("red")), r.add(join("red"))
		r.chain(refused, red[1], admitted)
		r.within(3*time.Second, "it applies the founder's rules", func() bool {
			return r.united(red[3], admitted) && strings.Contains(r.status(refused).Reason, "not 6")
		})
		r.do(red[3], group.CommandExpel, target(admitted))

		red[0].Start()
		r.throughout(10*time.Second, "the founder's return loses no ping", func() bool { return allPing(rest...) })
		if !r.united(red[0], red...) || !r.isOut(admitted) {
			t.Fatalf("the founder has not taken over the group and its rulings:\n%s", r.describe())
		}
	})
	t.Logf("the slowest succession took %v", slowest)
}

func TestASuccessorThatIsDownIsPassedOver(t *testing.T) {
	r := newRig(t, 1)
	red := r.team("red", 4)
	red[1].Plugin(group.Name).Stop()
	red[0].PowerOff()
	r.within(10*time.Second, "the next one leads", func() bool { return r.united(red[2], red[2:]...) })
}

func TestASplitGroupCarriesOnAsTwoAndMerges(t *testing.T) {
	eachSeed(t, 5, func(r *rig) {
		red := r.team("red", 6)
		r.Cut(red[1], red[2])
		r.within(10*time.Second, "each part has a leader", func() bool { return r.united(red[0], red[:2]...) && r.united(red[2], red[2:]...) })
		r.do(red[0], group.CommandExpel, target(red[5]))
		r.Run(90 * time.Second)
		r.Mend(red[1], red[2])
		r.within(5*time.Second, "they merge, without the expelled", func() bool {
			if delivers(red[5], red[0]) {
				t.Fatal("the expelled node got through")
			}
			return r.united(red[0], red[:5]...) && r.isOut(red[5])
		})
	})
}

func TestWithoutSplittingOnlyTheMajorityCarriesOn(t *testing.T) {
	for cut, leader := range map[int]int{1: 2, 2: 0} {
		r := newRig(t, 1)
		red := r.team("red", 5, "split = false")
		most, few := red[2:], red[:2]
		if leader == 0 {
			most, few = red[:3], red[3:]
		}
		r.Cut(red[cut], red[cut+1])
		settled := func() bool { return r.united(red[leader], most...) && r.isOut(few[0]) && r.isOut(few[1]) }
		r.within(10*time.Second, "one part carries on", settled)
		r.throughout(2*time.Second, "and only that", settled)
		r.Mend(red[cut], red[cut+1])
		r.within(10*time.Second, "the founder leads all again", func() bool { return r.united(red[0], red...) })
	}
}

func TestExpellingStopsTrafficWithinASecondAndLasts(t *testing.T) {
	eachSeed(t, 5, func(r *rig) {
		red := r.team("red", 5)
		r.Run(5 * time.Second)
		red[2].Plugin(group.Name).Stop() // so it does not leave of its own accord
		r.do(red[0], group.CommandExpel, target(red[2]))
		cutOff := func() bool {
			return !delivers(red[2], red[0]) && !delivers(red[2], red[1]) && !delivers(red[1], red[2])
		}
		r.within(time.Second, "its traffic stops", func() bool { return cutOff() })
		r.Run(3 * time.Second)
		red[0].Restart()
		red[2].Wipe()
		red[2].Start()
		r.throughout(10*time.Second, "restarts do not bring it back", cutOff)
		r.do(red[0], group.CommandApprove, target(red[2]))
		r.within(10*time.Second, "an approval does", func() bool { return r.united(red[0], red...) })
	})
}

func TestWhileThePluginIsDownNobodyNewGetsThrough(t *testing.T) {
	r := newRig(t, 1)
	red := r.team("red", 3)
	for _, n := range red {
		n.Plugin(group.Name).Kill()
		r.throughout(7*time.Second, "a crash loses no ping", func() bool { return allPing(red...) })
	}
	red[2].Plugin(group.Name).Stop()
	late := r.add(join("red"))
	r.chain(red[2], late)
	r.throughout(10*time.Second, "members stay, and the newcomer is out", func() bool {
		return allPing(red...) && apart(red, []*sim.Node{late}) && !late.Passes(red[2], node.Packet{Source: late.Address(), Destination: red[2].Address()})
	})
	red[2].Plugin(group.Name).Start()
	r.within(2*time.Second, "then it joins", func() bool { return r.united(red[0], append(red, late)...) })
}

func TestAGroupFormsOverLossyLinks(t *testing.T) {
	eachSeed(t, 5, func(r *rig) {
		nodes := []*sim.Node{r.add(lead("red"))}
		for i := range 5 {
			nodes = append(nodes, r.add(join("red")))
			r.Connect(nodes[i], nodes[i+1], sim.Link{Loss: 0.25, ReverseLoss: 0.25})
		}
		r.within(time.Minute, "all join", func() bool { return r.united(nodes[0], nodes...) })
	})
}
