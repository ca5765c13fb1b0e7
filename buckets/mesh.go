package buckets

import (
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Mesh is what the layer needs of the engine and the router. Every address is a
// main address. No method may call back into the layer.
type Mesh interface {
	// Address is this node's. It is zero until an interface is up, and may change.
	Address() netip.Addr
	// Carry sends a bucket once: to the neighbours if its hop limit is 1, or else
	// as a flood. It may keep the payload.
	Carry(now time.Duration, b wire.Bucket)
	// MaxBucketPayload is what the MTUs allow.
	MaxBucketPayload() int
	// SetRecordDigest sets what every HELLO says of the records; 0 is nothing.
	SetRecordDigest(digest uint32)
	// HasNeighbors reports whether any neighbour is symmetric.
	HasNeighbors() bool
	// Neighbor reports whether a node is a symmetric neighbour, and olsrd-go.
	Neighbor(addr netip.Addr) (symmetric, native bool)
	// Reachable reports whether the topology holds a path to a node.
	Reachable(addr netip.Addr) bool
	// NextHop returns the neighbour on the route to a node.
	NextHop(dst netip.Addr) (netip.Addr, bool)
	// Mixed reports whether the mesh may hold stock olsrd nodes.
	Mixed() bool
}
