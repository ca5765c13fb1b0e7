package olsr

import (
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// arrival is a received message and how it came.
type arrival struct {
	wire.Message
	port           *port
	from           netip.Addr
	packetSequence uint16
	// link is nil until a HELLO has been heard from the sender.
	link *hello.Link
}

func (a *arrival) event(kind EventKind) Event {
	return Event{Kind: kind, Message: a.Message, Interface: a.port.Name, Addr: a.from}
}

func (a *arrival) isSymmetric() bool { return a.link != nil && a.link.State == hello.Symmetric }

// isDirect says that the message comes straight from its originator. The hop
// count alone does not: olsrd leaks expired messages, unchanged, onto wired links.
func (a *arrival) isDirect() bool { return a.Hops == 0 && a.link.Neighbor.Addr == a.Originator }

// Receive processes a datagram that arrived on an interface (RFC 3626, section
// 3.4). Malformed input is dropped and counted.
func (e *Engine) Receive(now time.Duration, iface string, from netip.Addr, packet []byte) {
	e.now = now
	a := arrival{port: e.port(iface), from: from.WithZone("")}
	if a.port == nil || e.isLocal(a.from) {
		return
	}
	if !IsNodeAddress(a.from) || wire.FamilyOf(a.from) != e.cfg.Family {
		e.drop(DropMartian, a.from)
		return
	}
	sequence, messages, err := wire.DecodePacket(packet)
	if err != nil || len(packet) > maxReceivedPacket {
		e.drop(DropMalformedPacket, a.from)
		return
	}
	if !e.authenticate(a.port, a.from, packet) {
		return
	}
	a.packetSequence = sequence
	if a.link = a.port.Link(a.from); a.link != nil {
		e.links.Heard(now, a.link, sequence)
	}
	e.cargo.arrived = e.cargo.arrived[:0]
	for len(messages) > 0 {
		if a.Message, messages, err = wire.NextMessage(e.cfg.Family, messages); err != nil {
			e.drop(DropMalformedMessage, a.from)
			break
		}
		e.receiveMessage(&a)
	}
	e.finish()
}

// maxReceivedPacket is a jumbo frame. No OLSR daemon sends more.
const maxReceivedPacket = 9000

func (e *Engine) receiveMessage(a *arrival) {
	traffic := e.stats.of(a.Type)
	traffic.Received++
	traffic.ReceivedBytes += uint64(e.cfg.Family.HeaderSize() + len(a.Body))
	switch {
	case a.TTL == 0 || a.Originator == e.main:
	case !IsNodeAddress(a.Originator):
		e.drop(DropMartian, a.from)
	case a.Type == e.cfg.Dialect.helloType():
		e.receiveHello(a)
	case a.Type == wire.TypeHello || a.Type == wire.TypeLQHello:
		e.drop(DropOtherDialect, a.from)
		e.warn("neighbour %s speaks the other OLSR dialect, so no link forms: give both nodes the same "+
			"dialect (here %q; olsrd's LinkQualityLevel is 2 for lq and 0 for rfc3626)", a.from, e.cfg.Dialect)
	case a.Type == wire.TypeBuckets && a.TTL == 1 && a.Hops == 0 && a.link != nil:
		e.receiveNeighborBlock(a)
	case !a.isSymmetric():
		e.drop(DropNotSymmetric, a.from)
	default:
		e.receiveFlooded(a)
	}
}

// receiveNeighborBlock processes a block that is meant for neighbours only.
func (e *Engine) receiveNeighborBlock(a *arrival) {
	block := e.decodeBlock(a, a.Body)
	if block == nil || !a.isDirect() {
		return
	}
	if a.isSymmetric() {
		e.emit(a.event(MessageReceived))
		e.answerProbes(a, block.Probes)
		e.receiveRepair(a, block)
	}
	e.unload(a, block)
}

// decodeBlock returns nil for a block that cannot be read.
func (e *Engine) decodeBlock(a *arrival, encoded []byte) *wire.Block {
	if err := e.scratch.block.Decode(e.cfg.Family, encoded); err != nil {
		e.drop(DropMalformedBlock, a.from)
		return nil
	}
	return &e.scratch.block
}
