package wire

import (
	"bytes"
	"errors"
	"net/netip"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sample"
)

// The sample has a block with every item in each of its three places, and a trailer with every part.
func TestStoredSampleOfAPacket(t *testing.T) {
	for name, network := range map[string]netip.Prefix{
		"v1/packet-ipv4.hex": netip.MustParsePrefix("10.0.0.0/24"), "v1/packet-ipv6.hex": netip.MustParsePrefix("fd00::/64"),
	} {
		self := network.Addr().Next()
		peer, far, family := self.Next(), self.Next().Next(), FamilyOf(self)
		edges := []Edge{{Addr: peer, Quality: LayoutFF.Pack(255, 128)}}
		block := Block{
			TopologyDigest: 0x01020304, RecordDigest: 0x05060708, Router: []byte("widest"),
			Relays: []netip.Addr{peer, far}, Probes: []netip.Addr{far}, Summary: Summary{To: peer, Slices: []uint32{9, 10}},
			Adverts: []Advert{{
				Originator: far, ANSN: 11, Sequence: 12, Validity: 0xfd, Remaining: 13 * time.Second, Whole: true, Edges: edges,
				Claims: []Claim{
					{Prefix: network, Age: 1400 * time.Millisecond},
					{Prefix: netip.PrefixFrom(far.Next(), far.BitLen()), Alias: true, Age: time.Second, Remaining: 15 * time.Second},
				},
			}},
			Buckets: []Bucket{
				{HopLimit: 1, Service: 300, Sequence: 16, Payload: []byte("bare")},
				{Kind: 4, Priority: Platinum, HopLimit: 9, Service: 301, Sequence: 17, Origin: far, Hops: 2, Code: 18, Fragment: 1, Fragments: 3, Payload: []byte("full")},
			},
		}
		hello := Hello{Interval: 0x05, Willingness: 3, Block: block.Append(nil)}
		tc := TC{ANSN: 19, Whole: true, Edges: edges, Block: block.Append(nil)}
		trailer := Trailer{Index: 20, Counter: 21, Challenges: []Challenge{{peer, 22}}, Replies: []uint64{23, 24}, MACs: bytes.Repeat([]byte{25}, 2*MACSize)}
		b := Message{Header{self, 1, TypeLQHello, 0x48, 1, 0}, hello.Append(nil, family, TypeLQHello)}.Append(nil)
		b = Message{Header{self, 2, TypeLQTC, 0x2c, 255, 0}, tc.Append(nil, TypeLQTC)}.Append(b)
		b = Message{Header{self, 3, TypeBuckets, 0x2c, 255, 0}, block.Append(nil)}.Append(b)
		b = Message{family.TrailerHeader(), trailer.Append(nil)}.Append(b)

		_, rest, err := DecodePacket(sample.Sent(t, name, AppendPacket(nil, 4, b)))
		if err != nil {
			t.Fatal(err)
		}
		var m Message
		for range 3 {
			var c contents
			if m, rest, err = NextMessage(family, rest); err == nil {
				err = c.decode(family, m)
			}
			sample.Opened(t, block, c.Block, err)
		}
		var got Trailer
		m, _, err = NextMessage(family, rest)
		err = errors.Join(err, got.Decode(family, m.Body))
		sample.Opened(t, trailer, got, err)
	}
}
