package group

import (
	"context"
	"encoding/json"
	"net/netip"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	// A question is repeated after firstRetry, and then ever more slowly.
	firstRetry    = 30 * time.Millisecond
	retryInterval = time.Second
	// proofLife is how long an answer counts, unless a link is built on it.
	proofLife = 5 * time.Second
)

// backoff spaces out repetitions. The zero value is due.
type backoff struct {
	next  time.Time
	pause time.Duration
}

// fire reports whether a repetition is due, and asks for a pass at the next.
func (p *plugin) fire(b *backoff, longest time.Duration) bool {
	if !p.reached(b.next) {
		return false
	}
	b.pause = min(max(2*b.pause, firstRetry), longest)
	b.next = p.now.Add(b.pause)
	p.wakeAt(b.next)
	return true
}

// neighbor is a node that is heard.
type neighbor struct {
	addr  netip.Addr
	links map[string]*topoapi.Link // by interface and address

	beacon  beacon
	heardAt time.Time

	// challenge is the one that awaits its answer.
	challenge  challenge
	challenges backoff
	proof      *proof

	// bonded says that it is admitted, and linked that the link has come up since.
	bonded, linked bool
	bondedAt       time.Time

	// application waits until the neighbour has shown that it is no replay.
	application *sealed
	appliedAt   time.Time
	// applications are this node's, through the neighbour.
	applications backoff
}

// challenge asks a neighbour to show that it has a realm's credential, and is there now.
type challenge struct {
	Realm string `json:"realm"`
	Nonce string `json:"nonce"`
}

type answer struct {
	To       netip.Addr `json:"to"`
	Nonce    string     `json:"nonce"`
	Standing standing   `json:"standing"`
}

// proof is a good answer.
type proof struct {
	*sealed
	standing standing
	at       time.Time
}

func (n *neighbor) symmetric() bool {
	for _, l := range n.links {
		if l.GetState() == topoapi.LinkState_LINK_STATE_SYMMETRIC {
			return true
		}
	}
	return false
}

func (n *neighbor) firstLink() *topoapi.Link { return n.links[sortedKeys(n.links)[0]] }

func (n *neighbor) unbond() { n.bonded, n.linked, n.proof = false, false, nil }

func (p *plugin) linkChanged(l *topoapi.Link) {
	addr, err := netip.ParseAddr(l.GetNeighbor())
	if err != nil {
		return
	}
	n := p.neighbors[addr]
	if n == nil {
		n = &neighbor{addr: addr, links: map[string]*topoapi.Link{}}
		p.neighbors[addr] = n
	}
	key := l.GetInterface() + " " + l.GetRemoteAddress()
	switch n.links[key] = l; l.GetState() {
	case topoapi.LinkState_LINK_STATE_STRANGER:
		p.beacon.backoff = backoff{}
	case topoapi.LinkState_LINK_STATE_SYMMETRIC, topoapi.LinkState_LINK_STATE_ASYMMETRIC:
	default:
		delete(n.links, key)
	}
}

// admit gives the daemon the neighbours that are members, and have shown it.
func (p *plugin) admit(ctx context.Context) error {
	request := &topoapi.AdmitRequest{}
	for _, addr := range addresses(p.neighbors) {
		n := p.neighbors[addr]
		if len(n.links) == 0 {
			delete(p.neighbors, addr)
			continue
		}
		if p.keepBond(n); p.charter != nil {
			p.makeBond(ctx, n)
			p.sponsor(ctx, n)
		}
		if n.bonded {
			request.Neighbors = append(request.Neighbors, addr.String())
		}
	}
	if proto.Equal(request, p.admitted) {
		return nil
	}
	p.admitted = request
	_, err := p.host.Admit(ctx, request)
	return err
}

// keepBond ends a bond with its link, so whoever next has that address is asked again.
func (p *plugin) keepBond(n *neighbor) {
	switch {
	case !n.bonded:
	case p.charter == nil || !p.charter.lists(n.addr) || n.linked && !n.symmetric():
		n.unbond()
		n.beacon = beacon{}
	case n.symmetric() && n.proof != nil:
		n.linked = true
	case p.reached(n.bondedAt.Add(proofLife)):
		n.unbond()
	}
}

func (p *plugin) makeBond(ctx context.Context, n *neighbor) {
	ours := p.charter.standing
	switch {
	case n.bonded:
		if n.proof == nil { // the bond is from before the plugin's restart
			p.challenge(ctx, n, ours.Group)
		}
	case !p.charter.lists(n.addr):
	case p.hasProved(n, ours.Group) && n.proof.standing == ours:
		n.bonded, n.bondedAt = true, p.now
		p.wakeAt(p.now.Add(proofLife))
	case p.hears(n) && n.beacon.standing == ours:
		p.challenge(ctx, n, ours.Group)
	}
}

func (p *plugin) hasProved(n *neighbor, realm string) bool {
	return n.proof != nil && n.proof.Realm == realm && p.now.Sub(n.proof.at) < proofLife
}

func (p *plugin) challenge(ctx context.Context, n *neighbor, realm string) {
	if n.challenge.Realm != realm {
		n.challenge = challenge{realm, p.newNonce()}
	}
	if p.fire(&n.challenges, retryInterval) {
		p.say(ctx, message{To: n.addr, Challenge: &n.challenge})
	}
}

func (p *plugin) answer(ctx context.Context, n *neighbor, c *challenge) {
	const maxNonce = 64
	if len(c.Nonce) > maxNonce {
		return
	}
	if s, err := p.seal(ctx, purposeAnswer, c.Realm, encode(answer{n.addr, c.Nonce, p.standing()})); err == nil {
		p.say(ctx, message{To: n.addr, Answer: s})
	}
}

func (p *plugin) checkAnswer(ctx context.Context, n *neighbor, s *sealed) error {
	var a answer
	if err := json.Unmarshal(s.Body, &a); err != nil || s.Signer != n.addr || a.To != p.self || n.challenge != (challenge{s.Realm, a.Nonce}) {
		return err // without one, it is late or a replay
	}
	if _, err := p.verify(ctx, purposeAnswer, s); err != nil {
		n.application = nil
		return err
	}
	n.proof, n.challenge, n.challenges = &proof{s, a.Standing, p.now}, challenge{}, backoff{}
	n.beacon.standing = a.Standing
	return nil
}

// recheckCertificates cuts off neighbours whose certificates were revoked.
func (p *plugin) recheckCertificates(ctx context.Context) {
	for _, n := range p.neighbors {
		if n.proof != nil && n.proof.Certificate != nil {
			if _, err := p.verify(ctx, purposeAnswer, n.proof.sealed); err != nil {
				n.unbond()
			}
		}
	}
}
