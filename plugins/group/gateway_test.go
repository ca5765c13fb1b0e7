package group_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/group"
	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// meet links two members, and waits until they are their groups' gateways.
func (r *rig) meet(a, b *sim.Node) {
	r.t.Helper()
	r.chain(a, b)
	isGateway := func(n, peer *sim.Node) bool {
		return slices.ContainsFunc(r.status(n).Exterior, func(e group.Exterior) bool { return e.Gateway == n.Address() && e.Peer == peer.Address() })
	}
	r.within(4*time.Second, "a gateway forms", func() bool { return isGateway(a, b) && isGateway(b, a) })
}

// crossing returns the pairs of which the first delivers to the second, across the groups.
func crossing(groups ...[]*sim.Node) (pairs []string) {
	for i, sources := range groups {
		for _, from := range sources {
			for _, to := range slices.Concat(slices.Concat(groups[:i]...), slices.Concat(groups[i+1:]...)) {
				if delivers(from, to) {
					pairs = append(pairs, strings.ReplaceAll(from.String()+">"+to.String(), "10.77.0.", ""))
				}
			}
		}
	}
	return pairs
}

func (r *rig) awaitCrossing(limit time.Duration, want string, groups ...[]*sim.Node) {
	r.t.Helper()
	exact := func() bool { return strings.Join(crossing(groups...), " ") == want }
	r.within(limit, "just this crosses: "+want, exact)
	r.throughout(time.Second, "just this crosses: "+want, exact)
}

func TestTwoGroupsFormAGatewayAndNothingCrosses(t *testing.T) {
	r := newRig(t, 1)
	red, blue := r.team("red", 3), r.team("blue", 3)
	decisions := r.decisions(red[0])
	writer := red[2].Dial("test")
	_, err := writer.Register(t.Context(), &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: 300}})
	r.check(err)
	_, err = writer.PutRecord(t.Context(), &topoapi.PutRecordRequest{Service: 300, Key: "plan", Value: []byte("ours")})
	r.check(err)
	r.meet(red[2], blue[2])
	r.throughout(70*time.Second, "no route crosses", func() bool { return apart(red, blue) })

	if red[2].Passes(blue[2], node.Packet{Source: red[2].Address(), Destination: blue[2].Address()}) {
		t.Error("a static route would cross")
	}
	for _, n := range blue {
		records, err := n.Dial("test").ListRecords(t.Context(), &topoapi.ListRecordsRequest{Origin: red[2].String()})
		r.check(err)
		topology, err := n.Dial("test").ListTopology(t.Context(), &topoapi.ListTopologyRequest{})
		if r.check(err); len(records.GetRecords()) > 0 || len(topology.GetOriginators()) != len(blue) {
			t.Errorf("%v knows %v and %v", n, records, topology)
		}
	}
	if role := r.status(red[2]).Role; role != group.RoleGateway || count(*decisions, "gateway allow default") != 1 {
		t.Errorf("it is a %s, after the decisions %q", role, *decisions)
	}
	atGateway := r.decisions(red[2])
	r.Cut(red[2], blue[2])
	r.within(7*time.Second, "it is a plain member again", func() bool {
		return r.status(red[2]).Role == group.RoleMember && slices.Contains(*atGateway, "exterior_lost allow default")
	})
}

var openHost2 = rule("host 2", "route", `destination == "10.77.0.2"`, "allow")

func TestOneRuleOpensOneHostUntilItIsRevoked(t *testing.T) {
	eachSeed(t, 5, func(r *rig) {
		red, blue := r.team("red", 3), r.team("blue", 3, allowExits)
		r.meet(red[2], blue[2])
		r.throughout(2*time.Second, "blue's leave is not enough", func() bool { return apart(red, blue) })
		r.reload(red[0], lead("red", openHost2))
		r.awaitCrossing(2*time.Second, "4>2 5>2 6>2", red, blue)
		if !pings(blue[0], red[1]) || blue[0].NextHop(red[0].Address()) != nil {
			t.Fatal("the reply is lost, or another host is announced")
		}

		r.reload(blue[0], lead("blue"))
		r.awaitCrossing(time.Second, "", red, blue)
		r.reload(blue[0], lead("blue", allowExits))
		r.awaitCrossing(2*time.Second, "4>2 5>2 6>2", red, blue)

		granted := r.requests(red[0])
		i := slices.IndexFunc(granted, func(q group.Request) bool { return strings.HasPrefix(q.Subject, "entry from 10.77.0.4 ") })
		r.do(red[0], group.CommandDeny, group.Target{ID: granted[i].ID})
		r.awaitCrossing(time.Second, "5>2 6>2", red, blue)

		r.reload(red[0], lead("red"))
		r.awaitCrossing(time.Second, "", red, blue)
		r.within(6*time.Second, "the routes go", func() bool { return apart(red, blue) })
	})
}

