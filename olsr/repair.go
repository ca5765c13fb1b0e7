package olsr

import (
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/tc"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	// calm is how long after a change a flood may still be on its way to a neighbour.
	calm = 500 * time.Millisecond
	// A summary is repeated, as often as the link's loss calls for, until answered.
	askGap      = 250 * time.Millisecond
	maxAttempts = 60
	// While asking brings nothing, only every maxAskPause-th HELLO prompts it.
	maxAskPause = 16
)

// repair keeps the topology equal to that of the olsrd-go neighbours. Every HELLO
// has a digest of it. A node that finds a neighbour's digest different sends it a
// summary, and is answered with adverts of the originators in the differing slices.
// That is what lets TCs be rare, and what brings a newcomer up to date.
type repair struct {
	inquiries []*inquiry
	askAt     time.Duration

	// toShare lists the originators whose adverts are to be sent, and copies how often.
	toShare []netip.Addr
	copies  map[netip.Addr]int
	shareAt time.Duration

	changedAt time.Duration
	// caughtUp says that some neighbour has confirmed or completed the topology.
	caughtUp bool
}

// inquiry is a neighbour whose digest differs.
type inquiry struct {
	neighbor netip.Addr
	// digest is the neighbour's latest, or zero.
	digest uint32
	// mismatches counts its HELLOs since it last had news for us.
	mismatches int
	attempts   int
	due        time.Duration
}

func newRepair() repair {
	return repair{askAt: Never, shareAt: Never, copies: map[netip.Addr]int{}}
}

func (r *repair) due() time.Duration { return min(r.askAt, r.shareAt) }

func (r *repair) find(neighbor netip.Addr) *inquiry {
	if i := slices.IndexFunc(r.inquiries, func(q *inquiry) bool { return q.neighbor == neighbor }); i >= 0 {
		return r.inquiries[i]
	}
	return nil
}

func (r *repair) open(neighbor netip.Addr) *inquiry {
	q := r.find(neighbor)
	if q == nil {
		q = &inquiry{neighbor: neighbor, due: Never}
		r.inquiries = append(r.inquiries, q)
	}
	return q
}

func (r *repair) forget(neighbor netip.Addr) {
	r.inquiries = slices.DeleteFunc(r.inquiries, func(q *inquiry) bool { return q.neighbor == neighbor })
	r.reschedule()
}

func (r *repair) reschedule() {
	r.askAt = Never
	for _, q := range r.inquiries {
		r.askAt = min(r.askAt, q.due)
	}
}

// catchUpWith asks a new neighbour for what it knows.
func (e *Engine) catchUpWith(n *hello.Neighbor) {
	if n.Native() {
		e.ask(e.repair.open(n.Addr), n)
	}
}

// askAgain renews an open inquiry, whose attempts were reckoned for another loss.
func (e *Engine) askAgain(n *hello.Neighbor) {
	if q := e.repair.find(n.Addr); q != nil && !e.advertiser.mixed {
		e.ask(q, n)
	}
}

func (e *Engine) ask(q *inquiry, n *hello.Neighbor) {
	// Over an unusable link the two may be in different meshes, for good.
	if l := n.BestLink(); l != nil && l.Cost < hello.InfiniteCost {
		q.attempts = attemptsOver(l)
		q.due = min(q.due, e.now+e.between(maxHelloDelay, 2*maxHelloDelay))
		e.repair.askAt = min(e.repair.askAt, q.due)
	}
}

func attemptsOver(l *hello.Link) int { return min(2*l.Attempts()-1, maxAttempts) }

func (e *Engine) compareDigests(n *hello.Neighbor, theirs uint32) {
	r := &e.repair
	if theirs == 0 || e.advertiser.mixed {
		return
	}
	if theirs == e.topology.Digest() {
		r.caughtUp = true
		// A new neighbour is asked all the same: its digest leaves out what it has
		// heard but cannot reach yet.
		if e.now-e.neighborhood.changedAt > calm {
			r.forget(n.Addr)
		}
		return
	}
	q := r.open(n.Addr)
	q.digest = theirs
	if q.mismatches == 0 && e.now-r.changedAt < calm {
		q.mismatches++
		return
	}
	if q.mismatches++; q.mismatches <= 4 || q.mismatches%maxAskPause == 0 || q.mismatches == maxAskPause/2 {
		e.ask(q, n)
	}
}

