package records

import (
	"bytes"
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	// Grace is how long records that are not permanent outlive their publisher.
	Grace = 15 * time.Second
	// A flood waits floodDelay for further changes, and floodGap after the last.
	floodDelay = 10 * time.Millisecond
	floodGap   = 50 * time.Millisecond
	// rebirthGap bounds the quarrel of two nodes that have the same address.
	rebirthGap = time.Second
)

// own is this node's table.
type own struct {
	table
	addr       netip.Addr // the last that the node had
	size       int
	generation uint32
	lives      uint64
	rebirthAt  time.Duration // the earliest

	flooded  uint64   // the version that was flooded last
	killed   []uint64 // versions up to that, which have died since
	floodAt  time.Duration
	floodOK  time.Duration // the earliest next flood
	expireAt time.Duration
	// certificateFlooded spares further floods the certificate.
	certificateFlooded bool

	restart
}

func (o *own) public() bool { return o.life != 0 && o.addr.IsValid() && !o.waiting }

func (o *own) deadline() time.Duration {
	if o.waiting {
		return min(o.waitUntil, o.expireAt)
	}
	return min(o.floodAt, o.expireAt)
}

// Growth returns by how many bytes a Put would grow this node's records, how
// many are left, and whether the value would stay the same.
func (s *Store) Growth(service uint16, key string, value []byte) (growth, room int, same bool) {
	room = s.cfg.PerOrigin - s.own.size
	if i, found := s.own.find(name{service, key}); found {
		old := s.own.entries[i].value
		return len(value) - len(old), room, bytes.Equal(old, value)
	}
	return len(key) + len(value) + EntryCost, room, false
}

// Put sets one of this node's records. The caller has checked the bounds.
func (s *Store) Put(now time.Duration, service uint16, key string, value []byte, permanent bool) {
	o, n := &s.own, name{service, key}
	s.followAddress(now)
	i, found := o.find(n)
	wasPermanent := found && o.entries[i].permanent
	changed := !found || !bytes.Equal(o.entries[i].value, value)
	if changed {
		if found {
			o.remove(i)
		}
		s.step(now)
		o.insert(i, newEntry(n, bytes.Clone(value), o.version))
		s.host.Changed(o.entries[i].change(o.addr, o.signer, found && o.signer != nil))
	}
	o.entries[i].permanent, o.entries[i].expires = permanent, never
	if !permanent {
		s.notePublisher(now, service)
	}
	if permanent != wasPermanent || permanent && changed {
		s.notePermanent(now)
	}
}

// Delete removes one of this node's records, and reports whether it existed.
func (s *Store) Delete(now time.Duration, service uint16, key string) bool {
	i, found := s.own.find(name{service, key})
	if found {
		s.deleteAt(now, i)
	}
	return found
}

func (s *Store) deleteAt(now time.Duration, i int) {
	e := s.own.entries[i]
	s.own.remove(i)
	s.step(now)
	s.host.Changed(e.deletion(s.own.addr, s.own.signer))
	if e.permanent {
		s.notePermanent(now)
	}
}

func (o *own) insert(i int, e *entry) {
	o.entries = slices.Insert(o.entries, i, e)
	o.size += e.cost()
}

func (o *own) remove(i int) {
	e := o.entries[i]
	o.entries = slices.Delete(o.entries, i, i+1)
	o.size -= e.cost()
	if e.version <= o.flooded {
		o.killed = append(o.killed, e.version)
	}
}

// step counts a change.
func (s *Store) step(now time.Duration) {
	if s.own.life == 0 {
		s.beginLife(now, 0)
	}
	s.own.version++
	s.own.unseal()
	s.floodSoon(now)
}

func (s *Store) floodSoon(now time.Duration) {
	s.own.floodAt = min(s.own.floodAt, max(now+floodDelay, s.own.floodOK))
}

