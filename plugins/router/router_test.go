package router

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	lq       = topoapi.Dialect_DIALECT_LQ
	rfc      = topoapi.Dialect_DIALECT_RFC3626
	anywhere = "0.0.0.0/0"
)

// line is 1 - 2 - 3, seen from 1.
func line(t *testing.T, claimsOf3 ...string) *rig {
	r := newRig(t, "")
	r.snapshot(1, lq, linkTo(2), node(1, costs{2: 1}), node(2, costs{1: 1, 3: 1}), node(3, costs{2: 1}, claimsOf3...))
	return r
}

func TestEverySnapshotReplacesTheTable(t *testing.T) {
	r := line(t)
	r.want("2>2 3>2")
	r.snapshot(1, lq)
	r.want("")
	if len(r.requests) != 2 || !r.requests[0].Replace || !r.requests[1].Replace {
		t.Errorf("requests: %v", r.requests)
	}
}

func TestWhichEdgesCount(t *testing.T) {
	topology := []*topoapi.Event{
		linkTo(2), node(1, costs{2: 1, 6: 1}), node(2, costs{1: 1, 3: 1, 4: 1, 5: math.Inf(1)}),
		node(4, costs{2: math.Inf(1)}), node(5, costs{2: 1}), node(6, costs{1: 1}),
	}
	r := newRig(t, "")
	r.snapshot(1, lq, topology...)
	r.want("2>2")
	r.snapshot(1, rfc, topology...)
	r.want("2>2 3>2 4>2")
}

func TestAliasesAndPrefixesButNotOwnOnes(t *testing.T) {
	r := line(t, address(33), address(1), address(11), "192.0.2.0/24", anywhere)
	r.want("2>2 3>2 33>2 11>2 192.0.2.0/24>2 0.0.0.0/0>2")
	if got := r.routes[anywhere]; got.Originator != address(3) || got.Hops != 2 || got.Cost != 2 || got.Interface != "mesh0" {
		t.Errorf("default route: %v", got)
	}
	r.change(node(1, costs{2: 1}, address(11), anywhere))
	r.want("2>2 3>2 33>2 192.0.2.0/24>2")
}

func TestCheapestLinkAndDirectRoutes(t *testing.T) {
	r := line(t)
	r.change(linkVia(22, 2, 1))
	r.want("2>2 3>2 22>22")
	r.change(linkVia(2, 2, 1.5))
	r.want("2>22 3>22 22>22")
	r.change(linkVia(2, 2, 1))
	r.want("2>22 3>22 22>22")
	r.change(linkVia(22, 2, math.Inf(1)))
	r.want("2>2 3>2")
}

func TestFirstHopIsSteady(t *testing.T) {
	r := newRig(t, "")
	r.snapshot(1, lq, linkTo(2), linkTo(3), node(1, costs{2: 1, 3: 1}),
		node(2, costs{1: 1, 4: 1}), node(3, costs{1: 1, 4: 1.1}), node(4, costs{2: 1, 3: 1}))
	r.change(node(2, costs{1: 1, 4: 1.3}))
	r.want("2>2 3>3 4>2")
	r.change(node(2, costs{1: 1, 4: 1.4}))
	r.want("2>2 3>3 4>3")

	// Within a tenth, but 3 would be no closer than this node is.
	r.change(node(2, costs{1: 1, 4: 30}), node(3, costs{1: 1, 4: 30.9}))
	r.want("2>2 3>3 4>3")
	r.change(node(3, costs{1: 1, 4: 31}))
	r.want("2>2 3>3 4>2")
}

func TestGateways(t *testing.T) {
	star := []*topoapi.Event{linkTo(2), linkTo(3), node(1, costs{2: 2, 3: 2.1}), node(2, costs{1: 1}, anywhere), node(3, costs{1: 1}, anywhere)}
	r := newRig(t, "")
	r.snapshot(1, lq, star...)
	r.change(node(1, costs{2: 2.1, 3: 2}))
	r.wait(riseDelay + maxRepricePause)
	r.want("2>2 3>3 0.0.0.0/0>2")
	r.change(node(1, costs{2: 2.1, 3: 1}))
	r.want("2>2 3>3 0.0.0.0/0>3")

	r = newRig(t, `deny_gateways = ["10.0.0.2"]`)
	r.snapshot(1, lq, star...)
	r.want("2>2 3>3 0.0.0.0/0>3")
	r.change(node(3, costs{1: 1}))
	r.want("2>2 3>3")
}

