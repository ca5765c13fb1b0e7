package group

import (
	"cmp"
	"context"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
)

const (
	// joinTime is how long a node that was welcomed has to get a route to its leader.
	joinTime = 5 * time.Second
	// The first heir waits for firstHeirDelay, in which the topology settles. Each
	// further one gives the one before it nextHeirDelay.
	firstHeirDelay = 1500 * time.Millisecond
	nextHeirDelay  = 2 * time.Second
)

// membership is where this node stands.
type membership struct {
	// charter is nil for a non-member, who keeps the past one for its rulings.
	charter, past *charter
	// why says why the node is no member.
	why   string
	begun bool
	// welcomedAt is zero once the leader has been reached, and orphanedAt while it is.
	welcomedAt, orphanedAt time.Time
	reminders              backoff
	office                 office
}

func (p *plugin) leads() bool { return p.charter != nil && p.charter.Leader == p.self }

func (p *plugin) standing() standing {
	if p.charter == nil {
		return standing{}
	}
	return p.charter.standing
}

// hasLeader also needs the leader's record, which goes when its plugin does.
func (p *plugin) hasLeader() bool {
	leader := p.charter.Leader
	return p.leads() || p.mesh.reaches(leader) && (p.charters[leader] != nil || !p.welcomedAt.IsZero())
}

// follow keeps the node under the best leader that it has a route to.
func (p *plugin) follow(ctx context.Context) {
	if !p.begun {
		p.begin()
	}
	if p.charter == nil {
		return
	}
	if !p.welcomedAt.IsZero() && (p.mesh.reaches(p.charter.Leader) && p.charters[p.charter.Leader] != nil || p.reached(p.welcomedAt.Add(joinTime))) {
		p.welcomedAt = time.Time{}
	}
	p.readCharters()
	switch {
	case !p.charter.lists(p.self):
		p.leave(ctx, "the leader has removed this node")
	case p.settings.Lead != "" && (standing{Leader: p.self}).outranks(p.charter.standing):
		p.takeOver(0)
	case p.hasLeader() || !p.welcomedAt.IsZero():
		p.orphanedAt = time.Time{}
		p.remind(ctx)
	default:
		p.succeed(ctx)
	}
}

// begin resumes what the daemon kept while the plugin restarted, or founds the group.
func (p *plugin) begin() {
	p.begun, p.why = true, "no group has been heard"
	for _, origin := range addresses(p.charters) {
		c := p.charters[origin]
		resigned := origin == p.self && c.Rank == 0 && p.settings.Lead == ""
		if p.settings.wants(c.Group) && p.mesh.reaches(origin) && c.lists(p.self) && !resigned && (p.charter == nil || c.outranks(p.charter.standing)) {
			p.adopt(c)
		}
	}
	delete(p.charters, p.self)
	for _, n := range p.neighbors {
		n.bonded, n.bondedAt = p.charter != nil && n.symmetric(), p.now
	}
	if p.charter == nil && p.settings.Lead != "" {
		p.adopt(&charter{
			standing: standing{Group: p.settings.Lead, Leader: p.self, Era: p.newEra()},
			Members:  map[netip.Addr]member{p.self: {}},
		})
	}
}

func (p *plugin) newEra() uint32 {
	era, _ := strconv.ParseUint(p.newNonce()[:8], 16, 32)
	return uint32(era)
}

// readCharters passes over a record that is older than what this node has, as it
// may be one that its origin has since withdrawn.
func (p *plugin) readCharters() {
	if c := p.charters[p.charter.Leader]; c != nil && c.Group == p.charter.Group && c.Serial > p.charter.Serial {
		p.adopt(c)
	}
	for _, origin := range addresses(p.charters) {
		c, ours := p.charters[origin], p.charter
		switch {
		case origin == ours.Leader || c.Group != ours.Group || !p.mesh.reaches(origin) || ours.expels(origin):
		case !p.hasLeader() && p.welcomedAt.IsZero(), c.outranks(ours.standing) && c.Serial > ours.Serial:
			p.adopt(c)
		case p.leads() && ours.outranks(c.standing) && c.Serial >= ours.Serial:
			ours.Serial = c.Serial + 1
			p.learn(c.Rulings)
		}
	}
}

// adopt takes a charter, and forgets no ruling.
func (p *plugin) adopt(c *charter) {
	next := *c
	if old := cmp.Or(p.charter, p.past); old != nil && old.Group == c.Group {
		next.Rulings = c.Rulings.merged(old.Rulings)
	}
	if old := p.standing(); old.Leader != c.Leader || old.Group != c.Group {
		p.host.Log.Info("in a group", zap.String("group", c.Group), zap.Stringer("leader", c.Leader))
		p.office, p.orphanedAt = office{}, time.Time{}
		if c.Leader == p.self {
			p.judge.takeOffice(c)
		}
	}
	p.charter, p.why = &next, ""
}

// remind tells the leader of rulings that it lacks, such as a former leader's.
func (p *plugin) remind(ctx context.Context) {
	c, theirs := p.charter, p.charters[p.charter.Leader]
	if theirs == nil || maps.Equal(theirs.Rulings, theirs.Rulings.merged(c.Rulings)) {
		p.reminders = backoff{}
	} else if p.fire(&p.reminders, absenceTime) {
		_ = p.send(ctx, c.Leader, message{Rulings: c.Rulings}) // it is repeated
	}
}

// succeed waits for the heirs in turn. A part that has none is no group.
func (p *plugin) succeed(ctx context.Context) {
	if p.orphanedAt.IsZero() {
		p.orphanedAt = p.now
	}
	heirs := p.charter.heirs(p.present())
	turn := slices.Index(heirs, p.self)
	if turn < 0 {
		turn = len(heirs)
	}
	switch {
	case len(heirs) > 0 && !p.reached(p.orphanedAt.Add(firstHeirDelay+time.Duration(turn)*nextHeirDelay)):
	case turn < len(heirs):
		p.takeOver(p.charter.rankOf(p.self))
	default:
		p.leave(ctx, "there is no route to the leader")
	}
}

// present returns the members that can be reached.
func (p *plugin) present() []netip.Addr {
	return slices.DeleteFunc(addresses(p.charter.Members), func(node netip.Addr) bool {
		return !p.mesh.reaches(node) || p.charter.expels(node)
	})
}

// takeOver keeps the members, so that no link between them is touched.
func (p *plugin) takeOver(rank int) {
	next := *p.charter
	next.standing = standing{Group: next.Group, Leader: p.self, Rank: rank, Era: p.newEra()}
	p.welcomedAt = time.Time{}
	p.adopt(&next)
}

func (p *plugin) leave(ctx context.Context, why string) {
	old := p.charter
	if p.why = why; old == nil {
		return
	}
	p.host.Log.Info("left a group", zap.String("group", old.Group), zap.String("reason", why))
	p.charter, p.past, p.welcomedAt, p.orphanedAt = nil, old, time.Time{}, time.Time{}
	for _, n := range p.neighbors {
		n.unbond()
		n.application, n.applications = nil, backoff{}
	}
	p.judge.review()
	p.notify(ctx, policy.Request{Hook: policy.GroupLost, Group: old.Group, Leader: old.Leader})
}
