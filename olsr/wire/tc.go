package wire

import (
	"encoding/binary"
	"net/netip"
)

// TCHeaderSize is the size of a TC body that lists nothing.
const TCHeaderSize = 4

// wholeRange as both borders marks an LQ_TC that lists all of its author's links.
const wholeRange = 0xff

// Edge is one advertised neighbour.
type Edge struct {
	Addr    netip.Addr
	Quality Quality
}

// TC is the body of a TC or LQ_TC.
type TC struct {
	ANSN uint16
	// Whole says that no other message holds more edges under this ANSN. Other
	// border values depend on the sender's byte order, so they all read as "not
	// whole". A whole TC without edges is a goodbye. RFC 3626 has no such mark.
	Whole bool
	Edges []Edge
	// Block is an encoded [Block], or nil. olsrd would read it as edges.
	Block []byte
}

// Decode fills tc from m.
func (tc *TC) Decode(f Family, m Message) error {
	b := m.Body
	if len(b) < TCHeaderSize {
		return ErrTruncated
	}
	*tc = TC{
		ANSN:  binary.BigEndian.Uint16(b),
		Whole: b[2] == wholeRange && b[3] == wholeRange,
		Edges: tc.Edges[:0],
	}
	entrySize := f.EntrySize(m.Type)
	for b = b[TCHeaderSize:]; len(b) > 0; b = b[entrySize:] {
		if b[0] == blockMarker {
			tc.Block = b
			break
		}
		if len(b) < entrySize {
			return ErrTruncated
		}
		tc.Edges = append(tc.Edges, Edge{Addr: f.Addr(b), Quality: decodeQuality(f, m.Type, b)})
	}
	return nil
}

// Append appends tc as the body of a message of type t.
func (tc *TC) Append(b []byte, t Type) []byte {
	var border byte
	if tc.Whole {
		border = wholeRange
	}
	b = append(binary.BigEndian.AppendUint16(b, tc.ANSN), border, border)
	for _, e := range tc.Edges {
		b = appendQuality(AppendAddr(b, e.Addr), t, e.Quality)
	}
	return append(b, tc.Block...)
}
