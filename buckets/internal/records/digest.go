package records

import (
	"encoding/binary"
	"hash/crc32"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/transfer"
)

const (
	// inFlight is how long a flood may take from one neighbour to the next.
	inFlight = 600 * time.Millisecond
	// While the same difference lasts, comparisons grow rarer between these.
	leastCompareGap = time.Second
	mostCompareGap  = 30 * time.Second

	originsPerSlice = 4
	maxSlices       = 256
)

// digests finds out from neighbours' HELLOs that this node has missed something.
type digests struct {
	current, previous uint32
	changedAt         time.Duration
	disputes          map[netip.Addr]*dispute
	due               time.Duration
}

// dispute is a neighbour that may know more.
type dispute struct {
	theirs uint32
	// difference stays the same while both follow the same floods.
	difference uint32
	// stalled is set while a flood that came through it lacks fragments.
	stalled       bool
	at, last, gap time.Duration
}

// positions are those that the digest covers. Unreachable origins stay out, so
// that neighbours with different hold times do not feed them back to each other.
func (s *Store) positions() (list []position) {
	if s.own.public() {
		list = append(list, position{s.own.addr, s.sealed().head})
	}
	for _, origin := range s.origins {
		if r := s.replicas[origin]; r.life != 0 && s.host.Reachable(origin) {
			list = append(list, position{origin, r.head})
		}
	}
	return list
}

func (s *Store) renewDigest(now time.Duration) {
	d := &s.digests
	digest := slice(s.positions(), 1)[0]
	if digest != d.current {
		d.previous, d.current, d.changedAt = d.current, digest, now
		s.host.SetRecordDigest(digest)
	}
	for neighbor, dispute := range d.disputes {
		if dispute.theirs == digest && !dispute.stalled || !s.nativeNeighbor(neighbor) {
			delete(d.disputes, neighbor)
		}
	}
}

// DigestHeard takes the digest of a neighbour's HELLO.
func (s *Store) DigestHeard(now time.Duration, neighbor netip.Addr, digest uint32) {
	d := &s.digests
	switch {
	case digest == d.current || digest == 0:
		if p := d.disputes[neighbor]; p != nil && !p.stalled {
			delete(d.disputes, neighbor)
		}
	case digest == d.previous && now-d.changedAt < inFlight: // it is about to catch up
	case s.nativeNeighbor(neighbor):
		p := d.dispute(neighbor)
		if difference := digest ^ d.current; difference != p.difference {
			p.difference, p.gap = difference, leastCompareGap
		}
		p.theirs, p.at = digest, min(p.at, max(now+inFlight, p.last+p.gap))
		d.due = min(d.due, p.at)
	}
}

// FloodStalled notes that a flood through a neighbour lacks fragments, or that
// it no longer does. Fetching the rest need not wait for a HELLO.
func (s *Store) FloodStalled(now time.Duration, via netip.Addr, stalled bool) {
	d := &s.digests
	if stalled && s.nativeNeighbor(via) {
		p := d.dispute(via)
		p.stalled, p.at = true, max(now+inFlight/2, p.last+leastCompareGap)
		d.due = min(d.due, p.at)
		return
	}
	for neighbor, p := range d.disputes {
		if p.stalled && !stalled {
			delete(d.disputes, neighbor)
		}
	}
}

func (d *digests) dispute(neighbor netip.Addr) *dispute {
	if d.disputes[neighbor] == nil {
		if d.disputes == nil {
			d.disputes = map[netip.Addr]*dispute{}
		}
		d.disputes[neighbor] = &dispute{at: never, last: -mostCompareGap, gap: leastCompareGap}
	}
	return d.disputes[neighbor]
}

func (s *Store) compareDue(now time.Duration) {
	d := &s.digests
	d.due = never
	for _, neighbor := range sortedAddrs(d.disputes) {
		p := d.disputes[neighbor]
		if p.at <= now {
			p.stalled, p.at, p.last, p.gap = false, never, now, min(2*p.gap, mostCompareGap)
			if s.nativeNeighbor(neighbor) {
				s.compare(now, neighbor)
			}
		}
		d.due = min(d.due, p.at)
	}
}

// NeighborUp greets a new neighbour with the digest, ahead of the next HELLO. A
// node that holds no records stays silent.
func (s *Store) NeighborUp(now time.Duration, neighbor netip.Addr) {
	s.MeshChanged(now)
	if digest := slice(s.positions(), 1)[0]; digest != 0 && s.nativeNeighbor(neighbor) {
		s.send(now, transfer.Peer{Addr: neighbor}, binary.BigEndian.AppendUint32([]byte{typeGreeting}, digest))
	}
}

func (s *Store) greeted(now time.Duration, neighbor netip.Addr, digest uint32) {
	if digest != s.digests.current {
		s.compare(now, neighbor)
	}
}

func (s *Store) compare(now time.Duration, neighbor netip.Addr) {
	positions := s.positions()
	message := []byte{typeSlices}
	for _, digest := range slice(positions, min(len(positions)/originsPerSlice+1, maxSlices)) {
		message = binary.BigEndian.AppendUint32(message, digest)
	}
	s.send(now, transfer.Peer{Addr: neighbor}, message)
}

// slice splits the digest of some positions into n, by origin.
func slice(positions []position, n int) []uint32 {
	digests := make([]uint32, n)
	for _, p := range positions {
		digests[sliceOf(p.origin, n)] ^= p.digest()
	}
	return digests
}

func sliceOf(origin netip.Addr, n int) uint32 {
	return crc32.ChecksumIEEE(origin.AsSlice()) % uint32(n)
}

// answerSlices offers the positions in the slices that differ.
func (s *Store) answerSlices(now time.Duration, to transfer.Peer, theirs []uint32) {
	positions := s.positions()
	ours := slice(positions, len(theirs))
	var differing []position
	for _, p := range positions {
		if i := sliceOf(p.origin, len(theirs)); ours[i] != theirs[i] {
			differing = append(differing, p)
		}
	}
	if len(differing) > 0 {
		s.send(now, to, encodePositions(typeOffer, differing...))
	}
}