func TestWidestRoutesAndGateways(t *testing.T) {
	// The direct link to 2 is the shortest way there, and the narrowest.
	topology := []*topoapi.Event{
		linkTo(2), linkTo(3), node(1, costs{2: 3, 3: 2}), node(2, costs{1: 3, 3: 2}),
		node(3, costs{1: 2, 2: 2, 4: 2}), node(4, costs{3: 2}, anywhere),
	}
	r := newRig(t, "")
	r.snapshot(1, lq, topology...)
	r.want("2>2 3>3 4>3 0.0.0.0/0>3")
	r = newRig(t, `algorithm = "widest"`)
	r.snapshot(1, lq, topology...)
	r.want("2>3 3>3 4>3 0.0.0.0/0>3")
	r.change(node(2, costs{1: 3}, anywhere))
	r.want("2>2 3>3 4>3 0.0.0.0/0>3")
	if got := r.requests[1].GetAlgorithm(); got != "widest" {
		t.Errorf("the algorithm is announced as %q", got)
	}
}

func TestNoPathLeadsThroughANodeWithoutTransit(t *testing.T) {
	record := func(kind topoapi.EventKind, n int) *topoapi.Event {
		return &topoapi.Event{Kind: kind, Detail: &topoapi.Event_Record{Record: &topoapi.Record{Origin: address(n), Key: topoapi.NoTransitKey}}}
	}
	r := line(t)
	r.change(record(topoapi.EventRecordChanged, 1), record(topoapi.EventRecordChanged, 2))
	r.wait(holdTime)
	r.want("2>2")
	r.change(record(topoapi.EventRecordDeleted, 2))
	r.want("2>2 3>2")
}

func TestBadSettings(t *testing.T) {
	if _, err := Plugin().New(`algorithm = "fastest"`); err == nil || !strings.Contains(err.Error(), `"shortest" or "widest"`) {
		t.Errorf("got %v", err)
	}
	_, err := Plugin().New(`deny_gateways = ["gateway"]`)
	if bad, ok := errors.AsType[*sdk.SettingError](err); !ok || bad.Key != "deny_gateways" {
		t.Errorf("got %v", err)
	}
}

func TestRoutesOutlastALostLink(t *testing.T) {
	r := line(t, anywhere)
	r.handle(lost(2))
	r.wait(holdTime - time.Millisecond)
	r.want("2>2 3>2 0.0.0.0/0>2")
	r.wait(time.Second)
	r.want("")
	if r.loop.Pending() != 0 {
		t.Error("an idle router has a timer")
	}
}

// triangle has every link, and is seen from 1.
func triangle(t *testing.T) *rig {
	r := newRig(t, "")
	r.snapshot(1, lq, linkTo(2), linkTo(3), node(1, costs{2: 1, 3: 1}), node(2, costs{1: 1, 3: 1}), node(3, costs{1: 1, 2: 1}))
	return r
}

func TestADetourIsHeldOnlyOnceSteady(t *testing.T) {
	for lasted, held := range map[time.Duration]string{0: "3>3", steadyTime: "3>2"} {
		r := triangle(t)
		r.change(lost(3), node(1, costs{2: 1}))
		r.want("2>2 3>2")
		r.wait(lasted)
		r.change(node(2, costs{1: 1}))
		r.want("2>2 " + held)
		r.wait(holdTime)
		r.want("2>2")
	}
}

func TestARiseOfAnOwnCostWaitsAndAFallDoesNot(t *testing.T) {
	r := triangle(t)
	r.change(node(1, costs{2: 1, 3: 5}))
	r.want("2>2 3>3")
	r.wait(riseDelay)
	r.want("2>2 3>2")
	r.handle(node(1, costs{2: 1, 3: 1}))
	r.wait(debounce)
	r.want("2>2 3>3")
	r.change(node(1, costs{2: 1, 3: math.Inf(1)}))
	r.want("2>2 3>2")
}

func TestANewRouteIsNotHeld(t *testing.T) {
	r := line(t)
	r.change(node(3, costs{2: 1, 4: 1}), node(4, costs{3: 1}))
	r.want("2>2 3>2 4>2")
	r.change(node(3, costs{2: 1}))
	r.want("2>2 3>2")
}

