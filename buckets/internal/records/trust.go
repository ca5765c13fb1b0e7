package records

import (
	"bytes"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
	"github.com/olsrd-go/olsrd-go/buckets/internal/transfer"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

// warnGap is the least time between two warnings to one origin.
const warnGap = 10 * time.Second

// SetTrust judges all tables anew, and seals this node's if it has a credential.
func (s *Store) SetTrust(now time.Duration, trust pki.Trust) {
	s.followAddress(now)
	s.trust = trust
	if was := s.own.table; s.own.setSigner(s.ownSigner()) && s.own.life != 0 {
		s.step(now)
		s.report(s.own.addr, &was, &s.own.table)
	}
	for _, origin := range s.origins {
		r := s.replicas[origin]
		if r.floor != nil && (trust.Anchor == nil || trust.Anchor.Holds(r.floor.signer) != nil) {
			r.floor = nil
		}
		if r.seal == nil || r.signer != nil && r.floor != nil {
			continue
		}
		was := r.table
		if r.signer, _ = s.verify(origin, &r.table); r.signer != nil {
			r.floor = r.bare()
		}
		s.report(origin, &was, &r.table)
	}
}

func (s *Store) ownSigner() *pki.Identity {
	if c := s.trust.Credential; c != nil && c.Address == s.own.addr {
		return c.Identity
	}
	return nil
}

// setSigner reports whether the certificate has changed.
func (o *own) setSigner(id *pki.Identity) bool {
	if id == o.signer || id != nil && o.signer != nil && bytes.Equal(id.Certificate, o.signer.Certificate) {
		return false
	}
	o.signer, o.certificateFlooded = id, false
	return true
}

// Identify returns what a certificate says, if it holds and is the origin's.
func (s *Store) Identify(origin netip.Addr, certificate []byte) *pki.Identity {
	if s.trust.Anchor == nil {
		return nil
	}
	if r := s.replicas[origin]; r != nil && r.floor != nil && bytes.Equal(r.floor.signer.Certificate, certificate) {
		return r.floor.signer
	}
	if id, err := s.trust.Anchor.Check(certificate); err == nil && id.Address == origin {
		return id
	}
	return nil
}

// verify returns who sealed a table, if this node can tell. A table is forged if
// it names a good certificate whose holder did not sign it.
func (s *Store) verify(origin netip.Addr, t *table) (signer *pki.Identity, forged bool) {
	if t.seal == nil {
		return nil, false
	}
	id := s.Identify(origin, t.seal.certificate)
	if id != nil && !id.Signed(sealPurpose, t.seal.message(position{origin, t.head}), t.seal.signature) {
		return nil, true
	}
	return id, false
}

// verifiable reports whether a head claims a seal that this node could check.
func (s *Store) verifiable(h head) bool { return h.tag != 0 && s.trust.Anchor != nil }

// promising reports whether a position may be better than what is held. Of a
// sealed one, only the seal can tell.
func (s *Store) promising(r *replica, p position) bool {
	switch {
	case !s.verifiable(p.head):
		return r.signer == nil && p.after(r.head)
	case r.signer == nil:
		return p.head != r.head
	}
	return p.life != r.life || p.after(r.head) || p.version == r.version && p.tag > r.tag
}

// prevails decides whether a whole table replaces the one that is held. A
// verified one beats any other, and gives way only to a later verified one.
func (s *Store) prevails(now time.Duration, from Source, r *replica, origin netip.Addr, next *table) bool {
	var forged bool
	next.signer, forged = s.verify(origin, next)
	switch {
	case forged, next.signer == nil && r.signer != nil:
		s.cfg.Drops[drop.Forged]++
		if from.Addressed {
			s.warnOfRival(now, r, position{origin, next.head})
		}
		return false
	case next.signer == nil:
		return next.after(r.head) && s.passesMark(r, position{origin, next.head})
	case r.floor == nil || next.outranks(r.floor):
		return true
	case next.head == r.floor.head:
		return s.host.Reachable(origin)
	}
	s.cfg.Drops[drop.Replayed]++
	// Or the origin has lost count of its lives. Not all who heard the flood need say so.
	if from.Addressed || from.Via == origin || s.host.Mixed() {
		s.warn(now, r, origin, r.floor.receipt(origin))
	}
	return false
}

// warnOfRival follows the refusal of a table that a peer holds. That peer trusts
// nobody, and takes the real table only once the origin has outdone the false one.
func (s *Store) warnOfRival(now time.Duration, r *replica, rival position) {
	if r.signer != nil && rival.hides(r.head) {
		s.warn(now, r, rival.origin, encodePositions(typeOffer, rival))
	}
}

func (s *Store) warn(now time.Duration, r *replica, origin netip.Addr, message []byte) {
	if now >= r.warnAt && s.host.Reachable(origin) {
		r.warnAt = now + warnGap
		s.send(now, transfer.Peer{Addr: origin, Far: !s.nativeNeighbor(origin)}, message)
	}
}

// takeReceipt outdoes a seal of this node's that outranks its present one.
func (s *Store) takeReceipt(now time.Duration, p position, z *seal) {
	o := &s.own
	if p.origin != o.addr || o.signer == nil || !o.signer.Signed(sealPurpose, z.message(p), z.signature) {
		return
	}
	if p.tag = z.tag(p); o.life == 0 || (&table{head: p.head, seal: z}).outranks(s.sealed()) && now >= o.rebirthAt {
		o.lives, o.rebirthAt = max(o.lives, z.lives), now+rebirthGap
		s.beginLife(now, p.life)
	}
}

// evictFor drops other origins' unverified tables until there is enough room, so
// that a stranger cannot crowd out a verified one.
func (s *Store) evictFor(origin netip.Addr, enough func() bool) {
	for i := len(s.origins) - 1; i >= 0 && !enough(); i-- {
		if other := s.origins[i]; other != origin && s.replicas[other].floor == nil {
			s.remove(other)
		}
	}
}
