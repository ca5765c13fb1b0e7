package wire

import (
	"encoding/binary"
	"net/netip"
	"strconv"
)

// PacketHeaderSize is the size of the length and sequence that open a packet.
const PacketHeaderSize = 4

// MaxPacketSize is the largest packet that is safe to send: it fills a
// 1500-byte IPv4 datagram, and olsrd reads no more than 1504 bytes.
const MaxPacketSize = 1472

// Type says what a message's body holds.
type Type uint8

// The message types that this package decodes.
const (
	TypeHello   Type = 1
	TypeTC      Type = 2
	TypeMID     Type = 3
	TypeHNA     Type = 4
	TypeBuckets Type = 190
	TypeTrailer Type = 191
	TypeLQHello Type = 201
	TypeLQTC    Type = 202
)

func (t Type) String() string {
	switch t {
	case TypeHello:
		return "HELLO"
	case TypeTC:
		return "TC"
	case TypeMID:
		return "MID"
	case TypeHNA:
		return "HNA"
	case TypeBuckets:
		return "BUCKETS"
	case TypeTrailer:
		return "AUTH"
	case TypeLQHello:
		return "LQ_HELLO"
	case TypeLQTC:
		return "LQ_TC"
	}
	return strconv.Itoa(int(t))
}

// Header opens every message (RFC 3626, section 3.3.2).
type Header struct {
	Originator netip.Addr
	Sequence   uint16
	Type       Type
	Validity   Interval
	TTL        uint8
	Hops       uint8
}

// Message is a header and its undecoded body.
type Message struct {
	Header
	Body []byte
}

// HeaderSize is the size of a message header.
func (f Family) HeaderSize() int { return 8 + f.AddrSize() }

// DecodePacket checks a datagram's packet header and returns what follows it,
// to be taken apart with [NextMessage].
func DecodePacket(b []byte) (sequence uint16, messages []byte, err error) {
	if len(b) <= PacketHeaderSize || int(binary.BigEndian.Uint16(b)) != len(b) {
		return 0, nil, ErrPacketLength
	}
	return binary.BigEndian.Uint16(b[2:]), b[PacketHeaderSize:], nil
}

// NextMessage decodes the first message in b and returns the bytes after it.
// After an error there is no way to find the following messages.
func NextMessage(f Family, b []byte) (m Message, rest []byte, err error) {
	headerSize := f.HeaderSize()
	if len(b) < headerSize {
		return m, nil, ErrMessageLength
	}
	size := int(binary.BigEndian.Uint16(b[2:]))
	if size < headerSize || size > len(b) || size%4 != 0 {
		return m, nil, ErrMessageLength
	}
	tail := b[headerSize-4:]
	m.Header = Header{
		Type:       Type(b[0]),
		Validity:   Interval(b[1]),
		Originator: f.Addr(b[4:]),
		TTL:        tail[0],
		Hops:       tail[1],
		Sequence:   binary.BigEndian.Uint16(tail[2:]),
	}
	m.Body = b[headerSize:size:size]
	return m, b[size:], nil
}

// AppendPacket appends a packet that holds the encoded messages.
func AppendPacket(b []byte, sequence uint16, messages []byte) []byte {
	b = binary.BigEndian.AppendUint16(b, uint16(PacketHeaderSize+len(messages)))
	b = binary.BigEndian.AppendUint16(b, sequence)
	return append(b, messages...)
}

// ExtendPacket appends m to the packet that runs from start to the end of b.
func ExtendPacket(b []byte, start int, m Message) []byte {
	b = m.Append(b)
	binary.BigEndian.PutUint16(b[start:], uint16(len(b)-start))
	return b
}

// Append appends the message, its body padded with zeros to a multiple of four.
func (m Message) Append(b []byte) []byte {
	size := FamilyOf(m.Originator).HeaderSize() + roundUp(len(m.Body), 4)
	b = append(b, byte(m.Type), byte(m.Validity))
	b = binary.BigEndian.AppendUint16(b, uint16(size))
	b = AppendAddr(b, m.Originator)
	b = append(b, m.TTL, m.Hops)
	b = binary.BigEndian.AppendUint16(b, m.Sequence)
	return appendPadded(b, m.Body, 4)
}

// MessageSize reads the size of the well-formed message that starts b.
func MessageSize(b []byte) int { return int(binary.BigEndian.Uint16(b[2:])) }

// Newer compares sequence numbers that wrap (RFC 3626, section 19).
func Newer(a, b uint16) bool { return int16(a-b) > 0 }

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

func appendPadded(b, data []byte, multiple int) []byte {
	b = append(b, data...)
	return append(b, make([]byte, roundUp(len(data), multiple)-len(data))...)
}
