package records

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"testing"

	"github.com/olsrd-go/olsrd-go/buckets/internal/codec"
	"github.com/olsrd-go/olsrd-go/internal/sample"
)

var samplePosition = position{netip.MustParseAddr("10.0.0.1"), head{life: 2<<32 | 3, version: 400, tag: 5}}

// open reads all of a message but its type.
func open[T any](t *testing.T, name string, today []byte, read func(*codec.Reader) T) (got T, err error) {
	t.Helper()
	r := codec.NewReader(samplePosition.origin, sample.Sent(t, name, today)[1:])
	if got = read(r); !r.OK() || r.More() {
		err = fmt.Errorf("%s is malformed", name)
	}
	return got, err
}

func TestStoredSampleOfDeltas(t *testing.T) {
	first, last := newEntry(name{300, "a"}, []byte("1"), 200), newEntry(name{301, "b"}, []byte("2"), 400)
	chunk := delta{position: samplePosition, from: 9, entries: []*entry{first}, partial: true}
	chunk.version = first.version
	rest := delta{
		position: samplePosition, from: first.version, entries: []*entry{last}, dead: []span{{0, 2}, {6, 199}},
		sum: checksum([]*entry{first, last}), seal: &seal{certificate: []byte("certificate"), lives: 7, signature: []byte("signature")},
	}
	got, err := open(t, "v1/deltas.hex", rest.append(chunk.append([]byte{typeDeltas})), func(r *codec.Reader) []delta { return readAll(r, readDelta) })
	sample.Opened(t, []delta{chunk, rest}, got, err)
}

func TestStoredSampleOfPositions(t *testing.T) {
	want := []position{samplePosition, {origin: samplePosition.origin.Next()}}
	for name, typ := range map[string]byte{"v1/offer.hex": typeOffer, "v1/request.hex": typeRequest, "v1/solicit.hex": typeSolicit} {
		got, err := open(t, name, encodePositions(typ, want...), func(r *codec.Reader) []position { return readAll(r, readPosition) })
		sample.Opened(t, want, got, err)
	}
}

func TestStoredSampleOfAReceipt(t *testing.T) {
	sum := contents([]*entry{newEntry(name{300, "a"}, []byte("1"), 200)})
	want := &table{head: samplePosition.head, seal: &seal{[]byte("certificate"), 7, []byte("signature"), sum}}
	got, err := open(t, "v1/receipt.hex", want.receipt(samplePosition.origin), func(r *codec.Reader) *table {
		p, z := readReceipt(r)
		r.Require(p.origin == samplePosition.origin)
		return &table{head: p.head, seal: z}
	})
	sample.Opened(t, want, got, err)
}

func TestStoredSampleOfSlices(t *testing.T) {
	var positions []position
	for p := samplePosition; len(positions) < 9; p.origin = p.origin.Next() {
		positions = append(positions, p)
	}
	message := []byte{typeSlices}
	for _, digest := range slice(positions, 3) {
		message = binary.BigEndian.AppendUint32(message, digest)
	}
	sample.Sent(t, "v1/slices.hex", message)
}
