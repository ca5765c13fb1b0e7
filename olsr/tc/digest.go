package tc

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	originatorsPerSlice = 6
	maxSlices           = 256
	// While a mesh forms, what is unreachable now will not be for long.
	youth = 5 * time.Second
)

// Digest sums up the reachable originators, and is never zero. It leaves out the
// others because neighbours forget those at different times.
func (d *Database) Digest() uint32 {
	d.explore()
	return max(d.digest, 1)
}

// Summarize returns the digests of a suitable number of slices.
func (d *Database) Summarize(now time.Duration) []uint32 {
	return d.summarize(now, min(len(d.ordered)/originatorsPerSlice+1, maxSlices))
}

// Differing returns the originators in the slices that differ from a neighbour's,
// slice by slice, so that each packet that arrives settles some.
func (d *Database) Differing(now time.Duration, theirs []uint32) (differing []*Originator) {
	ours := d.summarize(now, len(theirs))
	for _, o := range d.ordered {
		if i := sliceOf(o.Addr, len(ours)); ours[i] != theirs[i] && o.isShared(now) {
			differing = append(differing, o)
		}
	}
	slices.SortStableFunc(differing, func(a, b *Originator) int {
		return cmp.Compare(sliceOf(a.Addr, len(ours)), sliceOf(b.Addr, len(ours)))
	})
	return differing
}

func (d *Database) summarize(now time.Duration, count int) []uint32 {
	d.explore()
	digests := make([]uint32, count)
	for _, o := range d.ordered {
		if o.isShared(now) {
			digests[sliceOf(o.Addr, count)] ^= o.digest
		}
	}
	return digests
}

func (o *Originator) isShared(now time.Duration) bool {
	return (o.reachable || now-o.changed < youth) && (o.hasTC || len(o.Claims) > 0)
}

// sliceOf goes by the last four bytes of an address.
func sliceOf(addr netip.Addr, count int) uint32 {
	b := addr.As16()
	return mix(binary.BigEndian.Uint32(b[12:])) % uint32(count)
}

// hash is zero for an originator that advertises nothing, as it is for one that
// is unknown.
func (o *Originator) hash() uint32 {
	b := wire.AppendAddr(make([]byte, 0, 128), o.Addr)
	bare := len(b)
	if len(o.Edges) > 0 {
		b = binary.BigEndian.AppendUint16(b, o.ANSN)
	}
	for _, e := range o.Edges {
		b = append(wire.AppendAddr(b, e.Addr), e.Quality[:]...)
	}
	for _, c := range o.Claims {
		if !c.Withdrawn {
			b = append(wire.AppendAddr(b, c.Prefix.Addr()), byte(c.Prefix.Bits()), bit(c.Alias))
		}
	}
	if len(b) == bare {
		return 0
	}
	return mix(crc32.ChecksumIEEE(b))
}

// mix breaks the linearity of a CRC, under which like changes to two originators
// would cancel in a digest.
func mix(x uint32) uint32 {
	const golden = 0x9e3779b1
	x = (x ^ x>>16) * golden
	x = (x ^ x>>16) * golden
	return x ^ x>>16
}
