package buckets

import (
	"bytes"
	"fmt"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
	"github.com/olsrd-go/olsrd-go/buckets/internal/fragment"
	"github.com/olsrd-go/olsrd-go/buckets/internal/pace"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Message is an update or a unicast that arrived whole.
type Message struct {
	Origin netip.Addr
	// Payload must not be changed.
	Payload       []byte
	Service, Code uint16
	Priority      wire.Priority
	// Hops is 0 if it comes from this node.
	Hops    int
	Unicast bool
	// Verified is set if the holder of a valid certificate for Origin signed it.
	Verified bool
}

// Publish floods an update once, and delivers it on this node too. While the
// node has no address or no neighbour, the update waits.
func (l *Layer) Publish(now time.Duration, owner Owner, service, code uint16, payload []byte) error {
	p, err := l.publisherOf(owner, service, payload)
	if err != nil {
		return err
	}
	return l.publish(now, p, code, bytes.Clone(payload))
}

func (l *Layer) publish(now time.Duration, p *publisher, code uint16, payload []byte) error {
	if err := l.checkCredential(p); err != nil {
		return err
	}
	if backlog := l.queue.Backlog(p.Priority, kindUpdate, kindSigned); backlog+len(payload) > l.cfg.Limits.Queue {
		return fmt.Errorf("%w: %d bytes of class %v wait to be sent; try again later, and check that the node has a neighbour",
			ErrFull, backlog, p.Priority)
	}
	if err := l.spend(now, p.Service, len(payload)); err != nil {
		return err
	}
	l.broadcast(p.Priority, p.Signed, wire.Bucket{
		Kind: kindUpdate, Service: p.Service, Code: code, Priority: p.Priority, HopLimit: p.HopLimit, Payload: payload,
	})
	l.out.Messages = append(l.out.Messages,
		Message{Origin: l.mesh.Address(), Payload: payload, Service: p.Service, Code: code, Priority: p.Priority, Verified: p.Signed})
	return nil
}

// broadcast numbers a payload and queues its fragments.
func (l *Layer) broadcast(class wire.Priority, signed bool, whole wire.Bucket) {
	// Classes overtake each other, and one-hop buckets reach few nodes. With a
	// counter each, receivers see numbers with few gaps.
	counter := &l.sequences[class]
	if whole.HopLimit == 1 {
		counter = &l.sequences[len(l.sequences)-1]
	}
	*counter++
	if whole.Sequence = *counter; signed {
		l.sign(&whole)
	}
	for _, part := range fragment.Split(whole, l.fragmentSize()) {
		l.queue.Push(class, pace.Item{Bucket: part})
	}
}

func (l *Layer) fragmentSize() int {
	return max(MinFragmentThreshold, min(l.cfg.FragmentThreshold, l.mesh.MaxBucketPayload()))
}

func (l *Layer) receiveUpdate(now time.Duration, b wire.Bucket, hops int) {
	payload, result := l.broadcasts.Add(now, b)
	m := Message{Origin: b.Origin, Payload: payload, Service: b.Service, Code: b.Code, Priority: b.Priority, Hops: hops}
	switch {
	case result != fragment.Complete:
	case b.Kind == kindSigned && !l.open(b, &m):
	case b.Service == 0 || len(m.Payload) > MaxPayload:
		l.drops[drop.Malformed]++
	default:
		l.deliver(m)
	}
}

func (l *Layer) deliver(m Message) {
	l.countReceived(m.Service, len(m.Payload))
	l.out.Messages = append(l.out.Messages, m)
}
