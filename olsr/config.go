package olsr

import (
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/auth"
	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Dialect is the variant of OLSR that a node speaks. The two never form a link.
type Dialect uint8

// The dialects.
const (
	LinkQuality Dialect = iota // olsrd's, with ETX
	RFC3626                    // counts hops
)

func (d Dialect) String() string {
	if d == RFC3626 {
		return "rfc3626"
	}
	return "lq"
}

// Carriage is where flooded buckets ride.
type Carriage uint8

// The carriages.
const (
	CarriageMessage Carriage = iota // in a message of their own, which olsrd relays
	CarriageInline                  // inside TCs, for meshes without olsrd
)

func (c Carriage) String() string {
	if c == CarriageInline {
		return "inline"
	}
	return "message"
}

// Redundancy says which neighbours a TC lists (RFC 3626, section 15.1).
type Redundancy uint8

// The levels of TC redundancy. olsrd reaches only nodes that advertise all.
const (
	AdvertiseSelectors Redundancy = iota
	AdvertiseSelectorsAndMPRs
	AdvertiseAll
)

// Mode says what a node relays on an interface.
type Mode uint8

// The interface modes, as in olsrd.
const (
	ModeMesh   Mode = iota
	ModeEther       // all on it hear each other, so nothing is relayed back onto it
	ModeSilent      // nothing is relayed onto it
)

func (m Mode) String() string { return [...]string{"mesh", "ether", "silent"}[m] }

// Willingness to relay for others (RFC 3626, section 18.8).
const (
	WillNever   = 0
	WillDefault = 3
	WillAlways  = 7
)

// Timing is how often a kind of message is sent, and how long it stays valid.
type Timing struct {
	Interval, Validity time.Duration
}

// Hysteresis holds the link hysteresis of RFC 3626, section 14, which only that
// dialect uses. The zero value turns it off.
type Hysteresis = hello.Hysteresis

// Config holds a node's settings. The engine expects them to be in range.
type Config struct {
	Family wire.Family
	// MainAddress names the node. If zero, it is the address of the first
	// interface to come up, and follows when that interface is renumbered.
	MainAddress netip.Addr
	Dialect     Dialect
	Layout      wire.Layout
	Willingness uint8
	// TCRedundancy applies to RFC3626. In the other dialect an edge counts only
	// if both its ends list it, so every node advertises all.
	TCRedundancy Redundancy
	// MPRCoverage is how many relays should reach each two-hop neighbour.
	MPRCoverage int
	Hysteresis  Hysteresis
	// Fisheye gives most periodic LQ_TCs a short TTL while they are not slowed down.
	Fisheye bool
	// SlowDown lets TC, MID and HNA messages grow rare while nothing changes. It
	// takes effect while every node of the mesh is olsrd-go and has it set.
	SlowDown bool
	// ClassicalFlooding relays for every neighbour, not only for selectors.
	ClassicalFlooding bool
	Carriage          Carriage
	// Gate, unless zero, isolates the node: a neighbour is a stranger until it is
	// admitted, and only one-hop updates of this service pass to and from it.
	Gate uint16
	Auth auth.Config
	// Prefixes are announced from the start.
	Prefixes            []netip.Prefix
	Hello, TC, MID, HNA Timing
}

// DefaultConfig returns settings that mix with olsrd's defaults.
func DefaultConfig() Config {
	flooded := Timing{Interval: 5 * time.Second, Validity: 300 * time.Second}
	return Config{
		Family:       wire.IPv4,
		Willingness:  WillDefault,
		TCRedundancy: AdvertiseAll,
		MPRCoverage:  1,
		Fisheye:      true,
		SlowDown:     true,
		Hello:        Timing{Interval: 2 * time.Second, Validity: 20 * time.Second},
		TC:           flooded,
		MID:          flooded,
		HNA:          flooded,
	}
}

// Interface is a network interface that is up and has an address.
type Interface struct {
	Name string
	Addr netip.Addr
	// MTU counts the IP header.
	MTU  int
	Mode Mode
	// Multipliers scale the measured quality of links, by a factor of at most 1.
	// The key is the neighbour's interface address; the zero address is the default.
	Multipliers map[netip.Addr]float64
}

// Counters are the sequence numbers with which a restarted node must resume if
// the mesh is to accept its messages at once.
type Counters struct {
	Message, ANSN uint16
}
