package group

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	// reviewInterval is how often a leader decides everything again, for rules
	// that depend on the hour or the number of members.
	reviewInterval = time.Minute
	// retryFailure is how soon a policy that failed is asked again.
	retryFailure = 5 * time.Second
	// matterLife is how long a decision is kept after it was last needed.
	matterLife     = 15 * time.Second
	defaultTimeout = 10 * time.Minute
	// ruleOperator is the rule of what a person decided.
	ruleOperator = "operator"
)

// judge asks the policy, and remembers its decisions.
type judge struct {
	engine    policy.Engine
	program   policy.Policy
	inherited policy.Rules

	matters    map[string]*matter // by subject
	nextReview time.Time
	// events is replaced, never changed: a policy that ran out of time may still read it.
	events map[string]string
	timers map[string]time.Time
}

// matter is a request that stands, and where it stands.
type matter struct {
	request  policy.Request
	decision policy.Decision
	err      error
	stale    bool
	// askedAt is when the policy began to ask for a person.
	askedAt           time.Time
	decidedAt, usedAt time.Time

	// These take in the rulings and the time too.
	verdict    policy.Verdict
	rule       string
	unanswered bool
}

func newJudge(program policy.Policy) judge {
	return judge{program: program, matters: map[string]*matter{}, timers: map[string]time.Time{}}
}

func (j *judge) review() {
	for _, m := range j.matters {
		m.stale = true
	}
}

// reviewAt reviews if that is due, and returns when it next is.
func (j *judge) reviewAt(now time.Time) time.Time {
	if !now.Before(j.nextReview) {
		j.review()
		j.nextReview = now.Add(reviewInterval)
	}
	return j.nextReview
}

func (j *judge) forgetUnused(now time.Time) {
	maps.DeleteFunc(j.matters, func(_ string, m *matter) bool { return now.Sub(m.usedAt) > matterLife })
}

// takeOffice inherits the founder's rules. If they cannot be read, they admit nobody.
func (j *judge) takeOffice(c *charter) {
	var err error
	if j.inherited, err = policy.Compile(c.Rules); err != nil {
		j.inherited, _ = policy.Compile(withoutProgram)
	}
	if len(c.Events) > 0 {
		j.events = c.Events
	}
	j.review()
}

func (p *plugin) policies(hook policy.Hook) (list []policy.Named) {
	if p.judge.program != nil {
		list = append(list, policy.Named{Name: "program", Policy: p.judge.program})
	}
	if len(p.settings.rules) > 0 {
		list = append(list, policy.Named{Name: "rules", Policy: p.settings.rules})
	}
	// A successor that runs the founder's program needs no stand-in for it.
	if hook.IsLeaders() && p.charter.Rank > 0 && (p.judge.program == nil || !slices.Equal(p.charter.Rules, withoutProgram)) {
		list = append(list, policy.Named{Name: "inherited rules", Policy: p.judge.inherited})
	}
	return list
}

func (p *plugin) consult(ctx context.Context, r policy.Request) (policy.Decision, error) {
	r.Situation = policy.Situation{Self: p.self, Now: p.now, Events: p.judge.events}
	if p.charter != nil {
		// A member does not count itself out of a group that it has filled.
		if r.Members = len(p.charter.Members); r.Hook == policy.Membership && p.charter.lists(r.Node) {
			r.Members--
		}
	}
	return p.judge.engine.Decide(ctx, r, p.policies(r.Hook))
}

// notify tells the policy of something that needs no verdict.
func (p *plugin) notify(ctx context.Context, r policy.Request) { p.decide(ctx, r, 0) }

// decide asks about something that happens once. Events that follow from it
// start with its hops.
func (p *plugin) decide(ctx context.Context, r policy.Request, hops int) bool {
	r.Group = cmp.Or(r.Group, p.standing().Group)
	d, err := p.consult(ctx, r)
	p.announce(ctx, &r, d.Verdict, d.Rule, err)
	p.carryOut(d, hops)
	return d.Verdict == policy.Allow
}

func (p *plugin) allows(ctx context.Context, r policy.Request) bool {
	return p.weigh(ctx, r).verdict == policy.Allow
}

// weigh asks about something that stands. The policy is asked once until the next
// review, and only a change is announced.
func (p *plugin) weigh(ctx context.Context, r policy.Request) *matter {
	r.Group = cmp.Or(r.Group, p.standing().Group)
	subject := r.Subject()
	m := p.judge.matters[subject]
	if m == nil {
		m = &matter{stale: true}
		p.judge.matters[subject] = m
	}
	if m.stale || m.err != nil && p.reached(m.decidedAt.Add(retryFailure)) ||
		m.request.Via != r.Via || m.request.To != r.To || !slices.Equal(m.request.Names, r.Names) {
		was := m.decision
		m.request, m.stale, m.decidedAt = r, false, p.now
		if m.decision, m.err = p.consult(ctx, r); m.decision.Verdict != was.Verdict || m.decision.Rule != was.Rule {
			m.askedAt = p.now
			p.carryOut(m.decision, 0)
		}
	}
	verdict, rule := p.outcome(m, subject)
	if m.usedAt = p.now; verdict != m.verdict || rule != m.rule {
		m.verdict, m.rule = verdict, rule
		p.announce(ctx, &r, verdict, rule, m.err)
	}
	return m
}

func (p *plugin) outcome(m *matter, subject string) (policy.Verdict, string) {
	var ruled policy.Verdict
	if m.unanswered = false; m.request.Hook.IsLeaders() {
		ruled = p.charter.Rulings[subject].Verdict
	}
	switch d := m.decision; {
	case ruled == policy.Deny || ruled == policy.Allow && d.Verdict == policy.Ask:
		return ruled, ruleOperator
	case d.Verdict == policy.Ask && p.reached(m.askedAt.Add(cmp.Or(d.Timeout, defaultTimeout))):
		m.unanswered = true
		return policy.Deny, d.Rule
	default:
		return d.Verdict, d.Rule
	}
}

func (p *plugin) announce(ctx context.Context, r *policy.Request, verdict policy.Verdict, rule string, failure error) {
	d := &topoapi.Decision{Hook: string(r.Hook), Subject: r.Subject(), Verdict: string(verdict), Rule: fmt.Sprintf("%.100s", rule)}
	level := zap.DebugLevel
	if failure != nil {
		d.Error, level = strings.ToValidUTF8(fmt.Sprintf("%.300v", failure), "?"), zap.WarnLevel
	} else if r.Hook == policy.Membership || r.Hook == policy.Gateway || verdict == policy.Ask {
		level = zap.InfoLevel
	}
	p.host.Log.Log(level, "decided", zap.String("hook", d.Hook), zap.String("subject", d.Subject),
		zap.String("verdict", d.Verdict), zap.String("rule", d.Rule), zap.Error(failure))
	if _, err := p.host.ReportDecision(ctx, &topoapi.ReportDecisionRequest{Decision: d}); err != nil {
		p.host.Log.Debug("cannot report a decision", zap.Error(err))
	}
}
