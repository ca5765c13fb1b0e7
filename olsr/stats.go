package olsr

import (
	"net/netip"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// DropReason says why input was refused.
type DropReason uint8

// The reasons.
const (
	DropMalformedPacket DropReason = iota
	DropMalformedMessage
	DropMalformedBlock
	DropMartian
	DropLinkLimit
	DropTopologyLimit
	DropDuplicateLimit
	// The reasons from here on are routine, or have a warning of their own.
	DropNotSymmetric
	DropOtherDialect
	DropUnsigned
	DropWrongKey
	DropReplayed
	DropUnconfirmed
	dropReasons
)

func (r DropReason) String() string {
	return [...]string{
		DropMalformedPacket:  "malformed_packet",
		DropMalformedMessage: "malformed_message",
		DropMalformedBlock:   "malformed_block",
		DropMartian:          "martian_address",
		DropLinkLimit:        "link_limit",
		DropTopologyLimit:    "topology_limit",
		DropDuplicateLimit:   "duplicate_limit",
		DropNotSymmetric:     "not_symmetric",
		DropOtherDialect:     "other_dialect",
		DropUnsigned:         "auth_unsigned",
		DropWrongKey:         "auth_wrong_key",
		DropReplayed:         "auth_replayed",
		DropUnconfirmed:      "auth_unconfirmed",
	}[r]
}

// Traffic counts the messages of one type.
type Traffic struct {
	Type                    wire.Type
	Sent, SentBytes         uint64
	Received, ReceivedBytes uint64
}

// Stats are the engine's counters.
type Stats struct {
	// Traffic has an entry for each type that was seen.
	Traffic []Traffic
	// Drops is indexed by DropReason.
	Drops [dropReasons]uint64
}

func (s *Stats) of(t wire.Type) *Traffic {
	for i := range s.Traffic {
		if s.Traffic[i].Type == t {
			return &s.Traffic[i]
		}
	}
	s.Traffic = append(s.Traffic, Traffic{Type: t})
	return &s.Traffic[len(s.Traffic)-1]
}

// drop counts refused input, and warns of the first of its kind.
func (e *Engine) drop(reason DropReason, source netip.Addr) {
	e.stats.Drops[reason]++
	if e.stats.Drops[reason] == 1 && reason < DropNotSymmetric {
		e.emit(Event{Kind: Warning, Text: "dropped input from " + source.String() + ": " +
			reason.String() + "; more of the kind is only counted, in the status"})
	}
}
