package buckets

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
	"github.com/olsrd-go/olsrd-go/buckets/internal/fragment"
	"github.com/olsrd-go/olsrd-go/buckets/internal/pace"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// The values of [wire.Bucket.Kind].
const (
	kindUpdate = iota
)

const (
	never = time.Duration(math.MaxInt64)
	// joinDelay gives a node that has found its first neighbour the time to
	// choose relays, before the updates that waited for it leave.
	joinDelay = 2 * time.Second
)

// Layer is one node's bucket layer. Buckets leave only in [Layer.Advance], so
// after any other call [Layer.Deadline] may already have passed.
type Layer struct {
	cfg  Config
	mesh Mesh

	services   map[uint16]*service
	publishers []*publisher // by service
	queue      *pace.Scheduler
	sequences  [wire.Platinum + 2]uint32 // of each class, and of one-hop buckets
	broadcasts *fragment.Reassembler
	alone      bool // updates are held back
	saved      State

	drops drop.Counts
	out   Output
}

// Output is what the layer has for its node.
type Output struct {
	Messages      []Message
	Notifications []Notification
	// SaveState asks for [Layer.State] to be written to disk.
	SaveState bool
}

// New returns a layer that resumes from saved. It expects cfg to be in range.
func New(cfg Config, saved State, mesh Mesh, rng *rand.Rand) *Layer {
	l := &Layer{cfg: cfg, mesh: mesh, saved: saved, services: map[uint16]*service{}, queue: pace.NewScheduler(cfg.Pace)}
	// A random start keeps this life's numbers apart from those of the last.
	for i := range l.sequences {
		l.sequences[i] = rng.Uint32()
	}
	limits := fragment.Limits{PerOrigin: cfg.Limits.ReassemblyPerOrigin, Total: cfg.Limits.Reassembly, Origins: cfg.Limits.Origins}
	l.broadcasts = fragment.NewReassembler(limits, &l.drops)
	return l
}

// Receive takes a bucket with its Origin filled in, which crossed so many hops,
// the last from the neighbour via. It keeps no reference to the payload.
func (l *Layer) Receive(now time.Duration, b wire.Bucket, _ netip.Addr, hops int) {
	if b.Origin == l.mesh.Address() {
		return
	}
	switch b.Kind {
	case kindUpdate:
		l.receiveUpdate(now, b, hops)
	default:
		l.drops[drop.UnknownKind]++
	}
}

// MeshChanged tells the layer that the address, the neighbours, the topology or
// the presence of stock nodes may have changed. It is cheap.
func (l *Layer) MeshChanged(now time.Duration) {
	if l.alone && l.online() {
		l.alone = false
		l.queue.Hold(kindUpdate, now+joinDelay)
	}
}

func (l *Layer) online() bool { return l.mesh.Address().IsValid() && l.mesh.HasNeighbors() }

// Advance runs what is due.
func (l *Layer) Advance(now time.Duration) {
	l.broadcasts.Advance(now)
	l.transmit(now)
}

func (l *Layer) transmit(now time.Duration) {
	if l.queue.Deadline() > now {
		return
	}
	if !l.online() && l.updatesWait() {
		l.alone = true
		l.queue.Hold(kindUpdate, never)
	}
	l.queue.Gentle = l.mesh.Mixed()
	for b, ok := l.queue.Pop(now); ok; b, ok = l.queue.Pop(now) {
		l.mesh.Carry(now, b)
	}
}

func (l *Layer) updatesWait() bool {
	for class := range wire.Platinum + 1 {
		if l.queue.Backlog(class, kindUpdate) > 0 {
			return true
		}
	}
	return false
}

// Deadline is when Advance is next needed, or math.MaxInt64. It may have passed.
func (l *Layer) Deadline() time.Duration {
	return max(0, min(l.queue.Deadline(), l.broadcasts.Deadline()))
}

// Drain returns the output since the last call, which is the caller's to keep.
func (l *Layer) Drain() Output {
	out := l.out
	l.out = Output{}
	return out
}

// State returns what to keep for the next start.
func (l *Layer) State() State { return l.saved }

// Drops counts what was discarded, by reason. It omits reasons that never arose.
func (l *Layer) Drops() map[string]uint64 {
	counts := map[string]uint64{}
	for why, n := range l.drops {
		if n > 0 {
			counts[drop.Reason(why).String()] = n
		}
	}
	return counts
}
