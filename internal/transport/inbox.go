// Package transport carries OLSR packets between a node and its neighbours: over
// UDP, or over a stand-in medium where there is no network to use.
package transport

import (
	"net/netip"
	"sync"

	"github.com/olsrd-go/olsrd-go/internal/wake"
)

const (
	// MaxMTU is the size of the receive buffers. A longer packet is cut short,
	// and so is counted as malformed.
	MaxMTU = 9216

	inboxSize = 512 << 10
	// packetOverhead makes tiny packets count against inboxSize too.
	packetOverhead = 256
	// idleBuffer is the most memory that a batch keeps after a burst.
	idleBuffer = 32 << 10
)

// Sender is where a packet came from.
type Sender struct {
	Interface string
	Addr      netip.Addr
}

type arrival struct {
	from Sender
	size int
}

// batch holds packets end to end, so that queueing one allocates nothing.
type batch struct {
	arrivals []arrival
	data     []byte
}

// Inbox is a bounded queue of received packets, with one consumer. A sender may
// hold no more of it than is still free, which leaves room for the others
// however fast it sends.
type Inbox struct {
	ready wake.Signal
	spare batch // the consumer's

	mu      sync.Mutex
	waiting batch
	held    map[Sender]int
	free    int
	dropped int
}

// NewInbox returns an empty inbox.
func NewInbox() *Inbox {
	return &Inbox{ready: wake.New(), held: make(map[Sender]int), free: inboxSize}
}

// Ready yields when packets are waiting.
func (in *Inbox) Ready() <-chan struct{} { return in.ready }

// Drain passes the waiting packets to handle, which must not keep them. It
// returns how many were dropped since the last call.
func (in *Inbox) Drain(handle func(from Sender, packet []byte)) (dropped int) {
	in.mu.Lock()
	b := in.waiting
	dropped = in.dropped
	in.waiting, in.free, in.dropped = in.spare, inboxSize, 0
	clear(in.held)
	in.mu.Unlock()

	rest := b.data
	for _, a := range b.arrivals {
		handle(a.from, rest[:a.size:a.size])
		rest = rest[a.size:]
	}
	if in.spare = (batch{b.arrivals[:0], b.data[:0]}); cap(b.data) > idleBuffer {
		in.spare = batch{}
	}
	return dropped
}

func (in *Inbox) put(from Sender, packet []byte) {
	in.mu.Lock()
	defer in.mu.Unlock()
	cost := len(packet) + packetOverhead
	if in.held[from]+cost > in.free {
		in.dropped++
		return
	}
	in.held[from] += cost
	in.free -= cost
	in.waiting.arrivals = append(in.waiting.arrivals, arrival{from, len(packet)})
	in.waiting.data = append(in.waiting.data, packet...)
	in.ready.Raise()
}
