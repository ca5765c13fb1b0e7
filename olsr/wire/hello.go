package wire

import (
	"encoding/binary"
	"net/netip"
)

// LinkType is the state of a link as a HELLO lists it (RFC 3626, section 6.1.1).
type LinkType uint8

// The link types.
const (
	LinkUnspecified LinkType = iota
	LinkAsymmetric
	LinkSymmetric
	LinkLost
)

// NeighborType is what a listed node is to the HELLO's author.
type NeighborType uint8

// The neighbour types.
const (
	NeighborNone NeighborType = iota
	NeighborSymmetric
	NeighborMPR
)

const (
	// HelloHeaderSize is the size of a HELLO body that lists nothing.
	HelloHeaderSize = 4
	// LinkBlockHeaderSize is what each link code in use adds to a HELLO.
	LinkBlockHeaderSize = 4

	// olsrd masks off the high nibble, and so reads this code as "unspecified
	// link to no neighbour", which has no effect.
	blockLinkCode = 0x80
	maxLinkCode   = 0x0f
)

// HelloLink is one address in a HELLO.
type HelloLink struct {
	Addr     netip.Addr
	Quality  Quality
	Link     LinkType
	Neighbor NeighborType
}

// Code is the link code under which the address is listed.
func (l HelloLink) Code() uint8 { return uint8(l.Neighbor)<<2 | uint8(l.Link) }

// Hello is the body of a HELLO or LQ_HELLO.
type Hello struct {
	Interval    Interval
	Willingness uint8
	Links       []HelloLink
	// Block is an encoded [Block], or nil. Only olsrd-go sends one.
	Block []byte
}

// Decode fills h from m. Link codes that it does not know are skipped.
func (h *Hello) Decode(f Family, m Message) error {
	b := m.Body
	if len(b) < HelloHeaderSize {
		return ErrTruncated
	}
	*h = Hello{Interval: Interval(b[2]), Willingness: b[3], Links: h.Links[:0]}
	entrySize := f.EntrySize(m.Type)
	for b = b[HelloHeaderSize:]; len(b) > 0; {
		if len(b) < LinkBlockHeaderSize {
			return ErrLinkBlock
		}
		code, size := b[0], int(binary.BigEndian.Uint16(b[2:]))
		if size < LinkBlockHeaderSize || size > len(b) {
			return ErrLinkBlock
		}
		entries := b[LinkBlockHeaderSize:size]
		b = b[size:]
		if code == blockLinkCode {
			h.Block = entries
		}
		if code > maxLinkCode {
			continue
		}
		if len(entries)%entrySize != 0 {
			return ErrLinkBlock
		}
		for ; len(entries) > 0; entries = entries[entrySize:] {
			h.Links = append(h.Links, HelloLink{
				Addr:     f.Addr(entries),
				Quality:  decodeQuality(f, m.Type, entries),
				Link:     LinkType(code & 3),
				Neighbor: NeighborType(code >> 2),
			})
		}
	}
	return nil
}

// Append appends h as the body of a message of type t. Each run of links with
// one code becomes a link block.
func (h *Hello) Append(b []byte, f Family, t Type) []byte {
	b = append(b, 0, 0, byte(h.Interval), h.Willingness)
	entrySize := f.EntrySize(t)
	for links := h.Links; len(links) > 0; {
		code, run := links[0].Code(), 1
		for run < len(links) && links[run].Code() == code {
			run++
		}
		b = appendLinkBlockHeader(b, code, run*entrySize)
		for _, l := range links[:run] {
			b = appendQuality(AppendAddr(b, l.Addr), t, l.Quality)
		}
		links = links[run:]
	}
	if len(h.Block) > 0 {
		// A partial entry would derail olsrd's parser.
		b = appendLinkBlockHeader(b, blockLinkCode, roundUp(len(h.Block), entrySize))
		b = appendPadded(b, h.Block, entrySize)
	}
	return b
}

func appendLinkBlockHeader(b []byte, code uint8, entriesSize int) []byte {
	return binary.BigEndian.AppendUint16(append(b, code, 0), uint16(LinkBlockHeaderSize+entriesSize))
}
