package group

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/netip"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
)

const (
	// applyInterval is the longest pause between applications through one neighbour.
	applyInterval = 2 * time.Second
	// refusalLife is how long a node that a leader refused stays away from lesser
	// leaders of that group, whose parts are about to merge with it.
	refusalLife = time.Minute
)

// application asks a leader for membership. A member of another part of the group
// brings that part along, so that a merge breaks no link.
type application struct {
	Nonce string `json:"nonce"`
	// Serial is the highest that the applicant has seen of the group.
	Serial  uint64                `json:"serial,omitempty"`
	Members map[netip.Addr]member `json:"members,omitempty"`
	Rulings rulings               `json:"rulings,omitempty"`
}

// reply is a welcome if it allows. Otherwise its charter has only a standing.
type reply struct {
	To      netip.Addr     `json:"to"`
	Nonce   string         `json:"nonce"`
	Verdict policy.Verdict `json:"verdict"`
	Rule    string         `json:"rule"`
	Charter charter        `json:"charter"`
}

type applicant struct {
	// nonce is that of the applications under way. A reply uses it up.
	nonce string
	// next spaces out the applications through all neighbours.
	next      time.Time
	refusedBy standing
	refusedAt time.Time
}

// wouldJoin reports whether a leader is better than none, or than this node's own.
func (p *plugin) wouldJoin(theirs standing) bool {
	a, ours := &p.applicant, p.charter
	switch {
	case !p.settings.wants(theirs.Group) || theirs.Leader == p.self:
		return false
	case ours == nil:
		return theirs.Group != a.refusedBy.Group || !a.refusedBy.outranks(theirs) || p.now.Sub(a.refusedAt) > refusalLife
	case theirs.Group != ours.Group || ours.expels(theirs.Leader):
		return false
	case theirs.Leader == ours.Leader:
		return !p.hasLeader() && (p.welcomedAt.IsZero() || theirs.Era != ours.Era)
	}
	return theirs.outranks(ours.standing) || !p.orphanedAt.IsZero()
}

// apply takes the neighbours in turn, so that a false beacon cannot hold it up.
func (p *plugin) apply(ctx context.Context) {
	var sponsor *neighbor
	for _, addr := range addresses(p.neighbors) {
		n := p.neighbors[addr]
		if n.symmetric() || !p.hears(n) || !n.beacon.Open || !p.wouldJoin(n.beacon.standing) {
			continue
		}
		if p.charter == nil && !p.allows(ctx, policy.Request{Hook: policy.GroupFound, Group: n.beacon.Group, Exterior: n.beacon.Group}) {
			p.why = "this node's policy passes over " + n.beacon.Group
		} else if sponsor == nil || n.applications.next.Before(sponsor.applications.next) {
			sponsor = n
		}
	}
	a := &p.applicant
	if sponsor == nil || !p.reached(a.next) || !p.fire(&sponsor.applications, applyInterval) {
		return
	}
	if a.next = p.now.Add(firstRetry); a.nonce == "" {
		a.nonce = p.newNonce()
		p.explain(fmt.Sprintf("%s does not answer; check that both have the same secret or authority", sponsor.beacon.Group))
	}
	s, err := p.seal(ctx, purposeApplication, sponsor.beacon.Group, encode(p.application(sponsor.beacon.Group)))
	if err != nil {
		p.explain(status.Convert(err).Message())
		return
	}
	p.say(ctx, message{To: sponsor.addr, Application: s})
}

// explain leaves a refusal standing, as that is what the user needs to know.
func (p *plugin) explain(why string) {
	if p.charter == nil && p.now.Sub(p.applicant.refusedAt) > refusalLife {
		p.why = why
	}
}

func (p *plugin) application(group string) application {
	a := application{Nonce: p.applicant.nonce}
	if c := cmp.Or(p.charter, p.past); c != nil && c.Group == group {
		a.Serial, a.Rulings = c.Serial, c.Rulings
	}
	if p.charter != nil {
		a.Members = map[netip.Addr]member{}
		for _, node := range p.present() {
			a.Members[node] = p.charter.Members[node]
		}
	}
	for _, c := range p.charters {
		if c.Group == group {
			a.Serial = max(a.Serial, c.Serial)
		}
	}
	return a
}

func (p *plugin) hearReply(ctx context.Context, s *sealed) error {
	var r reply
	a, c := &p.applicant, &r.Charter
	if err := json.Unmarshal(s.Body, &r); err != nil || r.To != p.self || a.nonce == "" || r.Nonce != a.nonce {
		return err // without one, it is late or a replay
	}
	names, err := p.verify(ctx, purposeReply, s)
	if err = cmp.Or(err, c.check(s.Signer)); err != nil || c.Group != s.Realm {
		return err
	}
	if !p.wouldJoin(c.standing) {
		a.nonce = ""
		return nil
	}
	if !p.allows(ctx, policy.Request{Hook: policy.Welcome, Group: c.Group, Leader: c.Leader, Names: names}) {
		p.explain(fmt.Sprintf("this node's policy does not accept the leader %v", c.Leader))
		return nil
	}
	switch r.Verdict {
	case policy.Allow:
		p.applicant = applicant{}
		p.adopt(c)
		p.welcomedAt = p.now
	case policy.Ask:
		p.explain(fmt.Sprintf("waiting for 'olsrd-go group approve %v' on %v", p.self, c.Leader))
	default:
		why := fmt.Sprintf("%v refuses this node (%.64s)", c.Leader, r.Rule)
		if why != p.why {
			p.host.Log.Warn("refused by a group", zap.String("group", c.Group), zap.String("reason", why))
		}
		p.leave(ctx, why)
		*a = applicant{next: p.now.Add(applyInterval), refusedBy: c.standing, refusedAt: p.now}
	}
	return nil
}
