package wire

import (
	"encoding/binary"
	"net/netip"
)

// reader takes fields off the front of an item. Reading past the end yields
// zeros and sets short, so that a decoder checks once, when it is done.
type reader struct {
	family Family
	rest   []byte
	short  bool
}

var zeros [16]byte

func (r *reader) take(n int) []byte {
	if len(r.rest) < n {
		r.rest, r.short = nil, true
		return zeros[:n]
	}
	field := r.rest[:n]
	r.rest = r.rest[n:]
	return field
}

func (r *reader) uint8() uint8     { return r.take(1)[0] }
func (r *reader) uint16() uint16   { return binary.BigEndian.Uint16(r.take(2)) }
func (r *reader) uint32() uint32   { return binary.BigEndian.Uint32(r.take(4)) }
func (r *reader) uint64() uint64   { return binary.BigEndian.Uint64(r.take(8)) }
func (r *reader) addr() netip.Addr { return r.family.Addr(r.take(r.family.AddrSize())) }
func (r *reader) more() bool       { return len(r.rest) > 0 }
