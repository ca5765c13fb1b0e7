package node

import (
	"net/netip"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// mesh is the engine and the routes, as the bucket layer sees them.
type mesh struct {
	*olsr.Engine
	routes   *routeTable
	isolated bool
}

// HasNeighbors keeps an isolated node's updates from waiting for a link, which
// only they can bring about.
func (m mesh) HasNeighbors() bool { return m.isolated || m.Engine.HasNeighbors() }

func (m mesh) Neighbor(addr netip.Addr) (symmetric, native bool) {
	n := m.Engine.Neighbor(addr)
	return n != nil && n.Symmetric, n != nil && n.Native()
}

func (m mesh) NextHop(dst netip.Addr) (netip.Addr, bool) {
	route, ok := m.routes.lookup(dst)
	// A prefix route leads to a network, not to a node.
	if !ok || !route.Destination.IsSingleIP() {
		return netip.Addr{}, false
	}
	return m.NeighborAt(route.Interface, route.NextHop)
}

// informBuckets passes the engine's events up to the bucket layer.
func (n *Node) informBuckets(e *olsr.Event) {
	switch e.Kind {
	case olsr.BucketArrived:
		n.buckets.Receive(n.now, *e.Bucket, e.Addr, int(e.Bucket.Hops))
	case olsr.RecordDigestHeard:
		n.buckets.HelloHeard(n.now, e.Addr, e.Digest)
	case olsr.NeighborSymmetric:
		n.buckets.NeighborUp(n.now, e.Addr)
	case olsr.IdentityChanged, olsr.LinkLost, olsr.TopologyChanged, olsr.MixedChanged:
		n.buckets.MeshChanged(n.now)
	default:
	}
}

// dispatchBuckets turns the bucket layer's output into events.
func (n *Node) dispatchBuckets() {
	for {
		out := n.buckets.Drain()
		n.saveState = n.saveState || out.SaveState
		if len(out.Messages)+len(out.Notifications)+len(out.Records)+len(out.Deliveries) == 0 {
			return
		}
		for _, m := range out.Messages {
			if kind := topoapi.EventBucketReceived; n.occurred(kind) {
				n.announce(bucketEvent(m))
			}
		}
		for _, change := range out.Records {
			n.announceRecord(change)
		}
		for _, delivery := range out.Deliveries {
			if n.occurred(topoapi.EventDelivery) {
				n.announceTo(delivery.Owner.ID, deliveryEvent(delivery))
			}
		}
		for _, notification := range out.Notifications {
			n.announceTo(notification.Owner.ID, notificationEvent(notification))
		}
	}
}
