package tc

import (
	"errors"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// ageMargin covers the different times at which neighbours hear one message.
const ageMargin = 500 * time.Millisecond

// Advert describes o for a neighbour.
func (o *Originator) Advert(now time.Duration) wire.Advert {
	a := wire.Advert{Originator: o.Addr, ANSN: o.ANSN, Sequence: o.sequence, Validity: o.validity}
	if o.hasTC {
		a.Remaining, a.Whole = max(o.validUntil-now, 0), o.sweepAt == never
		a.Edges = make([]wire.Edge, 0, len(o.Edges))
	}
	for _, e := range o.Edges {
		if !e.outdated {
			a.Edges = append(a.Edges, e.Edge)
		}
	}
	for _, c := range o.Claims {
		claim := wire.Claim{Prefix: c.Prefix, Alias: c.Alias, Age: now - c.heard}
		if !c.Withdrawn {
			claim.Remaining = max(c.until-now, time.Second)
		}
		a.Claims = append(a.Claims, claim)
	}
	return a
}

// ReceiveAdvert takes from a neighbour's advert what is newer than the database.
// It is Stale if the neighbour is behind in some part and has no news.
func (d *Database) ReceiveAdvert(now time.Duration, a *wire.Advert) (Outcome, error) {
	o := d.ensure(a.Originator)
	if o == nil {
		return Known, ErrFull
	}
	outcome, err := d.adoptEdges(now, o, a)
	for _, c := range a.Claims {
		claimed, claimErr := d.adoptClaim(now, o, c)
		if outcome != News && claimed != Known {
			outcome = claimed
		}
		err = errors.Join(err, claimErr)
	}
	return outcome, err
}

// adoptEdges goes by ANSN alone: unlike a TC, an advert does not show that its
// originator still stands by it.
func (d *Database) adoptEdges(now time.Duration, o *Originator, a *wire.Advert) (Outcome, error) {
	if a.Remaining == 0 {
		return Known, nil
	}
	set := edgeSet{a.ANSN, a.Sequence, a.Validity, min(a.Remaining, a.Validity.Duration()), a.Whole, a.Edges}
	switch {
	case !o.hasTC || wire.Newer(a.ANSN, o.ANSN):
	case a.ANSN != o.ANSN:
		if !d.isAbandoned(now, o) {
			return Stale, nil
		}
	default:
		// Either side may lack parts of a split TC, so neither removes an edge.
		set.whole = false
		set.edges = slices.DeleteFunc(set.edges, func(e wire.Edge) bool {
			i, found := o.findEdge(e.Addr)
			return found && !o.Edges[i].outdated
		})
		if len(set.edges) == 0 {
			o.validUntil = max(o.validUntil, now+set.remaining-time.Second)
			return Known, nil
		}
	}
	return d.setEdges(now, o, set)
}

// adoptClaim believes whoever heard from the originator last. In a tie the claim
// stands: if that is wrong, the originator hears of it and withdraws it again.
func (d *Database) adoptClaim(now time.Duration, o *Originator, theirs wire.Claim) (Outcome, error) {
	c := Claim{Prefix: theirs.Prefix, Alias: theirs.Alias, heard: now - theirs.Age, until: now + theirs.Remaining}
	if theirs.Remaining == 0 {
		c.withdraw(c.heard)
	}
	if i, found := o.findClaim(c.Prefix, c.Alias); found {
		ours := o.Claims[i]
		later, earlier := c.heard > ours.heard+ageMargin, c.heard < ours.heard-ageMargin
		switch {
		case later:
		case ours.Withdrawn == c.Withdrawn:
			return Known, nil
		case earlier || c.Withdrawn:
			return Stale, nil
		}
	}
	news, err := d.setClaim(now, o, c)
	if news {
		return News, err
	}
	return Known, err
}
