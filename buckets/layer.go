package buckets

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
	"github.com/olsrd-go/olsrd-go/buckets/internal/fragment"
	"github.com/olsrd-go/olsrd-go/buckets/internal/pace"
	"github.com/olsrd-go/olsrd-go/buckets/internal/records"
	"github.com/olsrd-go/olsrd-go/buckets/internal/transfer"
	"github.com/olsrd-go/olsrd-go/buckets/internal/unicast"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

// The values of [wire.Bucket.Kind], beside those of package transfer.
const (
	kindUpdate  = 0
	kindRecords = 1
	kindSigned  = 4 // an update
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
	credential *pki.Credential

	inbox     *fragment.Reassembler // of the transfers
	transfers *transfer.Endpoint
	records   *records.Store
	unicast   *unicast.Endpoint
	sends     map[uint64]Delivery // that have no outcome yet
	lastSend  uint64

	drops drop.Counts
	out   Output
}

// Output is what the layer has for its node.
type Output struct {
	Messages      []Message
	Notifications []Notification
	Records       []RecordChange
	Deliveries    []Delivery
	// SaveState asks for [Layer.State] to be written to disk.
	SaveState bool
}

// New returns a layer that resumes from saved. It expects cfg to be in range.
func New(cfg Config, saved State, mesh Mesh, rng *rand.Rand) *Layer {
	l := &Layer{cfg: cfg, mesh: mesh, sends: map[uint64]Delivery{}, services: map[uint16]*service{}, queue: pace.NewScheduler(cfg.Pace)}
	// A random start keeps this life's numbers apart from those of the last.
	for i := range l.sequences {
		l.sequences[i] = rng.Uint32()
	}
	limits := fragment.Limits{PerOrigin: cfg.Limits.ReassemblyPerOrigin, Total: cfg.Limits.Reassembly, Origins: cfg.Limits.Origins}
	l.broadcasts = fragment.NewReassembler(limits, &l.drops)
	l.inbox = fragment.NewReassembler(limits, &l.drops)
	l.transfers = transfer.New(transfer.Config{
		Queue: l.queue, Inbox: l.inbox, FragmentSize: l.fragmentSize, Limit: cfg.Limits.Queue, Rand: rng, Drops: &l.drops,
	})
	l.unicast = unicast.New(unicast.Config{
		Host: unicastHost{mesh, l}, Transfers: l.transfers, Rand: rng, Drops: &l.drops,
		Senders: cfg.Limits.Origins, Early: cfg.Limits.Reassembly,
	})
	l.records = records.New(records.Config{
		Host: recordHost{mesh, l}, Transfers: l.transfers, Rand: rng, Drops: &l.drops, Hold: cfg.RecordHold,
		PerOrigin: cfg.Limits.RecordsPerOrigin, Total: cfg.Limits.Records, Origins: cfg.Limits.Origins,
	}, saved)
	return l
}

// Receive takes a bucket with its Origin filled in, which crossed so many hops,
// the last from the neighbour via. It keeps no reference to the payload.
func (l *Layer) Receive(now time.Duration, b wire.Bucket, via netip.Addr, hops int) {
	self := l.mesh.Address()
	if !self.IsValid() || b.Origin == self {
		return
	}
	switch b.Kind {
	case kindUpdate, kindSigned:
		l.receiveUpdate(now, b, hops)
	case kindRecords:
		l.receiveRecords(now, b, via)
	case transfer.KindData, transfer.KindAck:
		switch message, complete := l.transfers.Receive(now, self, b); {
		case !complete:
		case b.Service == records.Service:
			l.records.Receive(now, records.Source{Peer: transfer.Sender(b), Via: via, Addressed: true}, message)
		default:
			l.unicast.Receive(now, b.Origin, b.Service, message, hops)
		}
	default:
		l.drops[drop.UnknownKind]++
	}
}

// HelloHeard takes the record digest in a HELLO of an olsrd-go neighbour.
func (l *Layer) HelloHeard(now time.Duration, neighbor netip.Addr, digest uint32) {
	l.records.DigestHeard(now, neighbor, digest)
}

// NeighborUp tells the layer that a neighbour has become symmetric.
func (l *Layer) NeighborUp(now time.Duration, neighbor netip.Addr) {
	l.MeshChanged(now)
	l.records.NeighborUp(now, neighbor)
}

// MeshChanged tells the layer that the address, the neighbours, the topology or
// the presence of stock nodes may have changed. It is cheap.
func (l *Layer) MeshChanged(now time.Duration) {
	if l.alone && l.online() {
		l.alone = false
		l.queue.Hold(now+joinDelay, kindUpdate, kindSigned)
	}
	l.records.MeshChanged(now)
}

func (l *Layer) online() bool { return l.mesh.Address().IsValid() && l.mesh.HasNeighbors() }

// Advance runs what is due.
func (l *Layer) Advance(now time.Duration) {
	l.broadcasts.Advance(now)
	l.inbox.Advance(now)
	l.transfers.Advance(now)
	l.records.Advance(now)
	l.unicast.Advance(now)
	l.transmit(now)
}

func (l *Layer) transmit(now time.Duration) {
	if l.queue.Deadline() > now {
		return
	}
	if !l.online() && l.updatesWait() {
		l.alone = true
		l.queue.Hold(never, kindUpdate, kindSigned)
	}
	l.queue.Gentle = l.mesh.Mixed()
	for b, ok := l.queue.Pop(now); ok; b, ok = l.queue.Pop(now) {
		l.mesh.Carry(now, b)
	}
}

func (l *Layer) updatesWait() bool {
	for class := range wire.Platinum + 1 {
		if l.queue.Backlog(class, kindUpdate, kindSigned) > 0 {
			return true
		}
	}
	return false
}

// Deadline is when Advance is next needed, or math.MaxInt64. It may have passed.
func (l *Layer) Deadline() time.Duration {
	return max(0, min(l.queue.Deadline(), l.broadcasts.Deadline(), l.inbox.Deadline(),
		l.transfers.Deadline(), l.records.Deadline(), l.unicast.Deadline()))
}

// Drain returns the output since the last call, which is the caller's to keep.
func (l *Layer) Drain() Output {
	out := l.out
	l.out = Output{}
	return out
}

// State returns what to keep for the next start.
func (l *Layer) State() State { return l.records.State() }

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