func TestGoodbyeAndWithdrawalEndAHold(t *testing.T) {
	r := line(t, anywhere)
	r.change(node(2, nil))
	r.want("3>2 0.0.0.0/0>2")
	r.change(node(3, costs{2: 1}))
	r.want("3>2")
	r.change(node(3, nil))
	r.want("")
}

func TestPaceUnderChurn(t *testing.T) {
	r := line(t)
	for i := range 1000 {
		r.handle(node(2, costs{1: 1, 3: float64(2 + i)}))
		r.wait(10 * time.Millisecond)
	}
	if len(r.requests) > 20 {
		t.Errorf("%d requests in 10 s", len(r.requests))
	}
	r.handle(node(3, nil))
	r.wait(maxReshapePause)
	r.want("2>2")

	r.wait(2 * time.Second)
	r.handle(node(3, costs{2: 1}))
	r.wait(debounce)
	r.want("2>2 3>2")
}

func TestVanishedNodesLeaveNothing(t *testing.T) {
	r := line(t)
	for n := 10; n < 250; n += 2 {
		r.change(node(n, costs{n + 1: 1}, fmt.Sprintf("172.16.%d.0/24", n)))
		r.change(node(n, nil))
	}
	if ids := r.router.mesh.ids; len(ids.byKey) != 3 || len(ids.keys) > 7 {
		t.Errorf("%d IDs in use, %d made", len(ids.byKey), len(ids.keys))
	}
}

// Whatever came before, the table ends up with the destinations that a fresh
// router finds, at nearly its costs, and forwarding between routers never loops.
func TestHistoryLeavesNoWrongRoute(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const size = 6
		dialect := rapid.SampledFrom([]topoapi.Dialect{lq, rfc}).Draw(t, "dialect")
		settings := rapid.SampledFrom([]sdk.Settings{"", `algorithm = "widest"`}).Draw(t, "settings")
		id := rapid.IntRange(1, size)
		edges := rapid.MapOfN(id, rapid.SampledFrom([]float64{1, 1.125, 1.25, 20, 21, 22, math.Inf(1)}), 0, size)
		claims := rapid.SliceOfN(rapid.SampledFrom([]string{anywhere, "192.0.2.0/24", address(99)}), 0, 1)
		var state []*topoapi.Event
		for n := 1; n <= size; n++ {
			state = append(state, node(n, nil))
		}
		for n := 1; n <= size; n++ {
			state = append(state, linkTo(n))
		}
		rigs := map[string]*rig{}
		for n := 1; n <= size; n++ {
			rigs[address(n)] = newRig(t, settings)
			rigs[address(n)].snapshot(n, dialect, state...)
		}
		for range rapid.IntRange(5, 40).Draw(t, "changes") {
			n := id.Draw(t, "node")
			state[n-1] = node(n, edges.Draw(t, "edges"), claims.Draw(t, "claims")...)
			for self := 1; self <= size; self++ {
				r := rigs[address(self)]
				r.handle(state[n-1])
				if pause := rapid.IntRange(0, 6).Draw(t, "pause"); pause < 6 {
					r.wait(time.Duration(pause) * time.Second)
				} else {
					r.snapshot(self, dialect, state...)
				}
			}
		}
		for n := 1; n <= size; n++ {
			r, fresh := rigs[address(n)], newRig(t, settings)
			r.wait(time.Minute)
			fresh.snapshot(n, dialect, state...)
			compareTables(t, r.routes, fresh.routes)
		}
		checkNoLoops(t, rigs)
	})
}

func compareTables(t *rapid.T, got, best map[string]*topoapi.Route) {
	if a, b := slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(best)); !slices.Equal(a, b) {
		t.Fatalf("destinations are %v, want %v", a, b)
	}
	for destination, route := range got {
		if least := best[destination].Cost; route.Cost < least || route.Cost > 1.1*least {
			t.Fatalf("%v, where the best costs %v", route, least)
		}
	}
}

func checkNoLoops(t *rapid.T, rigs map[string]*rig) {
	for from, r := range rigs {
		for destination := range r.routes {
			for at, hops := r, 0; at.routes[destination] != nil; hops++ {
				if hops > len(rigs) {
					t.Fatalf("a packet from %s to %s loops", from, destination)
				}
				at = rigs[at.routes[destination].NextHop]
			}
		}
	}
}
