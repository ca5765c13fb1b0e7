package group_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/group"
	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/pki/pkitest"
)

func TestTheNameWithoutTheSecretMakesNoMemberAndNoLeader(t *testing.T) {
	r := newRig(t, 1)
	pretender := r.add("lead = \"red\"\nsecret = \"guessed\"") // its address would win a merge
	red := r.team("red", 2)
	guesser := r.add("join = [\"red\"]\nsecret = \"another guess\"")
	r.chain(pretender, red[1], guesser)
	r.throughout(10*time.Second, "the group is untouched", func() bool {
		return r.united(red[0], red...) && r.isOut(guesser) && len(r.status(red[0]).Members) == 2 && apart(red, []*sim.Node{pretender, guesser})
	})
	if s := r.status(guesser); !strings.Contains(s.Reason, "same secret") || r.status(red[1]).Dropped == 0 {
		t.Errorf("nothing tells the user why:\n%s", r.describe())
	}
}

// overhear records the one-hop buckets that a node sends.
func (r *rig) overhear(n *sim.Node) *[][]byte {
	var said [][]byte
	r.check(n.Dial("test").Subscribe(&topoapi.WatchRequest{Services: []uint32{group.GateService}}, func(e *topoapi.Event) {
		if b := e.GetBucket(); b != nil && b.GetHops() == 0 {
			said = append(said, b.GetPayload())
		}
	}))
	return &said
}

func TestReplayingAnAdmissionMakesNoMemberAndNoLeader(t *testing.T) {
	for replayer := range 2 {
		r := newRig(t, 1)
		nodes := []*sim.Node{r.add(lead("red")), r.add(join("red"))}
		mock, victim := nodes[replayer], nodes[1-replayer]
		said := r.overhear(mock)
		r.chain(nodes...)
		r.within(3*time.Second, "the true admission", func() bool { return r.united(nodes[0], nodes...) })
		recording := slices.Clone(*said)
		r.Cut(mock, victim)
		r.Run(70 * time.Second)

		// The same address comes back with the recording, and without the secret.
		mock.Plugin(group.Name).Stop()
		client := mock.Dial("recording")
		_, err := client.Register(t.Context(), &topoapi.RegisterRequest{
			Registration: &topoapi.Registration{Service: group.GateService, HopLimit: 1, Priority: topoapi.Priority_PRIORITY_PLATINUM},
		})
		r.check(err)
		_, err = client.Admit(t.Context(), &topoapi.AdmitRequest{Neighbors: []string{victim.String()}})
		r.check(err)
		r.Mend(mock, victim)
		r.Run(3 * time.Second)
		answers := r.overhear(victim)
		for _, payload := range slices.Repeat(recording, 3) {
			_, err := client.Publish(t.Context(), &topoapi.PublishRequest{Service: group.GateService, Payload: payload})
			r.check(err)
			r.throughout(100*time.Millisecond, "the replay has no effect", func() bool {
				s := r.status(victim)
				return len(s.Members) <= 1 && s.Leader != mock.Address() && slices.Contains(s.Strangers, mock.Address())
			})
		}
		if !slices.ContainsFunc(*answers, func(said []byte) bool { return strings.Contains(string(said), `"nonce"`) }) {
			t.Error("the recording was not heard")
		}
	}
}

func TestCertificatesAdmitUntilTheyAreRevoked(t *testing.T) {
	r := newRig(t, 1)
	authority, other := pkitest.New(), pkitest.New()
	const member = "join = [\"red\"]\ncertificate = true\n"
	leader := r.add("lead = \"red\"\ncertificate = true\n" + rule("guests", "membership", `"guest.mesh" in names`, "deny"))
	good, guest, foreign, borrower := r.add(member), r.add(member), r.add(member), r.add(member)
	wary := r.add(member + rule("our chief", "welcome", `!("chief.mesh" in names)`, "deny"))
	holders := map[*sim.Node]pkitest.Holder{
		leader: authority.Issue(leader.Address()), good: authority.Issue(good.Address(), "medic.mesh"),
		guest: authority.Issue(guest.Address(), "guest.mesh"), wary: authority.Issue(wary.Address()),
	}
	holders[borrower] = holders[good]
	trust := func(n *sim.Node, request *topoapi.SetTrustRequest) {
		_, err := n.Dial("test").SetTrust(t.Context(), request)
		r.check(err)
	}
	for n, holder := range holders {
		trust(n, authority.Request(holder))
	}
	trust(foreign, other.Request(other.Issue(foreign.Address())))
	outsiders := []*sim.Node{guest, foreign, borrower, wary}
	for _, n := range append(outsiders, good) {
		r.chain(leader, n)
	}
	r.within(3*time.Second, "a certificate admits", func() bool { return r.united(leader, leader, good) })
	r.throughout(3*time.Second, "only a fitting one", func() bool {
		return !slices.ContainsFunc(outsiders, func(n *sim.Node) bool { return !r.isOut(n) })
	})
	authority.Revoke(holders[good])
	trust(leader, authority.Request(holders[leader]))
	r.within(time.Second, "revocation cuts it off", func() bool { return r.isOut(good) && !delivers(good, leader) })
	r.throughout(3*time.Second, "for good", func() bool { return r.isOut(good) })
}

