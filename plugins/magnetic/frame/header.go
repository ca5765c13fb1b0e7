// Package frame encodes MAGNETic's queries and replies in the format of Süss
// (2005, chapter 3), and splits and joins their fragments. It does no I/O.
package frame

import (
	"encoding/binary"
	"errors"
	"math"
)

const (
	// EtherType marks a MAGNETic frame on Ethernet.
	EtherType = 0x08ff
	// HeaderSize is the length of the header that starts every frame.
	HeaderSize = 12
	// MaxMessage is the longest query or reply, over all its fragments.
	MaxMessage = math.MaxUint16

	version = 1
	// Fragments start at multiples of blockSize.
	blockSize = 8

	flagReserved = 0x8000
	flagMore     = 0x2000
	offsetMask   = 0x1fff
)

// Reasons to refuse a frame.
var (
	ErrTruncated = errors.New("the frame is cut short")
	ErrVersion   = errors.New("the frame is of an unknown version")
	ErrChecksum  = errors.New("the header's checksum is wrong")
	ErrField     = errors.New("a field has a value that is not allowed")
)

// Packet says what follows the header. The thesis's types 1 and 2, advertisement
// and neighbour exchange, travel as records and buckets instead.
type Packet uint8

// The packet types.
const (
	PacketQuery Packet = 3
	PacketReply Packet = 4
)

// Header starts every frame.
type Header struct {
	Packet Packet
	// TTL is how many links the message may still cross, this one included.
	TTL uint8
	// Fragment names the message that this is a part of; 0 for a whole one.
	Fragment uint16
	// Offset is in bytes, and More says that the message goes on after this part.
	Offset int
	More   bool
}

// Parse splits a frame into header and payload, and leaves off the link's padding.
func Parse(frame []byte) (Header, []byte, error) {
	switch {
	case len(frame) < HeaderSize:
		return Header{}, nil, ErrTruncated
	case frame[0]>>4 != version:
		return Header{}, nil, ErrVersion
	case checksum(frame[:HeaderSize]) != 0:
		return Header{}, nil, ErrChecksum
	}
	length, position := int(binary.BigEndian.Uint16(frame[2:])), binary.BigEndian.Uint16(frame[6:])
	h := Header{
		Packet:   Packet(frame[1]),
		TTL:      frame[8],
		Fragment: binary.BigEndian.Uint16(frame[4:]),
		Offset:   int(position&offsetMask) * blockSize,
		More:     position&flagMore != 0,
	}
	if length > len(frame)-HeaderSize {
		return Header{}, nil, ErrTruncated
	}
	if position&flagReserved != 0 || !h.valid(length) {
		return Header{}, nil, ErrField
	}
	return h, frame[HeaderSize : HeaderSize+length], nil
}

func (h Header) valid(length int) bool {
	return (h.Packet == PacketQuery || h.Packet == PacketReply) &&
		h.TTL > 0 && length > 0 && h.Offset+length <= MaxMessage &&
		(h.Whole() || h.Fragment != 0) &&
		(!h.More || length%blockSize == 0)
}

// Whole reports whether the frame holds all of its message.
func (h Header) Whole() bool { return h.Offset == 0 && !h.More }

// Append appends a frame to dst.
func (h Header) Append(dst, payload []byte) []byte {
	position := uint16(h.Offset / blockSize)
	if h.More {
		position |= flagMore
	}
	header := [HeaderSize]byte{0: version << 4, 1: byte(h.Packet), 8: h.TTL}
	binary.BigEndian.PutUint16(header[2:], uint16(len(payload)))
	binary.BigEndian.PutUint16(header[4:], h.Fragment)
	binary.BigEndian.PutUint16(header[6:], position)
	binary.BigEndian.PutUint16(header[10:], checksum(header[:]))
	return append(append(dst, header[:]...), payload...)
}

// checksum is IP's (RFC 1071).
func checksum(header []byte) uint16 {
	var sum uint32
	for i := 0; i < len(header); i += 2 {
		sum += uint32(binary.BigEndian.Uint16(header[i:]))
	}
	for sum > math.MaxUint16 {
		sum = sum>>16 + sum&math.MaxUint16
	}
	return ^uint16(sum)
}
