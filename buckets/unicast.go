package buckets

import (
	"bytes"
	"fmt"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/transfer"
	"github.com/olsrd-go/olsrd-go/buckets/internal/unicast"
)

// Delivery is the outcome of a [Layer.Send].
type Delivery struct {
	ID      uint64
	Owner   Owner
	Service uint16
	To      netip.Addr
	// Err is nil if the other node has the payload.
	Err error
}

// Send queues a payload for the node with the main address to, and returns the
// ID of the one [Delivery] that will follow.
func (l *Layer) Send(now time.Duration, owner Owner, service, code uint16, to netip.Addr, payload []byte) (uint64, error) {
	p, err := l.publisherOf(owner, service, payload)
	if err != nil {
		return 0, err
	}
	if err := l.checkReceiver(to); err != nil {
		return 0, err
	}
	if backlog := l.unicast.Backlog(service); backlog+len(payload) > l.cfg.Limits.Queue {
		return 0, fmt.Errorf("%w: %d bytes of service %d await their delivery; try again later", ErrFull, backlog, service)
	}
	if err := l.spend(now, service, len(payload)); err != nil {
		return 0, err
	}
	l.lastSend++
	id := l.lastSend
	l.sends[id] = Delivery{ID: id, Owner: owner, Service: service, To: to}
	data := unicast.Payload{Peer: to, Service: service, Code: code, Class: p.Priority, Data: bytes.Clone(payload)}
	if to == l.mesh.Address() {
		host := unicastHost{l.mesh, l}
		host.Arrived(data, 0)
		host.Finished(id, nil)
	} else {
		l.unicast.Send(now, id, data)
	}
	return id, nil
}

func (l *Layer) checkReceiver(to netip.Addr) error {
	switch symmetric, native := l.mesh.Neighbor(to); {
	case !to.IsValid():
		return fmt.Errorf("%w: name the receiving node by its main address", ErrInvalid)
	case to == l.mesh.Address():
	case symmetric && !native:
		return fmt.Errorf("%w: %v runs stock olsrd, which takes no buckets", ErrUnreachable, to)
	case !symmetric && !l.mesh.Reachable(to):
		return fmt.Errorf("%w: no path leads to %v; check that it is up, and that this is its address", ErrUnreachable, to)
	}
	return nil
}

// unicastHost is the layer as its unicast endpoint sees it.
type unicastHost struct {
	Mesh
	layer *Layer
}

// Toward follows the route while that runs over olsrd-go nodes. A stock node
// relays only floods, so from there the rest of the way is one long hop.
func (h unicastHost) Toward(dst netip.Addr) (transfer.Peer, bool) {
	next, routed := h.NextHop(dst)
	if !routed {
		next = dst // a neighbour needs no router
	}
	symmetric, native := h.Neighbor(next)
	if !native {
		return transfer.Peer{Addr: dst, Far: true}, symmetric && next != dst
	}
	return transfer.Peer{Addr: next}, symmetric
}

func (h unicastHost) Arrived(p unicast.Payload, hops int) {
	h.layer.deliver(Message{
		Origin: p.Peer, Payload: p.Data, Service: p.Service, Code: p.Code, Priority: p.Class, Hops: hops, Unicast: true,
	})
}

func (h unicastHost) Finished(id uint64, err error) {
	d := h.layer.sends[id]
	d.Err = err
	delete(h.layer.sends, id)
	h.layer.out.Deliveries = append(h.layer.out.Deliveries, d)
}
