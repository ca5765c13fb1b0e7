package measure

import (
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// What Ethernet, IP and UDP add to a packet.
const (
	framingIPv4 = 14 + 20 + 8
	framingIPv6 = 14 + 40 + 8
)

// air counts what the nodes transmit.
type air struct {
	packets, bytes, relayed int
	// bucketHeaders counts the bytes that frame the buckets of the given services.
	bucketHeaders int
	services      map[uint16]bool

	hello wire.Hello
	tc    wire.TC
	block wire.Block
}

func (a *air) sent(from *sim.Node, packet []byte) {
	family, framing := wire.FamilyOf(from.Address()), framingIPv4
	if family == wire.IPv6 {
		framing = framingIPv6
	}
	a.packets++
	a.bytes += framing + len(packet)

	_, rest, err := wire.DecodePacket(packet)
	for err == nil && len(rest) > 0 {
		var m wire.Message
		m, rest, err = wire.NextMessage(family, rest)
		if m.Hops > 0 {
			a.relayed++
		}
		if len(a.services) > 0 && a.block.Decode(family, a.blockIn(family, m)) == nil {
			a.countHeaders(a.block.Buckets)
		}
	}
}

func (a *air) blockIn(family wire.Family, m wire.Message) []byte {
	switch m.Type {
	case wire.TypeBuckets:
		return m.Body
	case wire.TypeHello, wire.TypeLQHello:
		if a.hello.Decode(family, m) == nil {
			return a.hello.Block
		}
	case wire.TypeTC, wire.TypeLQTC:
		if a.tc.Decode(family, m) == nil {
			return a.tc.Block
		}
	}
	return nil
}

func (a *air) countHeaders(buckets []wire.Bucket) {
	for i := range buckets {
		if b := &buckets[i]; a.services[b.Service] {
			a.bucketHeaders += b.Size() - len(b.Payload)
		}
	}
}
