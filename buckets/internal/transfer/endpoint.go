// Package transfer moves a message to one peer over a lossy path.
//
// The sender sends what is missing and marks the last fragment as a poll. The
// receiver answers with a bitmap of what it holds (after Cottingham, 2004), and
// so needs no timer. A transfer can fail, overtake another or, across a restart,
// arrive twice: the protocols above see to that.
package transfer

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/codec"
	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
	"github.com/olsrd-go/olsrd-go/buckets/internal/fragment"
	"github.com/olsrd-go/olsrd-go/buckets/internal/pace"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// The bucket kinds of this protocol.
const (
	KindData = 2
	KindAck  = 3
)

// Peer is the other end of a transfer.
type Peer struct {
	Addr netip.Addr
	// Far is set if it is no neighbour, so that the buckets must be flooded.
	Far bool
}

// Sender returns the peer that a bucket came from.
func Sender(b wire.Bucket) Peer { return Peer{Addr: b.Origin, Far: b.HopLimit > 1} }

// bucket starts a bucket for the peer. It is platinum whatever the message's
// class, since a relay that sat on it would only set off the sender's timer.
func (p Peer) bucket(kind uint8, service uint16, sequence uint32) wire.Bucket {
	b := wire.Bucket{Kind: kind, Service: service, Sequence: sequence, Priority: wire.Platinum, HopLimit: 1}
	if p.Far {
		b.HopLimit = wire.NoHopLimit
	}
	b.Payload = wire.AppendAddr(nil, p.Addr)
	return b
}

// Config connects an Endpoint to its node.
type Config struct {
	Queue *pace.Scheduler
	// Inbox joins the fragments that are addressed to this node.
	Inbox *fragment.Reassembler
	// FragmentSize returns the most payload for one bucket.
	FragmentSize func() int
	// Limit caps the bytes under way in each class.
	Limit int
	Rand  *rand.Rand
	Drops *drop.Counts
}

// Endpoint is one node's end of all its transfers.
type Endpoint struct {
	cfg       Config
	paths     map[Peer]*path
	transfers []*transfer // the oldest first
}

// New returns an idle Endpoint.
func New(cfg Config) *Endpoint { return &Endpoint{cfg: cfg} }

// Receive takes a bucket of KindData or KindAck, and returns the message that
// it completes, if any.
func (e *Endpoint) Receive(now time.Duration, self netip.Addr, b wire.Bucket) (message []byte, complete bool) {
	r := codec.NewReader(b.Origin, b.Payload)
	to, body := r.Addr(), r.Rest()
	switch {
	case !r.OK() || len(body) == 0:
		e.cfg.Drops[drop.Malformed]++
	case to != self:
	case b.Kind == KindAck:
		e.acknowledged(now, b, body[0] != 0, body[1:])
	default:
		b.Payload = body
		message, result := e.cfg.Inbox.Add(now, b)
		e.acknowledge(b, result)
		return message, result == fragment.Complete
	}
	return nil, false
}

func (e *Endpoint) acknowledge(data wire.Bucket, result fragment.Result) {
	if polled := data.Code != 0; result == fragment.Refused || !polled && result != fragment.Complete {
		return
	}
	if e.cfg.Queue.Backlog(wire.Platinum, KindAck) > e.cfg.Limit {
		e.cfg.Drops[drop.QueueLimit]++
		return
	}
	ack := Sender(data).bucket(KindAck, data.Service, data.Sequence)
	ack.Code = data.Code
	if result == fragment.Pending {
		ack.Payload = append(append(ack.Payload, 0), e.cfg.Inbox.Held(data.Origin, data.Sequence)...)
	} else {
		ack.Payload = append(ack.Payload, 1)
	}
	e.cfg.Queue.Push(wire.Platinum, pace.Item{Bucket: ack})
}
