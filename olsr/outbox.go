package olsr

import (
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	// maxOwnMessage fits IPv6's smallest MTU, and is olsrd's limit too. A message
	// cannot be split on its way, so it must suit links that we do not know.
	maxOwnMessage = 1228
	// minPacketSize is assumed whatever the MTU. The IP layer fragments the rest.
	minPacketSize = 512
)

// lane orders the messages in a packet.
type lane int

const (
	laneHello lane = iota
	laneRouting
	laneData
	lanes
)

// outbox holds the encoded messages that wait to share an interface's next packet.
type outbox struct {
	lanes    [lanes][]byte
	flushAt  time.Duration
	sequence uint16
}

func (o *outbox) size() int {
	return len(o.lanes[laneHello]) + len(o.lanes[laneRouting]) + len(o.lanes[laneData])
}

// room is the space for messages in one packet on p.
func (e *Engine) room(p *port) int {
	ipAndUDP := 28
	if e.cfg.Family == wire.IPv6 {
		ipAndUDP = 48
	}
	room := (min(max(p.mtu-ipAndUDP, minPacketSize), wire.MaxPacketSize) - wire.PacketHeaderSize) &^ 3
	if p.guard != nil {
		room -= p.guard.Overhead()
	}
	return room
}

// smallestRoom is the size of a message that fits every interface.
func (e *Engine) smallestRoom() int {
	room := wire.MaxPacketSize - wire.PacketHeaderSize
	for _, p := range e.interfaces {
		room = min(room, e.room(p))
	}
	return room
}

// bodyRoom is the space in the body of a routing message of this node's own.
func (e *Engine) bodyRoom() int {
	return min(e.smallestRoom(), maxOwnMessage) - e.cfg.Family.HeaderSize()
}

// queue puts m in p's outbox, to leave with the next packet and by the given time.
func (e *Engine) queue(p *port, l lane, m wire.Message, by time.Duration) {
	before := len(p.lanes[l])
	p.lanes[l] = m.Append(p.lanes[l])
	traffic := e.stats.of(m.Type)
	traffic.Sent++
	traffic.SentBytes += uint64(len(p.lanes[l]) - before)
	if p.size() >= e.room(p) {
		by = e.now
	}
	p.flushAt = min(p.flushAt, by)
}

// broadcast sends a message of this node's own on every interface.
func (e *Engine) broadcast(l lane, m wire.Message) {
	for _, p := range e.interfaces {
		e.queue(p, l, m, e.now)
	}
}

// blockMessage wraps a block. The body is valid until the next one is built.
func (e *Engine) blockMessage(block *wire.Block, ttl uint8) wire.Message {
	e.scratch.body = block.Append(e.scratch.body[:0])
	return wire.Message{Header: e.header(wire.TypeBuckets, wire.IntervalOf(duplicateHold), ttl), Body: e.scratch.body}
}

func (e *Engine) flushIfDue(p *port) {
	if p.handshake.due() <= e.now {
		e.sendHandshake(p)
	}
	for len(p.probes) > 0 {
		n := min(len(p.probes), e.bodyRoom()/2/e.cfg.Family.AddrSize())
		e.queue(p, laneHello, e.blockMessage(&wire.Block{Probes: p.probes[:n]}, 1), e.now)
		p.probes = p.probes[:copy(p.probes, p.probes[n:])]
	}
	if p.flushAt <= e.now {
		e.flush(p)
	}
}

// flush packs all that waits on p. A relayed message that is too large for the
// interface goes alone, for the IP layer to fragment.
func (e *Engine) flush(p *port) {
	room := e.room(p)
	messages := e.scratch.body[:0]
	for l, queued := range p.lanes {
		for len(queued) > 0 {
			size := wire.MessageSize(queued)
			if len(messages)+size > room {
				e.transmit(p, messages)
				messages = messages[:0]
			}
			messages, queued = append(messages, queued[:size]...), queued[size:]
		}
		p.lanes[l] = p.lanes[l][:0]
	}
	e.transmit(p, messages)
	e.scratch.body, p.flushAt = messages, Never
}

func (e *Engine) transmit(p *port, messages []byte) {
	if len(messages) > 0 {
		e.sendPacket(p, messages)
	}
}

func (e *Engine) sendPacket(p *port, messages []byte) {
	p.sequence++
	start := len(e.scratch.packets)
	e.scratch.packets = e.appendPacket(e.scratch.packets, p, messages)
	e.packets = append(e.packets, Packet{Interface: p.Name, Data: e.scratch.packets[start:]})
}