func (e *Engine) repairIfDue() {
	r := &e.repair
	if r.askAt <= e.now {
		for _, q := range r.inquiries {
			if q.due <= e.now {
				e.sendSummary(q)
			}
		}
		r.reschedule()
	}
	if r.shareAt <= e.now {
		e.sendAdverts()
	}
}

func (e *Engine) sendSummary(q *inquiry) {
	q.due = Never
	n := e.links.Neighbor(q.neighbor)
	if n == nil || !n.Symmetric || q.digest == e.topology.Digest() {
		return
	}
	block := wire.Block{Summary: wire.Summary{To: n.Addr, Slices: e.topology.Summarize(e.now)}}
	e.queue(e.port(n.BestLink().Interface.Name), laneRouting, e.blockMessage(&block, 1), e.now)
	if q.attempts--; q.attempts > 0 {
		q.due = e.now + e.jittered(askGap)
	}
}

func (e *Engine) receiveRepair(a *arrival, block *wire.Block) {
	if block.Summary.To == e.main {
		for _, o := range e.topology.Differing(e.now, block.Summary.Slices) {
			e.share(o.Addr, a.link.Copies())
		}
	}
	if len(block.Adverts) == 0 {
		return
	}
	hadNews := false
	for i := range block.Adverts {
		hadNews = e.receiveAdvert(a, &block.Adverts[i]) || hadNews
	}
	e.repair.caughtUp = true
	if q := e.repair.find(a.Originator); q != nil && hadNews {
		if q.mismatches = 1; q.attempts > 0 {
			q.attempts = attemptsOver(a.link)
		}
	}
}

func (e *Engine) receiveAdvert(a *arrival, advert *wire.Advert) (news bool) {
	if !IsNodeAddress(advert.Originator) {
		e.drop(DropMartian, a.from)
		return false
	}
	advert.Edges = e.withoutMartians(a, advert.Originator, advert.Edges)
	advert.Claims = slices.DeleteFunc(advert.Claims, func(c wire.Claim) bool {
		valid := isNetwork(c.Prefix) || c.Alias && IsNodeAddress(c.Prefix.Addr())
		return !valid
	})
	if advert.Originator == e.main {
		e.reassert(advert)
		return false
	}
	outcome, err := e.topology.ReceiveAdvert(e.now, advert)
	if err != nil {
		e.drop(DropTopologyLimit, a.from)
	}
	isRelay := e.links.Selectors() > 0 && e.links.SymmetricNeighbors() > 1 || e.relaysForAll()
	if outcome == tc.Stale || outcome == tc.News && isRelay {
		e.share(advert.Originator, 1)
	}
	return outcome == tc.News
}

// reassert overrules what a previous life of this node left in the mesh.
func (e *Engine) reassert(old *wire.Advert) {
	v := &e.advertiser
	isOurs := func(edge wire.Edge) bool { return slices.Contains(v.edges, edge) }
	conflicts := old.ANSN == e.counters.ANSN && slices.ContainsFunc(old.Edges, func(edge wire.Edge) bool { return !isOurs(edge) })
	if old.Remaining > 0 && (conflicts || old.ANSN != e.counters.ANSN && !wire.Newer(e.counters.ANSN, old.ANSN)) {
		e.counters.ANSN, v.unsent = old.ANSN+1, true
		e.triggerTC()
	}
	for _, c := range old.Claims {
		a := &e.prefixes
		if c.Alias {
			a = &e.aliases
		}
		claimed := slices.Contains(a.claims, c.Prefix)
		if claimed == (c.Remaining > 0) || len(a.withdrawn) >= MaxPrefixes {
			continue
		}
		if !claimed {
			a.withdraw(c.Prefix)
		}
		e.triggerAnnouncement(a)
	}
}
