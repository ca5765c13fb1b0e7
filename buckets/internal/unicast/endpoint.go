// Package unicast delivers payloads to one node, once and in order, or tells
// the sender that it could not.
//
// Each hop repairs its own losses by a transfer. The two ends add what no hop
// can: order, retries when a route breaks, and a ticket that the receiver hands
// out for each stream. A restart voids the tickets, so that a payload is never
// taken by two lives of a node.
package unicast

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
	"github.com/olsrd-go/olsrd-go/buckets/internal/transfer"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	// MaxPayload is the largest payload.
	MaxPayload = 64 << 10

	maxHops = 64
	// A sender has at most this much without a receipt.
	windowPayloads = 32
	windowBytes    = 2 * MaxPayload

	never = time.Duration(math.MaxInt64)
)

// Payload is a service's data on its way to or from a peer.
type Payload struct {
	Peer          netip.Addr
	Service, Code uint16
	Class         wire.Priority
	Data          []byte
}

// Host is the node around an Endpoint.
type Host interface {
	Address() netip.Addr
	Mixed() bool
	// Toward returns the peer that takes packets for dst.
	Toward(dst netip.Addr) (transfer.Peer, bool)
	// Arrived delivers a payload.
	Arrived(p Payload, hops int)
	// Finished reports the outcome of a Send.
	Finished(id uint64, err error)
}

// Config connects an Endpoint to its node.
type Config struct {
	Host      Host
	Transfers *transfer.Endpoint
	// Senders caps the pairs of node and service that have streams to this
	// node, and Early the bytes that wait for an earlier payload.
	Senders, Early int
	Rand           *rand.Rand
	Drops          *drop.Counts
}

// Endpoint is one node's end of all its streams, and a relay for others'.
type Endpoint struct {
	cfg      Config
	outbound []*outbound
	inbound  map[flow][]*inbound // the oldest first
	early    int
	sweepAt  time.Duration
}

// flow is the unit of ordering.
type flow struct {
	peer    netip.Addr
	service uint16
}

// New returns an idle Endpoint.
func New(cfg Config) *Endpoint { return &Endpoint{cfg: cfg} }

// Receive takes a message that a transfer brought over so many hops, and keeps it.
func (e *Endpoint) Receive(now time.Duration, from netip.Addr, service uint16, message []byte, hops int) {
	p, ok := decode(from, service, message)
	if !ok {
		e.cfg.Drops[drop.Malformed]++
		return
	}
	p.hops = uint8(min(int(p.hops)+hops, math.MaxUint8))
	switch {
	case p.dst != e.cfg.Host.Address():
		e.route(now, p)
	case p.typ == typeOpen:
		e.open(now, p)
	case p.typ == typeData:
		e.data(now, p)
	default:
		e.answered(now, p)
	}
}

func (e *Endpoint) route(now time.Duration, p packet) {
	next, ok := e.cfg.Host.Toward(p.dst)
	if !ok || p.hops >= maxHops || !p.src.IsValid() {
		e.cfg.Drops[drop.NoRoute]++
		return
	}
	e.cfg.Transfers.Send(now, next, p.class, p.service, p.encode())
}

// Advance runs the timers.
func (e *Endpoint) Advance(now time.Duration) {
	e.sweep(now)
	e.retry(now)
}

// Deadline is when Advance is next needed.
func (e *Endpoint) Deadline() time.Duration {
	at := never
	if e.early > 0 {
		at = e.sweepAt
	}
	for _, s := range e.outbound {
		at = min(at, s.due)
	}
	return at
}