func TestAskHoldsAnApplicantForAPersonOrTimesOut(t *testing.T) {
	r := newRig(t, 1)
	leader := r.add(lead("red", rule("door", "membership", "", "ask"), `timeout = "20s"`))
	welcome, unwelcome, forgotten := r.add(join("red")), r.add(join("red")), r.add(join("red"))
	decisions := r.decisions(leader)
	r.chain(welcome, leader, unwelcome)
	r.chain(leader, forgotten)
	r.throughout(4*time.Second, "all wait", func() bool { return r.isOut(welcome) && r.isOut(unwelcome) })
	if reason := r.status(welcome).Reason; !strings.Contains(reason, "group approve 10.77.0.2") {
		t.Errorf("the applicant says: %s", reason)
	}
	r.do(leader, group.CommandApprove, group.Target{ID: r.requests(leader)[0].ID})
	r.do(leader, group.CommandDeny, target(unwelcome))
	r.within(3*time.Second, "the approved one joins", func() bool { return r.united(leader, leader, welcome) })
	r.throughout(25*time.Second, "no other does", func() bool { return r.isOut(unwelcome) && r.isOut(forgotten) && pings(welcome, leader) })
	for want, times := range map[string]int{"ask door": 3, "allow operator": 1, "deny operator": 1, "deny door": 1} {
		if count(*decisions, "membership "+want) != times {
			t.Errorf("%q is not %d times among %q", want, times, *decisions)
		}
	}
	for _, bad := range []struct {
		on                *sim.Node
		command, id, says string
	}{
		{welcome, group.CommandExpel, "10.77.0.1", "run this on 10.77.0.1"},
		{leader, group.CommandExpel, "10.77.0.1", "leader itself"},
		{leader, group.CommandExpel, "10.77.0.99", "not a member"},
		{leader, group.CommandApprove, "beef", "no request"},
		{forgotten, group.CommandRequests, "", "in no group"},
	} {
		if _, err := r.try(bad.on, bad.command, group.Target{ID: bad.id}); err == nil || !strings.Contains(err.Error(), bad.says) {
			t.Errorf("%s %s on %v: %v", bad.command, bad.id, bad.on, err)
		}
	}
}

func TestAReloadedRuleRemovesAMember(t *testing.T) {
	r := newRig(t, 1)
	red := r.team("red", 3)
	r.reload(red[0], lead("red", rule("not 3", "membership", `node == "10.77.0.3"`, "deny")))
	r.within(time.Second, "it is out", func() bool { return r.isOut(red[2]) && !delivers(red[2], red[1]) && pings(red[0], red[1]) })
}

func TestEventsPassTheForwardHookAndSteerRules(t *testing.T) {
	r := newRig(t, 1)
	red := r.chain(
		r.add(lead("red", rule("closed", "membership", `events.door == "shut" && node == "10.77.0.4"`, "deny"),
			rule("confirm", "event", `event == "door"`, "allow"), "send = \"done\"\nto = \"sender\"")),
		r.add(join("red", rule("quiet", "forward", `event == "gossip"`, "deny"))),
		r.add(join("red", "[[rule]]\nname = \"clock\"\non = \"timer\"\nevery = \"5s\"\nsend = \"alive\"")),
		r.add(join("red")))
	r.within(3*time.Second, "the group forms", func() bool { return r.united(red[0], red...) })
	atLeader, atRelay, atSender := r.decisions(red[0]), r.decisions(red[1]), r.decisions(red[2])
	r.do(red[2], group.CommandSend, policy.Event{Name: "gossip"})
	r.do(red[2], group.CommandSend, policy.Event{Name: "door", Payload: "shut"})
	r.within(time.Second, "the event changes a decision", func() bool { return r.isOut(red[3]) })
	r.Run(10 * time.Second)
	if count(*atRelay, "forward deny quiet") != 1 || count(*atLeader, "event allow confirm") != 1 || count(*atLeader, "event allow default") != 2 ||
		count(*atSender, "event allow default") != 1 || count(*atSender, "timer allow clock") != 2 {
		t.Errorf("the leader decided %q, the relay %q and the sender %q", *atLeader, *atRelay, *atSender)
	}
}

func TestAProgramDecidesBeforeTheRulesAndIsNotInherited(t *testing.T) {
	r := newRig(t, 1)
	program := policy.Func(func(_ context.Context, q policy.Request) (policy.Decision, error) {
		switch q.Node.String() {
		case "10.77.0.2":
			return policy.Decision{Verdict: policy.Allow, Rule: "on duty", Timers: []policy.Timer{{Name: "shift", After: time.Second}}}, nil
		case "10.77.0.4":
			return policy.Decision{Verdict: policy.Allow}, errors.New("no roster")
		}
		return policy.Decision{}, nil
	})
	leader := r.addWith(group.WithPolicy(program), lead("red", rule("not 2", "membership", `node == "10.77.0.2"`, "deny")))
	decisions := r.decisions(leader)
	nodes := r.chain(leader, r.add(join("red")), r.add(join("red")), r.add(join("red")))
	r.Run(5 * time.Second)
	want := []string{"membership allow on duty", "membership allow default", "membership deny program", "timer allow default"}
	if !slices.Equal(*decisions, want) || !r.isOut(nodes[3]) {
		t.Errorf("decided %q", *decisions)
	}
	leader.PowerOff()
	r.within(10*time.Second, "a successor leads", func() bool { return r.united(nodes[1], nodes[1:3]...) })
	r.throughout(70*time.Second, "and admits nobody by itself", func() bool { return r.isOut(nodes[3]) && pings(nodes[1], nodes[2]) })
}

func TestADamagedFileOfRulingsStopsThePlugin(t *testing.T) {
	w := sim.New(1)
	n := (&rig{w, t}).add(lead("red"))
	p := n.Plugin(group.Name)
	if err := p.Store().Save("rulings.json", []byte(`{"version": 2}`)); err != nil {
		t.Fatal(err)
	}
	p.Kill()
	if w.Run(time.Second); p.Logic() != nil || !strings.Contains(p.Err().Error(), "version 2") {
		t.Errorf("the plugin goes on: %v", p.Err())
	}
}
