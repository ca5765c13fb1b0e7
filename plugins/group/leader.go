package group

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/plugins/group/border"
	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
)

const (
	// A member without a route counts as missing after missingTime, and is struck
	// off after absenceTime.
	missingTime = 3 * time.Second
	absenceTime = time.Minute
)

// office is what a leader keeps beside its charter.
type office struct {
	absentSince map[netip.Addr]time.Time
	// proclaimed is the last charter that got a serial number.
	proclaimed string
}

// withoutProgram stands in for a program's policy, which a successor cannot inherit.
var withoutProgram = []policy.Rule{
	{Name: "the founder's program is gone (membership)", On: policy.Membership, Then: policy.Ask},
	{Name: "the founder's program is gone (route)", On: policy.Route, Then: policy.Deny},
}

// govern brings the charter in line with the policy and the mesh.
func (p *plugin) govern(ctx context.Context) {
	c := p.charter
	if c.Events = p.judge.events; c.Rank == 0 {
		c.Founder, c.Succession, c.Rules = p.self, p.settings.succession, p.settings.rules.Leaders()
		if p.judge.program != nil {
			c.Rules = withoutProgram
		}
	}
	p.reached(p.judge.reviewAt(p.now))
	if missing := p.callRoll(ctx); !c.Succession.Split && 2*missing > len(c.Members) {
		p.leave(ctx, "most members are out of reach, and the group may not split")
		return
	}
	p.planBorders(ctx)
}

// callRoll removes members that are refused or long gone, and counts the missing.
func (p *plugin) callRoll(ctx context.Context) (missing int) {
	c, o := p.charter, &p.office
	members, absentSince := map[netip.Addr]member{}, map[netip.Addr]time.Time{}
	for _, node := range addresses(c.Members) {
		if node != p.self && !p.keeps(ctx, node) {
			c.Era = p.newEra()
			continue
		}
		if !p.mesh.reaches(node) {
			since, known := o.absentSince[node]
			if !known {
				since = p.now
			}
			if p.reached(since.Add(absenceTime)) {
				continue
			}
			if absentSince[node] = since; p.reached(since.Add(missingTime)) {
				missing++
			}
		}
		members[node] = c.Members[node]
	}
	c.Members, o.absentSince = members, absentSince
	return missing
}

// keeps removes nobody for a question that has not been answered.
func (p *plugin) keeps(ctx context.Context, node netip.Addr) bool {
	if node == p.charter.Founder {
		return !p.charter.expels(node)
	}
	m := p.membershipOf(ctx, node, p.charter.Members[node])
	return m.verdict != policy.Deny || m.unanswered
}

func (p *plugin) membershipOf(ctx context.Context, node netip.Addr, m member) *matter {
	return p.weigh(ctx, policy.Request{Hook: policy.Membership, Node: node, Via: m.Via, Names: m.Names})
}

// consider answers an application.
func (p *plugin) consider(ctx context.Context, trail []netip.Addr, s *sealed) error {
	var a application
	c := p.charter
	names, err := p.verify(ctx, purposeApplication, s)
	if err = errors.Join(err, json.Unmarshal(s.Body, &a)); err != nil || s.Realm != c.Group || s.Signer == p.self {
		return err
	}
	applicant := member{Via: p.self, Names: names}
	if len(trail) > 1 {
		applicant.Via = trail[1]
	}
	m := p.membershipOf(ctx, s.Signer, applicant)
	r := reply{To: s.Signer, Nonce: a.Nonce, Verdict: m.verdict, Rule: m.rule, Charter: charter{standing: c.standing}}
	if m.verdict == policy.Allow || m.verdict == policy.Ask && c.lists(s.Signer) {
		if !p.enrol(ctx, s.Signer, applicant, &a) {
			return nil
		}
		r.Verdict, r.Charter = policy.Allow, *c
		r.Charter.Borders = nil
	}
	answer, err := p.seal(ctx, purposeReply, c.Group, encode(r))
	if err == nil {
		p.passDown(ctx, trail, answer)
	}
	return err
}

