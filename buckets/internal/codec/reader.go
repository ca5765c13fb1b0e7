// Package codec reads the fields of the bucket layer's messages.
package codec

import (
	"encoding/binary"
	"net/netip"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Reader consumes a message. After a failure every read yields zero, so that a
// decoder checks once, when it is done.
type Reader struct {
	family wire.Family
	rest   []byte
	failed bool
}

// NewReader reads a message whose addresses are of the same family as its sender's.
func NewReader(sender netip.Addr, message []byte) *Reader {
	return &Reader{family: wire.FamilyOf(sender), rest: message}
}

// Require fails the Reader unless the condition holds.
func (r *Reader) Require(condition bool) {
	if !condition {
		r.rest, r.failed = nil, true
	}
}

// OK reports whether nothing has failed.
func (r *Reader) OK() bool { return !r.failed }

// More reports whether anything is left.
func (r *Reader) More() bool { return len(r.rest) > 0 }

// Rest consumes all that is left.
func (r *Reader) Rest() []byte { return r.next(uint64(len(r.rest))) }

func (r *Reader) next(n uint64) (field []byte) {
	if r.Require(n <= uint64(len(r.rest))); r.OK() {
		field, r.rest = r.rest[:n:n], r.rest[n:]
	}
	return field
}

// Uint reads a big-endian number of so many bytes.
func (r *Reader) Uint(size uint64) (n uint64) {
	for _, b := range r.next(size) {
		n = n<<8 | uint64(b)
	}
	return n
}

// Varint reads an unsigned LEB128 number.
func (r *Reader) Varint() uint64 {
	n, size := binary.Uvarint(r.rest)
	r.Require(size > 0)
	r.next(uint64(max(size, 0)))
	return n
}

// Bytes reads what [AppendBytes] wrote. The result aliases the message.
func (r *Reader) Bytes() []byte { return r.next(r.Varint()) }

// Addr reads a node's address.
func (r *Reader) Addr() netip.Addr {
	addr, _ := netip.AddrFromSlice(r.next(uint64(r.family.AddrSize())))
	r.Require(!addr.IsUnspecified() && !addr.IsMulticast())
	return addr
}

// AppendBytes appends a length and that many bytes.
func AppendBytes[T string | []byte](b []byte, field T) []byte {
	return append(binary.AppendUvarint(b, uint64(len(field))), field...)
}
