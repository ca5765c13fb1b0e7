package wire

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func same(t rapid.TB, want, got any, err error) {
	t.Helper()
	if d := diff(want, got); err != nil || d != "" {
		t.Fatalf("error %v; -want +got:\n%s", err, d)
	}
}

func padded(b []byte, multiple int) []byte {
	for b = slices.Clone(b); len(b)%multiple != 0; {
		b = append(b, 0)
	}
	return b
}

func TestPacketRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := newGenerator(t)
		var encoded []byte
		var want, got []Message
		for range g.int(1, 5) {
			m := Message{Header: g.header(), Body: g.bytes(g.int(0, 30))}
			start := len(encoded)
			encoded = m.Append(encoded)
			same(t, len(encoded)-start, MessageSize(encoded[start:]), nil)
			want = append(want, Message{Header: m.Header, Body: padded(m.Body, 4)})
		}
		sequence := g.uint16()
		gotSequence, rest, err := DecodePacket(AppendPacket(nil, sequence, encoded))
		for err == nil && len(rest) > 0 {
			var m Message
			m, rest, err = NextMessage(g.family, rest)
			got = append(got, m)
		}
		same(t, want, got, err)
		same(t, sequence, gotSequence, nil)
	})
}

// The round trips below decode into one value throughout, to show that nothing
// of an earlier message is left in it.

func TestHelloRoundTrip(t *testing.T) {
	var got Hello
	rapid.Check(t, func(t *rapid.T) {
		g, kind := newGenerator(t), rapid.SampledFrom([]Type{TypeHello, TypeLQHello}).Draw(t, "type")
		h := Hello{Interval: Interval(g.uint8()), Willingness: g.uint8(), Block: g.encodedBlock()}
		h.Links = several(g, 10, func() HelloLink {
			e := g.edge(kind)
			return HelloLink{Addr: e.Addr, Quality: e.Quality, Link: LinkType(g.int(0, 3)), Neighbor: NeighborType(g.int(0, 2))}
		})
		err := got.Decode(g.family, Message{Header: Header{Type: kind}, Body: h.Append(nil, g.family, kind)})
		h.Block = padded(h.Block, g.family.EntrySize(kind))
		same(t, h, got, err)
	})
}

func TestTCRoundTrip(t *testing.T) {
	var got TC
	rapid.Check(t, func(t *rapid.T) {
		g, kind := newGenerator(t), rapid.SampledFrom([]Type{TypeTC, TypeLQTC}).Draw(t, "type")
		tc := TC{ANSN: g.uint16(), Whole: g.bool(), Block: g.encodedBlock()}
		tc.Edges = several(g, 10, func() Edge { return g.edge(kind) })
		body := tc.Append(nil, kind)
		err := got.Decode(g.family, Message{Header: Header{Type: kind}, Body: body})
		same(t, tc, got, err)
		same(t, TCHeaderSize+len(tc.Edges)*g.family.EntrySize(kind)+len(tc.Block), len(body), nil)
	})
}

func TestBlockRoundTrip(t *testing.T) {
	var got Block
	rapid.Check(t, func(t *rapid.T) {
		g := newGenerator(t)
		k, before := g.block(), g.bytes(g.int(0, 3))
		encoded := slices.Concat(k.Append(before)[len(before):], make([]byte, g.int(0, 19)))
		err := got.Decode(g.family, encoded)
		same(t, k, got, err)
	})
}

func TestMIDAndHNARoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := newGenerator(t)
		addrs, prefixes := several(g, 5, g.addr), several(g, 5, g.prefix)
		gotAddrs, err := DecodeAddrs(nil, g.family, AppendAddrs(nil, addrs))
		same(t, addrs, gotAddrs, err)

		networks, err := DecodeHNA(nil, g.family, AppendHNA(nil, prefixes))
		var got []netip.Prefix
		for _, n := range networks {
			if prefix, ok := n.Prefix(); ok {
				got = append(got, prefix)
			}
		}
		same(t, prefixes, got, err)
	})
}

func TestSizesAreThoseOfTheEncoding(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := newGenerator(t)
		bucket, advert := g.bucket(), g.advert()
		bucket.Payload = make([]byte, rapid.OneOf(rapid.IntRange(90, 130), rapid.IntRange(16340, 16390)).Draw(t, "size"))
		same(t, len((&Block{Buckets: []Bucket{bucket}}).Append(nil)), BlockHeaderSize+bucket.Size(), nil)
		same(t, len((&Block{Adverts: []Advert{advert}}).Append(nil)), BlockHeaderSize+advert.Size(), nil)
	})
}

