package wire

import (
	"encoding/hex"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// goldenPacket pins the bytes that other nodes depend on, those of the block too.
const goldenPacket = `006c 0102
	c9 48 0028 0a000001 01 00 0007   0000 05 03   0a 00 000c 0a000002 ff800000   80 00 000c ff010004 00000000
	ca 2c 0018 0a000001 ff 00 0008   0009 ffff    0a000002 ff800000
	be 2c 0028 0a000001 ff 00 0009   ff 01 001c   01 16 3b 00 05 012c 00000006 0a000003 01 0007 0001 0002 6869`

func TestGoldenPacket(t *testing.T) {
	self, peer, quality := netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("10.0.0.2"), LayoutFF.Pack(255, 128)
	hello := Hello{Interval: 0x05, Willingness: 3, Block: new(Block).Append(nil),
		Links: []HelloLink{{Addr: peer, Quality: quality, Link: LinkSymmetric, Neighbor: NeighborMPR}}}
	tc := TC{ANSN: 9, Whole: true, Edges: []Edge{{Addr: peer, Quality: quality}}}
	block := Block{Buckets: []Bucket{{
		Priority: Gold, HopLimit: 5, Service: 300, Sequence: 6, Origin: peer.Next(), Hops: 1, Code: 7, Fragment: 1, Fragments: 2,
		Payload: []byte("hi"),
	}}}
	b := Message{Header{self, 7, TypeLQHello, 0x48, 1, 0}, hello.Append(nil, IPv4, TypeLQHello)}.Append(nil)
	b = Message{Header{self, 8, TypeLQTC, 0x2c, 255, 0}, tc.Append(nil, TypeLQTC)}.Append(b)
	b = Message{Header{self, 9, TypeBuckets, 0x2c, 255, 0}, block.Append(nil)}.Append(b)
	same(t, unhex(t, goldenPacket), AppendPacket(nil, 0x0102, b), nil)
}

func TestIntervalsAsOlsrdEncodesThem(t *testing.T) {
	for _, v := range []struct {
		seconds, readsAs float64
		code             Interval
	}{
		{0.5, 0.5, 0x03}, {2, 2, 0x05}, {5, 5, 0x46}, {6, 6, 0x86}, {15, 15, 0xe7}, {20, 20, 0x48},
		{300, 288, 0x2c}, {1800, 1792, 0xce}, {3968, 3968, 0xff}, {1e6, 3968, 0xff}, {0, 0.0625, 0x00},
	} {
		if got := IntervalOf(time.Duration(v.seconds * float64(time.Second))); got != v.code || got.Duration().Seconds() != v.readsAs {
			t.Errorf("%v s is %#x and reads as %v; want %#x and %v s", v.seconds, got, got.Duration(), v.code, v.readsAs)
		}
	}
}

func TestIntervalsRoundToTheNearestCode(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		near := Interval(rapid.Uint8().Draw(t, "code")).Duration() + time.Duration(rapid.Int64Range(-1e10, 1e10).Draw(t, "offset"))
		below, above := MinInterval, MaxInterval
		for code := range int64(256) {
			d := time.Duration((16 + code>>4) << (code & 15) * 1e9 / 256) // RFC 3626, section 18.3
			if d <= near {
				below = max(below, d)
			}
			if d >= near {
				above = min(above, d)
			}
		}
		same(t, below, IntervalOf(near).Duration(), nil)
		same(t, above, IntervalAtLeast(near).Duration(), nil)
	})
}

func TestNewerWraps(t *testing.T) {
	for _, pair := range [][2]uint16{{1, 0}, {0, 65535}, {32767, 0}, {0, 32769}} {
		if a, b := pair[0], pair[1]; !Newer(a, b) || Newer(b, a) || Newer(a, a) {
			t.Errorf("%d is newer than %d, and nothing else", a, b)
		}
	}
}