// enrol adds an applicant, and those of its part that the policy admits.
func (p *plugin) enrol(ctx context.Context, node netip.Addr, applicant member, a *application) bool {
	c := p.charter
	p.learn(a.Rulings)
	c.Members = maps.Clone(c.Members)
	add := func(node netip.Addr, m member) {
		if c.lists(node) || len(c.Members) < maxMembers {
			c.Members[node] = m
			delete(p.office.absentSince, node)
		}
	}
	add(node, applicant)
	for _, mate := range addresses(a.Members) {
		if mate.IsValid() && !c.lists(mate) && p.membershipOf(ctx, mate, a.Members[mate]).verdict == policy.Allow {
			add(mate, a.Members[mate])
		}
	}
	c.Serial = max(c.Serial, a.Serial)
	p.callRoll(ctx)
	p.proclaim(ctx)
	p.wakeAt(p.now)
	return c.lists(node)
}

// learn takes over the rulings that were made in another part of the group.
func (p *plugin) learn(theirs rulings) {
	merged := p.charter.Rulings.merged(theirs)
	// A leader is not deposed by what it is told.
	if own := membershipSubject(p.charter.Group, p.self); merged[own].Verdict == policy.Deny {
		delete(merged, own)
	}
	if !maps.Equal(merged, p.charter.Rulings) {
		p.charter.Rulings = merged
		if err := p.save(merged); err != nil {
			p.host.Log.Error("cannot save the rulings", zap.Error(err))
		}
	}
}

// proclaim publishes the charter while this node leads.
func (p *plugin) proclaim(ctx context.Context) {
	c, o := p.charter, &p.office
	if !p.leads() {
		p.publish(ctx, keyCharter, "")
		return
	}
	if text := encode(c); len(text) > maxCharter {
		p.drop(p.self.String(), errors.New("too much is permitted between groups to be told, so nothing is"))
		c.Borders = nil
	}
	if string(message{Charter: c}.bytes()) != o.proclaimed {
		c.Serial++
		o.proclaimed = string(message{Charter: c}.bytes())
	}
	p.publish(ctx, keyCharter, o.proclaimed)
}

// planBorders grants posts, picks one link to each neighbouring group, and makes
// the statements. One link keeps a connection's two ways at the same gateway.
func (p *plugin) planBorders(ctx context.Context) {
	c := p.charter
	c.Gateways = nil
	links, heard := map[string]border.Statement{}, map[string]border.Statement{}
	present := p.present()
	for _, node := range present {
		r := p.reports[node]
		if r == nil || r.Group != c.Group {
			continue
		}
		for _, exterior := range sortedKeys(r.Exteriors) {
			if exterior == c.Group || policy.CheckName(exterior) != nil || !p.allows(ctx, policy.Request{Hook: policy.Gateway, Node: node, Exterior: exterior}) {
				continue
			}
			c.Gateways = append(c.Gateways, post{node, exterior})
			for _, peer := range r.Exteriors[exterior] {
				link := border.Statement{Gateway: node, Peer: peer.Address}
				if old, known := links[exterior]; !known || precedes(link, old, c.Group < exterior) {
					links[exterior], heard[exterior] = link, peer.Statement
				}
			}
		}
	}
	c.Borders = border.Plan(c.Group, p.possessions(present), heard, func(r policy.Request) bool { return p.allows(ctx, r) })
	for exterior, s := range c.Borders {
		s.Gateway, s.Peer = links[exterior].Gateway, links[exterior].Peer
		c.Borders[exterior] = s
	}
}

// precedes orders links in the same way on both sides of a border.
func precedes(a, b border.Statement, nearEndFirst bool) bool {
	if a.Peer == b.Peer || nearEndFirst && a.Gateway != b.Gateway {
		return a.Gateway.Less(b.Gateway)
	}
	return a.Peer.Less(b.Peer)
}

// possessions returns the members' addresses and networks, without what gateways
// announce for other groups, and without a default route.
func (p *plugin) possessions(members []netip.Addr) (own []netip.Prefix) {
	for _, node := range members {
		own = append(append(own, host(node)), p.mesh.nodes[node].aliases...)
		for _, network := range p.mesh.nodes[node].networks {
			if r := p.reports[node]; network.Bits() > 0 && (r == nil || slices.Contains(r.Networks, network)) {
				own = append(own, network)
			}
		}
	}
	slices.SortFunc(own, netip.Prefix.Compare)
	return slices.Compact(own)
}
