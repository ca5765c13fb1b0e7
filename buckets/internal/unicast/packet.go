package unicast

import (
	"encoding/binary"
	"net/netip"

	"github.com/olsrd-go/olsrd-go/buckets/internal/codec"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

type packetType uint8

const (
	typeOpen    packetType = iota + 1 // asks for a ticket
	typeData                          // number is its place in the stream
	typeReceipt                       // number payloads have been delivered
	typeReset                         // the ticket is unknown
)

// packet goes from one end of a stream to the other.
type packet struct {
	typ            packetType
	hops           uint8
	class          wire.Priority
	src, dst       netip.Addr
	stream, ticket uint32
	number         uint64
	service, code  uint16 // the service travels in the bucket's header
	payload        []byte
}

func (p *packet) encode() []byte {
	const longestHeader = 64
	b := append(make([]byte, 0, longestHeader+len(p.payload)), byte(p.typ), p.hops, byte(p.class))
	b = wire.AppendAddr(wire.AppendAddr(b, p.src), p.dst)
	b = binary.BigEndian.AppendUint32(b, p.stream)
	b = binary.BigEndian.AppendUint32(b, p.ticket)
	b = binary.AppendUvarint(b, p.number)
	b = binary.BigEndian.AppendUint16(b, p.code)
	return append(b, p.payload...)
}

func decode(from netip.Addr, service uint16, message []byte) (packet, bool) {
	r := codec.NewReader(from, message)
	p := packet{
		typ: packetType(r.Uint(1)), hops: uint8(r.Uint(1)), class: wire.Priority(r.Uint(1)),
		src: r.Addr(), dst: r.Addr(), stream: uint32(r.Uint(4)), ticket: uint32(r.Uint(4)),
		number: r.Varint(), service: service, code: uint16(r.Uint(2)), payload: r.Rest(),
	}
	r.Require(p.typ >= typeOpen && p.typ <= typeReset && p.class <= wire.Platinum && len(p.payload) <= MaxPayload)
	return p, r.OK()
}

// answer starts a packet in the other direction.
func (p *packet) answer(typ packetType) packet {
	return packet{typ: typ, class: wire.Platinum, src: p.dst, dst: p.src, stream: p.stream, ticket: p.ticket, service: p.service}
}
