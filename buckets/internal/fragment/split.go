// Package fragment splits payloads into buckets and joins them again, at most
// once each, whatever the order and however often the buckets arrive.
package fragment

import "github.com/olsrd-go/olsrd-go/olsr/wire"

const (
	// MaxMessage is the largest payload that is ever reassembled.
	MaxMessage = 384 << 10
	// MaxFragments is the most fragments in one payload.
	MaxFragments = 4096
)

// Split cuts a bucket into fragments of at most size bytes, which share its payload.
func Split(whole wire.Bucket, size int) []wire.Bucket {
	if len(whole.Payload) <= size {
		return []wire.Bucket{whole}
	}
	parts := make([]wire.Bucket, (len(whole.Payload)+size-1)/size)
	for i := range parts {
		parts[i] = whole
		parts[i].Fragment, parts[i].Fragments = uint16(i), uint16(len(parts))
		parts[i].Payload = whole.Payload[i*size : min((i+1)*size, len(whole.Payload))]
	}
	return parts
}

// Bitmap has a bit for each fragment, from the lowest bit of its first byte.
type Bitmap []byte

// Has reports whether the bit of fragment i is set.
func (m Bitmap) Has(i int) bool { return i/8 < len(m) && m[i/8]&(1<<(i%8)) != 0 }

// Count is how many of the first n bits are set.
func (m Bitmap) Count(n int) (set int) {
	for i := range n {
		if m.Has(i) {
			set++
		}
	}
	return set
}
