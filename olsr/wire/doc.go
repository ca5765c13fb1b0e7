// Package wire encodes and decodes OLSR packets: RFC 3626, olsrd's
// link-quality dialect, and the block in which buckets ride.
//
// Decoders fill a value that the caller reuses, so that they do not allocate,
// and the byte slices in it alias the input. They check structure only: whether
// an address is acceptable is for the receiver to decide. Encoders append to a
// slice and leave size limits to the caller.
package wire

import "errors"

// Port is the UDP port of OLSR, as source and as destination.
const Port = 698

// Errors of the decoders. They carry no detail so that junk costs no allocation.
var (
	ErrPacketLength  = errors.New("packet length differs from the datagram's")
	ErrMessageLength = errors.New("message size is unaligned or out of bounds")
	ErrTruncated     = errors.New("message body ends inside a field")
	ErrLinkBlock     = errors.New("link block size is unaligned or out of bounds")
	ErrBlock         = errors.New("malformed bucket block")
	ErrBlockVersion  = errors.New("bucket block of an unknown version")
)