// beginLife starts a life that comes after this node's last, and after rival.
func (s *Store) beginLife(now time.Duration, rival life) {
	o := &s.own
	salt := life(s.cfg.Rand.Uint32() | 1)
	o.generation++
	o.lives++
	if !(life(o.generation)<<32 | salt).after(rival) {
		o.generation = rival.generation() + 1
	}
	o.life = life(o.generation)<<32 | salt
	s.host.Save()
	s.floodAfresh(now)
}

func (s *Store) floodAfresh(now time.Duration) {
	s.own.flooded, s.own.killed, s.own.certificateFlooded = 0, nil, false
	s.own.unseal()
	s.floodSoon(now)
}

// defend outdoes a head that others hold for this node, if that would hide the
// present one. It is left from an earlier life whose count was lost, or forged.
func (s *Store) defend(now time.Duration, rival head) {
	if o := &s.own; rival.hides(s.sealed().head) && now >= o.rebirthAt {
		o.rebirthAt = now + rebirthGap
		s.beginLife(now, rival.life)
	}
}

// Orphan starts the grace of a service's records whose publisher has gone.
func (s *Store) Orphan(now time.Duration, service uint16) {
	if !slices.Contains(s.own.publishers, service) {
		return
	}
	for _, e := range s.own.entries {
		if e.service == service && !e.permanent {
			e.expires = min(e.expires, now+Grace)
		}
	}
	s.own.expireAt = min(s.own.expireAt, now+Grace)
}

func (s *Store) advanceOwn(now time.Duration) {
	o := &s.own
	if o.waiting && o.waitUntil <= now {
		o.waiting = false
		s.prunePublishers()
	}
	if o.expireAt <= now {
		s.expireOrphans(now)
	}
	if !o.waiting && o.floodAt <= now {
		s.flood(now)
	}
}

func (s *Store) expireOrphans(now time.Duration) {
	o := &s.own
	o.expireAt = never
	for i := len(o.entries) - 1; i >= 0; i-- {
		if at := o.entries[i].expires; at <= now {
			s.deleteAt(now, i)
		} else {
			o.expireAt = min(o.expireAt, at)
		}
	}
	s.prunePublishers()
}

func (s *Store) flood(now time.Duration) {
	o := &s.own
	if s.host.Broadcasting() {
		o.floodAt = now + floodGap // changes pile up here, where they supersede each other
		return
	}
	s.followAddress(now)
	// A lone node tells nobody: its first neighbour will fetch the table.
	if s.online() {
		for _, d := range s.sealed().since(o.addr, o.flooded, spans(o.killed)) {
			if d.seal != nil && o.certificateFlooded {
				d.seal = &seal{lives: d.seal.lives, signature: d.seal.signature}
			}
			s.host.Broadcast(wire.NoHopLimit, d.append([]byte{typeDeltas}))
		}
		o.certificateFlooded = true
		s.hurryBeacon(now)
	}
	o.flooded, o.killed, o.floodAt, o.floodOK = o.version, nil, never, now+floodGap
	s.reviewAt = now
}

// followAddress moves this node's records to its new address. Elsewhere, those
// under the old one age out.
func (s *Store) followAddress(now time.Duration) {
	o, addr := &s.own, s.host.Address()
	if !addr.IsValid() || addr == o.addr {
		return
	}
	var rival head
	if r := s.replicas[addr]; r != nil {
		rival = r.head
		s.remove(addr)
	}
	old, was := o.addr, s.sealed().bare()
	o.addr = addr
	o.setSigner(s.ownSigner())
	for _, e := range o.entries {
		s.host.Changed(e.deletion(old, was.signer))
		s.host.Changed(e.change(addr, o.signer, false))
	}
	if old.IsValid() && o.life != 0 {
		r := s.addReplica(now, old)
		if r.mark = was.head; was.signer != nil {
			r.floor = was
		}
	}
	if o.life != 0 {
		s.floodAfresh(now)
	}
	s.defend(now, rival)
}
