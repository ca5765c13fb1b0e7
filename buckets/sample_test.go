package buckets_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

// hearSample returns a node that has heard what its certified neighbour once flooded:
// a table, a change to it, a plain update in fragments and a signed one. The network
// never runs, so the neighbour says nothing else.
func hearSample(t *testing.T) (n *node, neighbor netip.Addr) {
	w := line(t, 2, 1)
	n, neighbor = w.nodes[0], w.nodes[1].addr
	anchor, err := pki.NewAnchor([][]byte{sample.Read(t, "v1/root.hex")}, sample.Read(t, "v1/revocations.hex"))
	must(t, err)
	n.believe(pki.Trust{Anchor: anchor})
	var block wire.Block
	must(t, block.Decode(wire.IPv4, sample.Read(t, "v1/floods.hex")))
	for _, b := range block.Buckets {
		n.Receive(0, b, neighbor, 1)
	}
	n.collect()
	return n, neighbor
}

func TestStoredSampleOfFloods(t *testing.T) {
	n, origin := hearSample(t)
	sample.Opened(t, []buckets.Message{
		{Origin: origin, Service: service, Code: 7, Payload: bytes.Repeat([]byte("plain "), 50), Hops: 1},
		{Origin: origin, Service: service + 1, Code: 8, Priority: wire.Silver, Payload: []byte("signed"), Hops: 1, Verified: true},
	}, n.messages, nil)
	var changes []string
	for _, c := range n.changes {
		changes = append(changes, fmt.Sprintf("%v %d %s=%s deleted=%v verified=%v", c.Origin, c.Service, c.Key, c.Value, c.Deleted, c.Signer != nil))
	}
	sample.Opened(t, []string{
		"10.0.0.2 300 gone=0 deleted=false verified=true", "10.0.0.2 300 kept=1 deleted=false verified=true",
		"10.0.0.2 300 added=2 deleted=false verified=true", "10.0.0.2 300 gone= deleted=true verified=true",
	}, changes, nil)
	sample.Opened(t, nil, n.Drops(), nil)
}

func TestStoredSampleOfTransfers(t *testing.T) {
	const kindData, kindAck = 2, 3
	n, neighbor := hearSample(t)
	now := time.Second
	sent := func(kind uint8) (payload []byte) {
		n.net.carried = nil
		n.Advance(now)
		for _, c := range n.net.carried {
			if c.Kind == kind {
				payload = c.Payload
			}
		}
		return payload
	}
	hear := func(sequence uint32, fragment, fragments uint16, message ...byte) {
		n.Receive(now, wire.Bucket{
			Origin: neighbor, Kind: kindData, HopLimit: 1, Sequence: sequence, Code: 1, Fragment: fragment, Fragments: fragments,
			Payload: append(n.addr.AsSlice(), message...),
		}, neighbor, 1)
	}
	n.NeighborUp(now, neighbor)
	sample.Sent(t, "v1/greeting.hex", sent(kindData))
	hear(1, 0, 0, 6, 0, 0, 0, 1) // a greeting with another digest
	sample.Sent(t, "v1/slices.hex", sent(kindData))
	hear(2, 0, 0, 4, 0, 0, 0, 1) // one slice that differs
	sample.Sent(t, "v1/offer.hex", sent(kindData))
	hear(3, 9, 10, 0)
	sample.Sent(t, "v1/ack-of-a-part.hex", sent(kindAck))
	hear(4, 0, 0, 2) // an empty offer
	sample.Sent(t, "v1/ack-of-the-whole.hex", sent(kindAck))
}
