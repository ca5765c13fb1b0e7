package wire

import (
	"encoding/binary"
	"net/netip"
	"time"
)

// Priority is a bucket's class of service.
type Priority uint8

// The classes, from the most patient.
const (
	Normal Priority = iota
	Bronze
	Silver
	Gold
	Platinum
)

var priorities = [...]struct {
	name        string
	waitDivisor time.Duration
}{{"normal", 1}, {"bronze", 2}, {"silver", 4}, {"gold", 10}, {"platinum", 20}}

func (p Priority) String() string { return priorities[p].name }

// LongestWait is how long a node may hold a bucket for a message that it sends
// once per interval.
func (p Priority) LongestWait(interval time.Duration) time.Duration {
	return interval / priorities[p].waitDivisor
}

// NoHopLimit lets a bucket cross the whole mesh.
const NoHopLimit = 255

// Bucket is one unit of a service's data, or one fragment of it.
type Bucket struct {
	// Origin is the zero address if the bucket comes from the message's originator.
	Origin   netip.Addr
	Payload  []byte
	Sequence uint32
	Service  uint16
	Code     uint16
	// Fragment counts from zero up to Fragments, which is 0 for a whole payload.
	Fragment, Fragments uint16
	// HopLimit counts from the origin.
	HopLimit uint8
	// Hops is how far the bucket had come when the message's originator took it
	// over. It is sent only with an Origin.
	Hops     uint8
	Priority Priority
	// Kind says how the payload is delivered. Zero is a plain update; the other
	// values belong to the layer above.
	Kind uint8
}

const (
	bucketPriorityMask = 0x07
	bucketHasOrigin    = 0x08
	bucketHasCode      = 0x10
	bucketFragmented   = 0x20
	bucketFixedSize    = 9
)

// MaxBucketPayload is the largest payload that fits a packet of the given size
// wherever the bucket rides, after any relay has taken it over.
func (f Family) MaxBucketPayload(packetSize int) int {
	const longItemHeader = 3
	room := (packetSize-PacketHeaderSize)&^3 - f.HeaderSize() - BlockHeaderSize
	return room - longItemHeader - bucketFixedSize - (f.AddrSize() + 1) - 2 - 4
}

// Size is what the bucket adds to a block.
func (k *Bucket) Size() int { return itemSize(k.bodySize()) }

func (k *Bucket) bodySize() int {
	size := bucketFixedSize + len(k.Payload)
	if k.Origin.IsValid() {
		size += k.Origin.BitLen()/8 + 1
	}
	if k.Code != 0 {
		size += 2
	}
	if k.Fragments != 0 {
		size += 4
	}
	return size
}

func (k *Bucket) append(b []byte) []byte {
	b = appendItemHeader(b, itemBucket, k.bodySize())
	flags := len(b)
	b = append(b, byte(k.Priority), k.Kind, k.HopLimit)
	b = binary.BigEndian.AppendUint16(b, k.Service)
	b = binary.BigEndian.AppendUint32(b, k.Sequence)
	if k.Origin.IsValid() {
		b[flags] |= bucketHasOrigin
		b = append(AppendAddr(b, k.Origin), k.Hops)
	}
	if k.Code != 0 {
		b[flags] |= bucketHasCode
		b = binary.BigEndian.AppendUint16(b, k.Code)
	}
	if k.Fragments != 0 {
		b[flags] |= bucketFragmented
		b = binary.BigEndian.AppendUint16(b, k.Fragment)
		b = binary.BigEndian.AppendUint16(b, k.Fragments)
	}
	return append(b, k.Payload...)
}

func (k *Bucket) decode(r *reader) (valid bool) {
	flags := r.uint8()
	*k = Bucket{
		Priority: Priority(flags & bucketPriorityMask),
		Kind:     r.uint8(),
		HopLimit: r.uint8(),
		Service:  r.uint16(),
		Sequence: r.uint32(),
	}
	if flags&bucketHasOrigin != 0 {
		k.Origin, k.Hops = r.addr(), r.uint8()
	}
	if flags&bucketHasCode != 0 {
		k.Code = r.uint16()
	}
	if flags&bucketFragmented != 0 {
		if k.Fragment, k.Fragments = r.uint16(), r.uint16(); k.Fragment >= k.Fragments {
			return false
		}
	}
	k.Payload = r.rest
	return k.Priority <= Platinum && k.HopLimit > 0
}