func TestMaxBucketPayloadIsTheMostThatFits(t *testing.T) {
	for _, addr := range []netip.Addr{netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("fd00::1")} {
		packetSize := func(payload int) int {
			k := Block{Buckets: []Bucket{{Origin: addr, Code: 1, Fragments: 2, HopLimit: 1, Payload: make([]byte, payload)}}}
			m := Message{Header: Header{Type: TypeBuckets, Originator: addr}, Body: k.Append(nil)}
			return len(AppendPacket(nil, 0, m.Append(nil)))
		}
		for limit := 256; limit <= MaxPacketSize; limit++ {
			most := FamilyOf(addr).MaxBucketPayload(limit)
			if packetSize(most) > limit || packetSize(most+1) <= limit {
				t.Fatalf("%v: a payload of %d makes a packet of %d; the limit is %d", addr, most, packetSize(most), limit)
			}
		}
	}
}

// contents holds whatever a message can decode to.
type contents struct {
	Hello    Hello
	TC       TC
	Aliases  []netip.Addr
	Networks []Network
	Block    Block
}

func (c *contents) decode(f Family, m Message) (err error) {
	var block []byte
	switch m.Type {
	case TypeHello, TypeLQHello:
		err = c.Hello.Decode(f, m)
		block = c.Hello.Block
	case TypeTC, TypeLQTC:
		err = c.TC.Decode(f, m)
		block = c.TC.Block
	case TypeMID:
		c.Aliases, err = DecodeAddrs(c.Aliases[:0], f, m.Body)
	case TypeHNA:
		c.Networks, err = DecodeHNA(c.Networks[:0], f, m.Body)
	case TypeBuckets:
		return c.Block.Decode(f, m.Body)
	}
	if err != nil || len(block) == 0 {
		return err
	}
	return c.Block.Decode(f, block)
}

// encode builds a body from the decoded fields alone.
func (c *contents) encode(f Family, m Message) (body []byte) {
	switch m.Type {
	case TypeHello, TypeLQHello:
		c.Hello.Block = c.Block.Append(nil)
		return c.Hello.Append(nil, f, m.Type)
	case TypeTC, TypeLQTC:
		c.TC.Block = c.Block.Append(nil)
		return c.TC.Append(nil, m.Type)
	case TypeMID:
		return AppendAddrs(nil, c.Aliases)
	case TypeHNA:
		for _, n := range c.Networks {
			body = AppendAddr(AppendAddr(body, n.Addr), n.Mask)
		}
		return body
	case TypeBuckets:
		return c.Block.Append(nil)
	}
	return m.Body
}

func (c *contents) decodePacket(f Family, packet []byte) error {
	_, rest, err := DecodePacket(packet)
	for err == nil && len(rest) > 0 {
		var m Message
		if m, rest, err = NextMessage(f, rest); err == nil {
			err = c.decode(f, m)
		}
	}
	return err
}

// fullPacket holds a message of each type, with every kind of item in its blocks.
func fullPacket(addr netip.Addr) []byte {
	addrs, edges := []netip.Addr{addr}, []Edge{{Addr: addr, Quality: Quality{1, 2}}}
	c := contents{
		Hello:   Hello{Links: []HelloLink{{Addr: addr, Link: LinkSymmetric}, {Addr: addr, Link: LinkLost}}},
		TC:      TC{Edges: edges},
		Aliases: addrs, Networks: []Network{{addr, addr}},
		Block: Block{
			TopologyDigest: 1, RecordDigest: 2, Router: []byte("r"), Relays: addrs, Probes: addrs,
			Summary: Summary{To: addr, Slices: []uint32{3}},
			Adverts: []Advert{{Originator: addr, Edges: edges, Claims: []Claim{{Prefix: netip.PrefixFrom(addr, 8)}}}},
			Buckets: []Bucket{{Origin: addr, Code: 1, Fragments: 2, HopLimit: 1, Payload: bytes.Repeat([]byte("x"), 3)}},
		},
	}
	var messages []byte
	for _, kind := range []Type{TypeHello, TypeLQHello, TypeTC, TypeLQTC, TypeMID, TypeHNA, TypeBuckets} {
		m := Message{Header: Header{Type: kind, Originator: addr}}
		m.Body = c.encode(FamilyOf(addr), m)
		messages = m.Append(messages)
	}
	return AppendPacket(nil, 1, messages)
}

func TestDecodingDoesNotAllocate(t *testing.T) {
	for _, addr := range []netip.Addr{netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("fd00::1")} {
		var c contents
		packet := fullPacket(addr)
		allocations := testing.AllocsPerRun(10, func() {
			if err := c.decodePacket(FamilyOf(addr), packet); err != nil {
				t.Fatal(err)
			}
			c.Networks[0].Prefix()
		})
		if allocations != 0 {
			t.Errorf("%v: %v allocations per packet", addr, allocations)
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	var c contents
	packet := fullPacket(netip.MustParseAddr("10.0.0.1"))
	b.SetBytes(int64(len(packet)))
	for b.Loop() {
		if err := c.decodePacket(IPv4, packet); err != nil {
			b.Fatal(err)
		}
	}
}
