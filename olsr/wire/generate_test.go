package wire

import (
	"net/netip"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"
)

// diff treats nil and empty slices alike, since decoders reuse storage.
func diff(want, got any) string {
	return cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}))
}

// generator draws values that can be sent in one family.
type generator struct {
	t      *rapid.T
	family Family
}

func newGenerator(t *rapid.T) generator {
	return generator{t, rapid.SampledFrom([]Family{IPv4, IPv6}).Draw(t, "family")}
}

func (g generator) bool() bool            { return rapid.Bool().Draw(g.t, "bool") }
func (g generator) uint8() uint8          { return rapid.Uint8().Draw(g.t, "uint8") }
func (g generator) uint16() uint16        { return rapid.Uint16().Draw(g.t, "uint16") }
func (g generator) uint32() uint32        { return rapid.Uint32().Draw(g.t, "uint32") }
func (g generator) int(low, high int) int { return rapid.IntRange(low, high).Draw(g.t, "int") }

func (g generator) bytes(n int) []byte {
	return rapid.SliceOfN(rapid.Byte(), n, n).Draw(g.t, "bytes")
}

func several[T any](g generator, most int, one func() T) (list []T) {
	for range g.int(0, most) {
		list = append(list, one())
	}
	return list
}

// addr is a unicast address, which never starts like a block.
func (g generator) addr() netip.Addr {
	b := g.bytes(g.family.AddrSize())
	b[0] = min(b[0], blockMarker-1)
	return g.family.Addr(b)
}

func (g generator) prefix() netip.Prefix {
	return netip.PrefixFrom(g.addr(), g.int(0, 8*g.family.AddrSize())).Masked()
}

func (g generator) edge(t Type) Edge {
	e := Edge{Addr: g.addr()}
	if t == TypeLQHello || t == TypeLQTC {
		e.Quality = Quality(g.bytes(4))
	}
	return e
}

func (g generator) header() Header {
	return Header{
		Originator: g.addr(), Sequence: g.uint16(), Type: Type(g.uint8()),
		Validity: Interval(g.uint8()), TTL: g.uint8(), Hops: g.uint8(),
	}
}

func (g generator) bucket() Bucket {
	b := Bucket{
		// Sizes on both sides of where an item's length takes a second byte.
		Payload: g.bytes(g.int(0, 140)), Sequence: g.uint32(), Service: g.uint16(), Code: g.uint16(),
		HopLimit: uint8(g.int(1, 255)), Priority: Priority(g.int(0, int(Platinum))), Kind: g.uint8(),
	}
	if g.bool() {
		b.Origin, b.Hops = g.addr(), g.uint8()
	}
	if g.bool() {
		b.Fragments = uint16(g.int(1, 65535))
		b.Fragment = uint16(g.int(0, int(b.Fragments)-1))
	}
	return b
}

func (g generator) claim() Claim {
	c := Claim{
		Prefix: g.prefix(), Alias: g.bool(),
		Age: time.Duration(g.uint16()) * ageUnit, Remaining: time.Duration(g.uint16()) * time.Second,
	}
	if c.Alias {
		c.Prefix = netip.PrefixFrom(g.addr(), 8*g.family.AddrSize())
	}
	return c
}

func (g generator) advert() Advert {
	return Advert{
		Originator: g.addr(), ANSN: g.uint16(), Sequence: g.uint16(), Validity: Interval(g.uint8()),
		Remaining: time.Duration(g.uint16()) * time.Second, Whole: g.bool(),
		Edges:  several(g, 20, func() Edge { return g.edge(TypeLQTC) }),
		Claims: several(g, 3, g.claim),
	}
}

func (g generator) block() Block {
	k := Block{
		TopologyDigest: g.uint32(), RecordDigest: g.uint32(), Router: g.bytes(g.int(0, 8)),
		Relays: several(g, 3, g.addr), Probes: several(g, 3, g.addr),
		Adverts: several(g, 2, g.advert), Buckets: several(g, 3, g.bucket),
	}
	if digests := several(g, 4, g.uint32); len(digests) > 0 {
		k.Summary = Summary{To: g.addr(), Slices: digests}
	}
	return k
}

// encodedBlock is a block's encoding, or nil.
func (g generator) encodedBlock() []byte {
	if g.bool() {
		return nil
	}
	k := g.block()
	return k.Append(nil)
}
