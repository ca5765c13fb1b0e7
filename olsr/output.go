package olsr

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Packet is a datagram to broadcast on an interface.
type Packet struct {
	Interface string
	Data      []byte
}

// EventKind says what happened, and which fields of an [Event] are set.
type EventKind uint8

// The kinds of event.
const (
	IdentityChanged EventKind = iota // Addr

	HelloSent        // Message, Interface
	TCSent           // Message
	TCExtra          // Message: a TC left ahead of its time
	TCSlowedDown     // Interval
	MessageReceived  // Message, Interface, Addr of the sending interface
	MessageDuplicate // as MessageReceived
	MessageForwarded // as MessageReceived
	TCCurrent        // as MessageReceived
	TCStale          // as MessageReceived

	LinkStranger      // Link
	LinkAsymmetric    // Link
	LinkSymmetric     // Link
	LinkLost          // Link
	LinkChanged       // Link
	NeighborSymmetric // Addr
	NeighborsStable
	MPRChosen  // Addr
	MPRDropped // Addr
	BecameRelay
	BecameRegular
	SelectorsChanged

	TopologyChanged // Addr of the originator
	PrefixAdded     // Prefix, Addr of the originator
	PrefixRemoved   // as PrefixAdded
	MixedChanged    // see Engine.Mixed

	BucketArrived     // Bucket with Origin and Hops filled in, Addr of the neighbour
	RecordDigestHeard // Digest, Addr of the neighbour
	Warning           // Text
)

// LinkEvent returns the kind of event that announces l's state, unless it is lost.
func LinkEvent(l *hello.Link) (EventKind, bool) {
	switch l.State {
	case hello.Symmetric:
		return LinkSymmetric, true
	case hello.Asymmetric:
		return LinkAsymmetric, true
	case hello.Stranger:
		return LinkStranger, true
	default:
		return LinkLost, false
	}
}

// Event is something that happened in the engine.
type Event struct {
	Kind      EventKind
	Digest    uint32
	Addr      netip.Addr
	Interface string
	Message   wire.Message
	Link      *hello.Link
	Bucket    *wire.Bucket
	Prefix    netip.Prefix
	Interval  time.Duration
	Text      string
}

func (e *Engine) emit(event Event) { e.events = append(e.events, event) }

// maxWarnings bounds the memory of warnings given. It is emptied when full, but
// only after warningPause, so that junk cannot fill the log either.
const (
	maxWarnings  = 64
	warningPause = time.Hour
)

type warning struct {
	format string
	about  netip.Addr
}

// warn gives a warning once per address, which is the first argument of format.
func (e *Engine) warn(format string, about netip.Addr, details ...any) {
	if len(e.warned) >= maxWarnings {
		if e.now-e.lastWarning < warningPause {
			return
		}
		clear(e.warned)
	}
	if key := (warning{format, about}); !e.warned[key] {
		e.warned[key], e.lastWarning = true, e.now
		e.emit(Event{Kind: Warning, Text: fmt.Sprintf(format, append([]any{about}, details...)...)})
	}
}
