package olsr

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// DefaultRouter is the routing algorithm of a node that names none.
const DefaultRouter = "shortest"

func (e *Engine) sendHellos() {
	n := &e.neighborhood
	if n.mprIsStale {
		e.selectMPRs()
	}
	n.timer.fired(e.now, e.now+e.jittered(e.cfg.Hello.Interval))
	beacon := wire.Block{RecordDigest: n.recordDigest, Router: n.router}
	if !e.Mixed() {
		beacon.TopologyDigest = e.topology.Digest()
	}
	e.releaseCargo()
	for _, p := range e.interfaces {
		e.scratch.listed = e.links.List(e.scratch.listed[:0], &p.Interface)
		e.sendHello(p, e.scratch.listed, beacon)
	}
	if !n.isStable && e.now-n.changedAt >= 2*e.cfg.Hello.Interval {
		n.isStable = true
		e.emit(Event{Kind: NeighborsStable})
	}
}

// sendFarewell lists every link as lost.
func (e *Engine) sendFarewell(p *port) {
	listed := e.links.List(nil, &p.Interface)
	for i := range listed {
		listed[i] = wire.HelloLink{Addr: listed[i].Addr, Link: wire.LinkLost}
	}
	e.sendHello(p, listed, wire.Block{})
}

// sendHello sends as many HELLOs as it takes to list the links. Each has the
// beacon, and the last also the buckets that fit.
func (e *Engine) sendHello(p *port, listed []wire.HelloLink, beacon wire.Block) {
	const maxLinkCodes = 12
	entrySize := e.cfg.Family.EntrySize(e.cfg.Dialect.helloType())
	e.scratch.encoded = beacon.Append(e.scratch.encoded[:0])
	if e.misleadsStock(p, e.scratch.encoded) {
		beacon = wire.Block{}
	}
	perMessage := (e.helloRoom(p) - maxLinkCodes*wire.LinkBlockHeaderSize - len(e.scratch.encoded)) / entrySize
	for len(listed) > perMessage {
		e.queueHello(p, listed[:perMessage], &beacon)
		listed = listed[perMessage:]
	}
	e.loadHello(p, &beacon, (perMessage-len(listed))*entrySize)
	e.queueHello(p, listed, &beacon)
}

// helloRoom is the space for links and the block in a HELLO on p.
func (e *Engine) helloRoom(p *port) int {
	padding := e.cfg.Family.EntrySize(e.cfg.Dialect.helloType()) - 1
	return e.room(p) - e.cfg.Family.HeaderSize() - wire.HelloHeaderSize - wire.LinkBlockHeaderSize - padding
}

// misleadsStock says whether olsrd could find its own address in a block, which
// it would take for a listing without link quality.
func (e *Engine) misleadsStock(p *port, encoded []byte) bool {
	return p.stock > 0 && slices.ContainsFunc(e.links.Links(), func(l *hello.Link) bool {
		return !l.Native && bytes.Contains(encoded, l.Remote.AsSlice())
	})
}

func (e *Engine) queueHello(p *port, listed []wire.HelloLink, block *wire.Block) {
	s := &e.scratch
	s.encoded = block.Append(s.encoded[:0])
	body := wire.Hello{
		Interval:    wire.IntervalAtLeast(e.cfg.Hello.Interval),
		Willingness: e.willingness,
		Links:       listed,
		Block:       s.encoded,
	}
	h := e.header(e.cfg.Dialect.helloType(), wire.IntervalAtLeast(e.cfg.Hello.Validity), 1)
	s.body = body.Append(s.body[:0], e.cfg.Family, h.Type)
	e.queue(p, laneHello, wire.Message{Header: h, Body: s.body}, e.now)
	if !isCarrier(&body, block) {
		e.emit(Event{Kind: HelloSent, Message: wire.Message{Header: h}, Interface: p.Name})
	}
}

// isCarrier recognises a HELLO that is sent for its buckets alone, and says
// nothing of links or digests.
func isCarrier(body *wire.Hello, block *wire.Block) bool {
	return len(body.Links) == 0 && len(block.Buckets) > 0
}

func (e *Engine) receiveHello(a *arrival) {
	body := &e.scratch.hello
	if err := body.Decode(e.cfg.Family, a.Message); err != nil || body.Willingness > WillAlways {
		e.drop(DropMalformedMessage, a.from)
		return
	}
	e.emit(a.event(MessageReceived))
	var block *wire.Block
	if body.Block != nil {
		block = e.decodeBlock(a, body.Block)
	}
	if block == nil || !isCarrier(body, block) {
		e.senseLink(a, body)
		if block != nil && a.isSymmetric() {
			e.readBeacon(a.link.Neighbor, block)
		}
	}
	if block != nil && a.link != nil && a.isDirect() {
		e.unload(a, block)
	}
}

func (e *Engine) senseLink(a *arrival, body *wire.Hello) {
	body.Links = slices.DeleteFunc(body.Links, func(l wire.HelloLink) bool { return !IsNodeAddress(l.Addr) })
	listing := hello.Listing(body, a.port.Addr)
	if a.link == nil && listing.Link == wire.LinkSymmetric {
		e.foundRemembered()
	}
	if lq, _ := e.cfg.Layout.Other().Unpack(listing.Quality); lq != 0 && e.cfg.Layout.Pack(e.cfg.Layout.Unpack(listing.Quality)) == (wire.Quality{}) {
		e.warn("neighbour %s uses link quality %s and this node %s, so the link is unusable: give both the same "+
			"lq_algorithm (olsrd: LinkQualityAlgorithm)", a.from, e.cfg.Layout.Other(), e.cfg.Layout)
	}
	a.link = e.links.Receive(e.now, hello.Arrival{
		Interface:      &a.port.Interface,
		From:           a.from,
		PacketSequence: a.packetSequence,
		Header:         a.Header,
		Hello:          body,
	})
	if a.link == nil {
		e.drop(DropLinkLimit, a.from)
	}
	e.reactToLinks()
}

func (e *Engine) readBeacon(n *hello.Neighbor, beacon *wire.Block) {
	e.compareDigests(n, beacon.TopologyDigest)
	e.emit(Event{Kind: RecordDigestHeard, Addr: n.Addr, Digest: beacon.RecordDigest})
	// Until it has settled, a node's router may not have named its algorithm.
	if !bytes.Equal(beacon.Router, e.neighborhood.router) && e.neighborhood.isStable {
		e.warn("neighbour %s routes by %q and this node by %q, which can make loops: run the same router on both",
			n.Addr, cmp.Or(string(beacon.Router), DefaultRouter), cmp.Or(string(e.neighborhood.router), DefaultRouter))
	}
}