func TestExpellingASourceOrAGatewayEndsItsCrossing(t *testing.T) {
	r := newRig(t, 1)
	red, blue := r.team("red", 3, openHost2), r.team("blue", 3, allowExits)
	r.meet(red[2], blue[1])
	r.awaitCrossing(2*time.Second, "4>2 5>2 6>2", red, blue)
	r.do(blue[0], group.CommandExpel, target(blue[2]))
	r.awaitCrossing(time.Second, "4>2 5>2", red, blue)
	r.do(blue[0], group.CommandExpel, target(blue[1]))
	r.awaitCrossing(time.Second, "", red, blue)
}

func TestTransitWorksWhenAllowedAndOnlyThen(t *testing.T) {
	r := newRig(t, 1)
	transit := rule("through", "route", `direction == "transit" && from == "blue" && source != "10.77.0.7"`, "allow")
	red, green, blue := r.team("red", 2, openHost2), r.team("green", 3, allowExits), r.team("blue", 2, allowExits)
	r.meet(red[1], green[1])
	r.meet(green[2], blue[1])
	r.awaitCrossing(2*time.Second, "3>2 4>2 5>2", red, green, blue)
	r.reload(green[0], lead("green", transit))
	r.awaitCrossing(3*time.Second, "6>2", red, green, blue)
	r.within(5*time.Second, "replies return", func() bool { return pings(blue[0], red[1]) })
	r.reload(green[0], lead("green"))
	r.awaitCrossing(time.Second, "", red, green, blue)
}

func TestCrossingsOutlastALeaderAndAGateway(t *testing.T) {
	r := newRig(t, 1)
	red, blue := r.team("red", 4, openHost2), r.team("blue", 2, allowExits)
	r.meet(red[2], blue[1])
	r.chain(red[3], blue[0])
	r.Run(10 * time.Second)
	red[0].PowerOff()
	r.throughout(10*time.Second, "grants are cached", func() bool { return pings(blue[1], red[1]) })
	r.Cut(red[3], blue[0])
	r.within(10*time.Second, "the other link takes over", func() bool { return pings(blue[0], red[1]) })

	red[2].Plugin(group.Name).Stop()
	if pairs := crossing(red, blue); pairs != nil {
		t.Errorf("without the gateway's plugin, %v cross", pairs)
	}
}

func TestAGatewayCanBeRefusedOrHeld(t *testing.T) {
	r := newRig(t, 1)
	red, blue := r.team("red", 3, openHost2, rule("gates", "gateway", "", "ask")), r.team("blue", 1, allowExits)
	r.chain(red[2], blue[0])
	r.throughout(4*time.Second, "nothing crosses unasked", func() bool { return apart(red, blue) })
	pending := slices.DeleteFunc(r.requests(red[0]), func(q group.Request) bool { return q.Verdict != policy.Ask })
	r.do(red[0], group.CommandApprove, group.Target{ID: pending[0].ID})
	r.awaitCrossing(2*time.Second, "4>2", red, blue)
	r.do(red[0], group.CommandDeny, group.Target{ID: pending[0].ID})
	r.awaitCrossing(time.Second, "", red, blue)
}

func TestABorderSecretKeepsOutAGroupOfTheSameName(t *testing.T) {
	for secret, want := range map[string]string{"shared": "3>2", "guessed": ""} {
		r := newRig(t, 1)
		red := r.chain(r.add(lead("red", openHost2)), r.add(join("red", `border_secrets.blue = "shared"`)))
		blue := r.team("blue", 1, `border_secrets.red = "`+secret+`"`, allowExits)
		r.chain(red[1], blue[0])
		r.Run(5 * time.Second)
		for range 8 {
			r.awaitCrossing(0, want, red, blue)
		}
	}
}
