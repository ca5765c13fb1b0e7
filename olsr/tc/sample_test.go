package tc

import (
	"net/netip"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Neighbours that summed up one topology differently would repair it for ever.
func TestStoredSampleOfDigests(t *testing.T) {
	const nodes = 14 // enough for three slices
	address := func(i int) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, 0, byte(1 + i%nodes)}) }
	d := NewDatabase(false)
	d.SetRoots([]netip.Addr{address(0)})
	for i := range nodes {
		_, err := d.ReceiveAdvert(0, &wire.Advert{
			Originator: address(i), ANSN: uint16(100 + i), Validity: QuietValidity, Remaining: time.Minute, Whole: true,
			Edges: []wire.Edge{{Addr: address(i + 1), Quality: wire.LayoutFF.Pack(255, byte(200+i))}},
			Claims: []wire.Claim{
				{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 1, byte(i), 0}), 24), Remaining: time.Minute},
				{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 2, 0, byte(1 + i)}), 32), Alias: true, Remaining: time.Minute},
			},
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	now := 10 * time.Second
	ours := wire.Block{TopologyDigest: d.Digest(), Summary: wire.Summary{To: address(1), Slices: d.Summarize(now)}}
	var theirs wire.Block
	err := theirs.Decode(wire.IPv4, sample.Sent(t, "v1/digests.hex", ours.Append(nil)))
	sample.Opened(t, nil, d.Differing(now, theirs.Summary.Slices), err)
}
