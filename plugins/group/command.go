package group

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"net/netip"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// The commands for CallPlugin. Arguments and results are JSON.
const (
	// CommandStatus returns a Status.
	CommandStatus = "status"
	// CommandRequests returns a leader's Requests, as a list.
	CommandRequests = "requests"
	// CommandApprove and CommandDeny take a Target.
	CommandApprove = "approve"
	CommandDeny    = "deny"
	// CommandExpel takes a Target that is an address.
	CommandExpel = "expel"
	// CommandSend takes a policy.Event.
	CommandSend = "send"
)

// Request is something that a leader has been asked, or that a person has ruled on.
type Request struct {
	ID string `json:"id"`
	// Hook is empty for a ruling on something that nobody asks for now.
	Hook    policy.Hook    `json:"hook"`
	Subject string         `json:"subject"`
	Verdict policy.Verdict `json:"verdict"`
	Rule    string         `json:"rule"`
}

// Target names a request by its ID, or a node's membership by its address.
type Target struct {
	ID string `json:"id"`
}

func idOf(subject string) string { return fmt.Sprintf("%.4x", sha256.Sum256([]byte(subject))) }

func (p *plugin) Command(ctx context.Context, name string, arguments []byte, reply func([]byte, error)) {
	if err := p.settle(ctx); err != nil {
		reply(nil, err)
		return
	}
	rule := sdk.Action(func(ctx context.Context, t Target) error { return p.rule(ctx, name, t.ID) })
	sdk.Commands{
		CommandStatus:   sdk.Getter(p.status),
		CommandRequests: sdk.Func(func(context.Context, sdk.None) ([]Request, error) { return p.requests(), p.mustLead() }),
		CommandApprove:  rule,
		CommandDeny:     rule,
		CommandExpel:    rule,
		CommandSend:     sdk.Action(func(ctx context.Context, e policy.Event) error { return p.originate(ctx, e, 0) }),
	}.Run(ctx, name, arguments, reply)
}

func (p *plugin) mustLead() error {
	switch {
	case p.charter == nil:
		return status.Error(codes.FailedPrecondition, "this node is in no group; 'olsrd-go group status' says why")
	case !p.leads():
		return status.Errorf(codes.FailedPrecondition, "only the leader decides; run this on %v", p.charter.Leader)
	}
	return nil
}

func (p *plugin) requests() (list []Request) {
	if !p.leads() {
		return nil
	}
	all := map[string]Request{}
	for subject, r := range p.charter.Rulings {
		all[subject] = Request{idOf(subject), "", subject, r.Verdict, ruleOperator}
	}
	for subject, m := range p.judge.matters {
		if m.request.Hook.IsLeaders() {
			verdict, rule := p.outcome(m, subject)
			all[subject] = Request{idOf(subject), m.request.Hook, subject, verdict, rule}
		}
	}
	for _, subject := range sortedKeys(all) {
		list = append(list, all[subject])
	}
	return list
}

// rule saves a person's answer before it takes effect.
func (p *plugin) rule(ctx context.Context, command, id string) error {
	if err := p.mustLead(); err != nil {
		return err
	}
	subject, err := p.find(command, id)
	if err != nil {
		return err
	}
	old, known := p.charter.Rulings[subject]
	next := ruling{policy.Deny, old.Version + 1}
	if m := p.judge.matters[subject]; command == CommandApprove {
		if next.Verdict = policy.Allow; m != nil && m.decision.Verdict == policy.Deny && old.Verdict != policy.Deny {
			return status.Errorf(codes.FailedPrecondition, "the rule %q denies that %s, and does not ask; change the rules", m.decision.Rule, subject)
		}
	}
	if !known && len(p.charter.Rulings) >= maxRulings && (next.Verdict == policy.Allow || len(p.charter.Rulings) >= 2*maxRulings) {
		return status.Errorf(codes.ResourceExhausted, "the group holds %d rulings already; write rules instead", len(p.charter.Rulings))
	}
	all := rulings{}
	maps.Copy(all, p.charter.Rulings)
	all[subject] = next
	if err := p.save(all); err != nil {
		return status.Errorf(codes.Internal, "nothing has changed, as the ruling cannot be saved: %v", err)
	}
	p.charter.Rulings = all
	return p.settle(ctx)
}

func (p *plugin) find(command, id string) (subject string, err error) {
	node, err := netip.ParseAddr(id)
	switch {
	case node == p.self:
		return "", status.Error(codes.InvalidArgument, "that is the leader itself")
	case err == nil && command == CommandExpel && !p.charter.lists(node) && !p.charter.expels(node):
		return "", status.Errorf(codes.NotFound, "%v is not a member; 'olsrd-go group deny %[1]v' keeps it out all the same", node)
	case err == nil:
		return membershipSubject(p.charter.Group, node), nil
	case command == CommandExpel:
		return "", status.Errorf(codes.InvalidArgument, "%q is not an address; 'olsrd-go group members' lists them", id)
	}
	for _, r := range p.requests() {
		if r.ID == id {
			return r.Subject, nil
		}
	}
	return "", status.Errorf(codes.NotFound, "there is no request %q; 'olsrd-go group pending --all' lists them", id)
}
