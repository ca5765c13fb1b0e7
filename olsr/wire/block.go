package wire

import (
	"encoding/binary"
	"math/bits"
	"net/netip"
	"slices"
)

// BlockVersion changes only when a block can no longer be read as before. New
// kinds of item need no new version, because receivers skip those.
const BlockVersion = 1

// BlockHeaderSize is the size of a block's marker, version and length.
const BlockHeaderSize = 4

// blockMarker starts no unicast address, so it ends the edges of a TC.
const blockMarker = 0xff

const (
	itemBucket = iota + 1
	itemTopologyDigest
	itemRecordDigest
	itemRouter
	itemRelays
	itemProbes
	itemSummary
	itemAdvert
)

// Block is all that olsrd-go adds to OLSR. It has one format wherever it rides:
// in a HELLO, behind the edges of a TC, or as the body of a [TypeBuckets]
// message. Zero fields take no room. All but Buckets are for neighbours only.
type Block struct {
	// TopologyDigest and RecordDigest differ between neighbours if one of them
	// has missed something.
	TopologyDigest, RecordDigest uint32
	// Router names the sender's routing algorithm, unless that is the default.
	Router []byte
	// Relays are asked to take over the buckets that may go further than one hop.
	Relays []netip.Addr
	// Probes are interface addresses from which the sender wants a sign of life.
	Probes []netip.Addr
	// Summary asks a neighbour for what the sender's topology lacks.
	Summary Summary
	// Adverts answer a Summary.
	Adverts []Advert
	Buckets []Bucket
}

// Summary is a topology digest, split by originator into slices.
type Summary struct {
	// To is the main address of the neighbour that is asked.
	To     netip.Addr
	Slices []uint32
}

// Reset empties the block and keeps its storage.
func (k *Block) Reset() {
	*k = Block{
		Relays:  k.Relays[:0],
		Probes:  k.Probes[:0],
		Summary: Summary{Slices: k.Summary.Slices[:0]},
		Adverts: k.Adverts[:0],
		Buckets: k.Buckets[:0],
	}
}

// Decode fills k from b, ignoring any padding after the block.
func (k *Block) Decode(f Family, b []byte) error {
	k.Reset()
	if len(b) < BlockHeaderSize || b[0] != blockMarker {
		return ErrBlock
	}
	if b[1] != BlockVersion {
		return ErrBlockVersion
	}
	size := int(binary.BigEndian.Uint16(b[2:]))
	if size < BlockHeaderSize || size > len(b) {
		return ErrBlock
	}
	for b = b[BlockHeaderSize:size]; len(b) > 0; {
		kind := b[0]
		length, n := binary.Uvarint(b[1:])
		if n <= 0 || length > uint64(len(b)-1-n) {
			return ErrBlock
		}
		b = b[1+n:]
		r := reader{family: f, rest: b[:length:length]}
		if !k.decodeItem(kind, &r) || r.short {
			return ErrBlock
		}
		b = b[length:]
	}
	return nil
}

func (k *Block) decodeItem(kind byte, r *reader) (valid bool) {
	var err error
	switch kind {
	case itemBucket:
		return grow(&k.Buckets).decode(r)
	case itemAdvert:
		return grow(&k.Adverts).decode(r)
	case itemTopologyDigest:
		k.TopologyDigest = r.uint32()
	case itemRecordDigest:
		k.RecordDigest = r.uint32()
	case itemRouter:
		k.Router = r.rest
	case itemRelays:
		k.Relays, err = DecodeAddrs(k.Relays, r.family, r.rest)
	case itemProbes:
		k.Probes, err = DecodeAddrs(k.Probes, r.family, r.rest)
	case itemSummary:
		k.Summary = Summary{To: r.addr(), Slices: k.Summary.Slices[:0]}
		for r.more() {
			k.Summary.Slices = append(k.Summary.Slices, r.uint32())
		}
		return len(k.Summary.Slices) > 0
	}
	return err == nil
}

// grow lengthens *s by one element, whose old contents it keeps for reuse.
func grow[T Bucket | Advert](s *[]T) *T {
	*s = slices.Grow(*s, 1)[:len(*s)+1]
	return &(*s)[len(*s)-1]
}

// Append appends the block without padding.
func (k *Block) Append(b []byte) []byte {
	start := len(b)
	b = append(b, blockMarker, BlockVersion, 0, 0)
	b = appendDigest(b, itemTopologyDigest, k.TopologyDigest)
	b = appendDigest(b, itemRecordDigest, k.RecordDigest)
	if len(k.Router) > 0 {
		b = append(appendItemHeader(b, itemRouter, len(k.Router)), k.Router...)
	}
	b = appendAddrItem(b, itemRelays, k.Relays)
	b = appendAddrItem(b, itemProbes, k.Probes)
	if s := k.Summary; len(s.Slices) > 0 {
		b = AppendAddr(appendItemHeader(b, itemSummary, s.To.BitLen()/8+4*len(s.Slices)), s.To)
		for _, digest := range s.Slices {
			b = binary.BigEndian.AppendUint32(b, digest)
		}
	}
	for i := range k.Adverts {
		b = k.Adverts[i].append(b)
	}
	for i := range k.Buckets {
		b = k.Buckets[i].append(b)
	}
	binary.BigEndian.PutUint16(b[start+2:], uint16(len(b)-start))
	return b
}

func appendDigest(b []byte, kind byte, digest uint32) []byte {
	if digest == 0 {
		return b
	}
	return binary.BigEndian.AppendUint32(appendItemHeader(b, kind, 4), digest)
}

func appendAddrItem(b []byte, kind byte, addrs []netip.Addr) []byte {
	if len(addrs) == 0 {
		return b
	}
	return AppendAddrs(appendItemHeader(b, kind, len(addrs)*addrs[0].BitLen()/8), addrs)
}

func appendItemHeader(b []byte, kind byte, bodySize int) []byte {
	return binary.AppendUvarint(append(b, kind), uint64(bodySize))
}

func itemSize(bodySize int) int {
	lengthSize := (bits.Len(uint(bodySize)|1) + 6) / 7
	return 1 + lengthSize + bodySize
}