func TestLayoutsReadEachOtherAsUnusable(t *testing.T) {
	same(t, Quality{1, 2, 0, 0}, LayoutFF.Pack(1, 2), nil)
	same(t, Quality{0, 0, 1, 2}, LayoutFFEth.Pack(1, 2), nil)
	for _, layout := range []Layout{LayoutFF, LayoutFFEth} {
		lq, nlq := layout.Unpack(layout.Pack(1, 2))
		otherLQ, otherNLQ := layout.Other().Unpack(layout.Pack(1, 2))
		same(t, []uint8{1, 2, 0, 0}, []uint8{lq, nlq, otherLQ, otherNLQ}, nil)
	}
}

func TestNetworkPrefix(t *testing.T) {
	for mask, want := range map[string]string{
		"255.255.255.255": "10.1.2.3/32",
		"255.255.240.0":   "10.1.0.0/20",
		"0.7.51.52":       "0.0.0.0/0", // SmartGateway
		"255.0.255.0":     "10.0.0.0/8",
		"255.160.0.0":     "invalid Prefix",
	} {
		got, ok := Network{netip.MustParseAddr("10.1.2.3"), netip.MustParseAddr(mask)}.Prefix()
		if got.String() != want || ok != got.IsValid() {
			t.Errorf("mask %s: got %v, %v; want %s", mask, got, ok, want)
		}
	}
}

func TestMalformedPackets(t *testing.T) {
	for packet, want := range map[string]error{
		"0004 0000": ErrPacketLength,
		"0011 0000  03 00 000c 0a000001 01 00 0000":    ErrPacketLength,
		"0008 0000  03 00 0004":                        ErrMessageLength,
		"0010 0000  03 00 0000 0a000001 01 00 0000":    ErrMessageLength,
		"0010 0000  03 00 0010 0a000001 01 00 0000":    ErrMessageLength,
		"0011 0000  03 00 000d 0a000001 01 00 0000 00": ErrMessageLength,
	} {
		if err := new(contents).decodePacket(IPv4, unhex(t, packet)); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", packet, err, want)
		}
	}
}

func TestOddBodies(t *testing.T) {
	for _, tc := range []struct {
		name string
		kind Type
		body string
		want error
	}{
		{"no HELLO header", TypeHello, "", ErrTruncated},
		{"link block of size zero", TypeHello, "00000503 06000000", ErrLinkBlock},
		{"link block past the end", TypeHello, "00000503 06000008", ErrLinkBlock},
		{"half an entry", TypeLQHello, "00000503 06000008 0a000001", ErrLinkBlock},
		{"unknown link code", TypeLQHello, "00000503 86000008 0a000001", nil},
		{"no TC header", TypeTC, "", ErrTruncated},
		{"half an edge", TypeLQTC, "0001ffff 0a000001", ErrTruncated},
		{"network without mask", TypeHNA, "0a000000", ErrTruncated},
		{"no marker", TypeBuckets, "00010004", ErrBlock},
		{"later version", TypeBuckets, "ff020004", ErrBlockVersion},
		{"block past the end", TypeBuckets, "ff010008", ErrBlock},
		{"item past the end", TypeBuckets, "ff010008 0203 0000", ErrBlock},
		{"short item", TypeBuckets, "ff010008 0202 0000", ErrBlock},
		{"unknown item", TypeBuckets, "ff010008 7f02 0000", nil},
		{"unknown priority", TypeBuckets, "ff01000f 0109 05 00 01 0001 00000001", ErrBlock},
		{"hop limit of zero", TypeBuckets, "ff01000f 0109 00 00 00 0001 00000001", ErrBlock},
		{"fragment past the last", TypeBuckets, "ff010013 010d 20 00 01 0001 00000001 0002 0002", ErrBlock},
	} {
		var c contents
		err := c.decode(IPv4, Message{Header: Header{Type: tc.kind}, Body: unhex(t, tc.body)})
		if !errors.Is(err, tc.want) || len(c.Hello.Links) > 0 {
			t.Errorf("%s: got %v and links %v; want %v", tc.name, err, c.Hello.Links, tc.want)
		}
	}
}
