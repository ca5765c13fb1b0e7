package group

import (
	"context"
	"net/netip"
)

// sponsor passes a neighbour's application on, once that has answered a challenge.
func (p *plugin) sponsor(ctx context.Context, n *neighbor) {
	application := n.application
	switch {
	case application == nil:
		return
	case application.Realm != p.charter.Group || p.now.Sub(n.appliedAt) > proofLife:
	case !p.hasProved(n, application.Realm):
		p.challenge(ctx, n, application.Realm)
		return
	default:
		p.drop(n.addr.String(), p.passUp(ctx, []netip.Addr{n.addr}, application))
	}
	n.application = nil
}

// passUp takes an application one hop towards the leader. It goes from neighbour
// to neighbour because, in a group that is just forming, routes come later than links.
func (p *plugin) passUp(ctx context.Context, trail []netip.Addr, application *sealed) error {
	if p.leads() {
		return p.consider(ctx, trail, application)
	}
	if next := p.mesh.firstHop(p.charter.Leader); next.IsValid() && len(trail) < maxHops {
		_ = p.send(ctx, next, message{Trail: trail, Application: application}) // the applicant asks again
	}
	return nil
}

// passDown takes a reply one hop back. The trail begins with the applicant.
func (p *plugin) passDown(ctx context.Context, trail []netip.Addr, reply *sealed) {
	if last := len(trail) - 1; last == 0 {
		p.say(ctx, message{To: trail[0], Reply: reply})
	} else {
		_ = p.send(ctx, trail[last], message{Trail: trail[:last], Reply: reply}) // the applicant asks again
	}
}
