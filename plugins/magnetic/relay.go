package magnetic

import (
	"math"
	"net/netip"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/internal/field"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// defaultHopLimit is the thesis's. A longer way gets hopSlack more than it takes.
	defaultHopLimit = 32
	hopSlack        = 8

	maxReversePaths = 16384
)

// relay is the state of forwarding.
type relay struct {
	// replyType leads to this node.
	replyType frame.ID
	splitter  frame.Splitter
	joiner    frame.Joiner[sdk.Peer]
	reverse   recent[queryKey, backStep]
	message   []byte
}

// queryKey names a query in the whole mesh.
type queryKey struct{ replyType, client frame.ID }

// backStep is where a query came from, after so many hops.
type backStep struct {
	peer sdk.Peer
	hops uint8
}

func newRelay() relay {
	return relay{reverse: recent[queryKey, backStep]{age: MaxTimeout, room: maxReversePaths / 2}}
}

func (p *plugin) SetMedium(medium sdk.Medium) { p.medium = medium }

func (p *plugin) HandleFrame(from sdk.Peer, data []byte) {
	if p.mesh.linkAt(from) == nil {
		p.stats.Strangers++
	} else if p.receive(from, data) != nil {
		p.stats.Malformed++
	}
}

// receive joins fragments at each hop, as only the first says where they go.
func (p *plugin) receive(from sdk.Peer, data []byte) error {
	h, payload, err := frame.Parse(data)
	if err != nil {
		return err
	}
	message, err := p.relay.joiner.Add(p.host.Now(), from, h, payload)
	if message == nil {
		return err
	}
	if h.Packet == frame.PacketReply {
		reply, err := frame.ParseReply(message)
		if err == nil && p.routeReply(&reply, h.TTL-1) {
			p.stats.RepliesForwarded++
		}
		return err
	}
	q, err := frame.ParseQuery(message)
	if err == nil {
		p.relayQuery(from, &q, h.TTL-1)
	}
	return err
}

func (p *plugin) relayQuery(from sdk.Peer, q *frame.Query, ttl uint8) {
	if key := (queryKey{q.ReplyType, q.Client}); q.Kind != frame.Unconfirmed && q.Range == 0 {
		// A query that comes round again must not make its reply go round too.
		if known, ok := p.relay.reverse.get(key); !ok || q.Hops <= known.hops {
			p.relay.reverse.put(p.host.Now(), key, backStep{from, q.Hops}, 1)
		}
	}
	switch way, ok := p.choose(q, int(ttl)); {
	case !ok:
		p.stats.NoProvider++
	case way.Hops == 0:
		p.deliver(q)
	case p.sendQuery(way.Next, q, ttl):
		p.stats.Forwarded++
	}
}

// choose returns the way on for a query that may cross so many more links. Where
// it departs from the field that all nodes compute, it binds the query to an instance.
func (p *plugin) choose(q *frame.Query, ttl int) (way field.Way, ok bool) {
	v := p.view(q.Type, advert.Attributes(q.Selector))
	if !q.Instance.IsZero() {
		way, ok = p.toward(v, q.Instance)
		provides := v.inRange && v.way.Hops == 0
		if !q.Steered || ok && !provides {
			return way, ok
		}
		q.Instance, q.Steered = frame.ID{}, false
	}
	if !v.inRange || v.way.Hops == 0 {
		return v.way, v.inRange
	}
	if q.Selector == "" {
		way, ok = v.Steer(p.mesh.self, p.news(q.Type, p.host.Now()))
	}
	if !ok && v.way.Hops <= ttl {
		if v.way.Escapes {
			p.stats.Escapes++
		}
		return v.way, true
	}
	if !ok || way.Hops > ttl {
		way, _ = v.Nearest(p.mesh.self)
	}
	q.Instance, q.Steered = v.instances[way.Provider].ID, true
	return way, true
}

// toward returns a shortest path to one instance.
func (p *plugin) toward(v *view, id frame.ID) (field.Way, bool) {
	for index, i := range v.instances {
		if i.ID != id {
			continue
		}
		// A node that was renumbered is listed twice for a while.
		if next, hops, ok := p.mesh.graph().Toward(p.mesh.self, i.node); ok {
			return field.Way{Next: next, Provider: index, Hops: hops}, true
		}
	}
	return field.Way{}, false
}

func hopLimitFor(hops int) uint8 {
	return uint8(min(max(defaultHopLimit, hops+hopSlack), math.MaxUint8))
}

func (p *plugin) sendQuery(next netip.Addr, q *frame.Query, ttl uint8) bool {
	q.Hops++
	p.relay.message = q.Append(p.relay.message[:0])
	return p.transmit(p.mesh.linkTo(next), frame.PacketQuery, ttl)
}

// routeReply retraces the query where it can, and otherwise heads for the reply
// service. It reports whether it sent the reply on.
func (p *plugin) routeReply(reply *frame.Reply, ttl uint8) bool {
	if reply.ReplyType == p.relay.replyType {
		p.replied(reply)
		return false
	}
	var back *link
	key := queryKey{reply.ReplyType, reply.Client}
	if step, ok := p.relay.reverse.get(key); ok {
		// Used once, a step cannot be part of a loop.
		p.relay.reverse.delete(key)
		back = p.mesh.linkAt(step.peer)
	}
	if back == nil {
		if next, _, ok := p.mesh.graph().Toward(p.mesh.self, p.mesh.replyTo[reply.ReplyType]); ok {
			back = p.mesh.linkTo(next)
		}
	}
	reply.Hops++
	p.relay.message = reply.Append(p.relay.message[:0])
	return p.transmit(back, frame.PacketReply, ttl)
}

// transmit sends the relay's message, or counts why it cannot.
func (p *plugin) transmit(to *link, packet frame.Packet, ttl uint8) bool {
	switch {
	case to == nil:
		p.stats.NoWayBack++
		return false
	case ttl == 0:
		p.stats.HopLimit++
		return false
	}
	for part := range p.relay.splitter.Frames(packet, ttl, p.relay.message, p.medium.MTU(to.Peer)) {
		if p.medium.Send(to.Peer, part) != nil {
			p.stats.SendFailed++
			return false
		}
	}
	return true
}
