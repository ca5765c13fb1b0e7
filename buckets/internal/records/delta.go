package records

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/buckets/internal/codec"
)

// chunkSize is the size past which a delta is cut, and a reply ends.
const chunkSize = 32 << 10

// delta takes a table from any version since `from` to that of its position.
//
// There are no tombstones. Each record has a version of its own, so a delta can
// name the dead by number, and any holder can tell them: all that it lacks.
type delta struct {
	position
	from uint64
	// entries are all the live ones with a version above from, sorted by that.
	entries []*entry
	// partial is set if this is a chunk of a longer delta. It then has none
	// of the following fields, and its position names no state.
	partial bool
	// dead are versions up to from that are no longer live, in order.
	dead []span
	// sum is the checksum of the resulting table.
	sum uint32
	// seal is present if the position has a tag.
	seal *seal
}

// span is the versions above after, up to and including last.
type span struct{ after, last uint64 }

func (d *delta) kills(version uint64) bool {
	i, _ := slices.BinarySearchFunc(d.dead, version, func(s span, v uint64) int { return cmp.Compare(s.last, v) })
	return version > d.from || i < len(d.dead) && d.dead[i].after < version
}

// since returns the delta from a version to the present, in chunks.
func (t *table) since(origin netip.Addr, from uint64, dead []span) []delta {
	fresh := slices.DeleteFunc(slices.Clone(t.entries), func(e *entry) bool { return e.version <= from })
	slices.SortFunc(fresh, func(a, b *entry) int { return cmp.Compare(a.version, b.version) })

	var chunks []delta
	start, size := 0, 0
	for i, e := range fresh {
		if size += len(e.key) + len(e.value) + 8; size >= chunkSize && i < len(fresh)-1 {
			to := position{origin, head{t.life, e.version, t.tag}}
			chunks = append(chunks, delta{position: to, from: from, entries: fresh[start : i+1], partial: true})
			from, start, size = e.version, i+1, 0
		}
	}
	last := delta{position: position{origin, t.head}, from: from, entries: fresh[start:], dead: dead, sum: checksum(t.entries), seal: t.seal}
	return append(chunks, last)
}

// gaps returns all versions up to last that no entry has.
func (t *table) gaps(last uint64) (dead []span) {
	var live []uint64
	for _, e := range t.entries {
		if e.version <= last {
			live = append(live, e.version)
		}
	}
	slices.Sort(live)
	var after uint64
	for _, v := range live {
		if v > after+1 {
			dead = append(dead, span{after, v - 1})
		}
		after = v
	}
	if last > after {
		dead = append(dead, span{after, last})
	}
	return dead
}

// spans returns the given versions as spans. It sorts them.
func spans(versions []uint64) (list []span) {
	slices.Sort(versions)
	for _, v := range versions {
		if n := len(list); n > 0 && list[n-1].last == v-1 {
			list[n-1].last = v
		} else {
			list = append(list, span{v - 1, v})
		}
	}
	return list
}

// apply returns the table that results, and whether it is the one that was sent.
func (d *delta) apply(base *table) (*table, bool) {
	result := make([]*entry, 0, len(base.entries)+len(d.entries))
	for _, e := range base.entries {
		if !d.kills(e.version) {
			result = append(result, e)
		}
	}
	result = append(result, d.entries...)
	slices.SortFunc(result, func(a, b *entry) int { return a.compare(b.name) })
	all := len(result)
	result = slices.CompactFunc(result, func(a, b *entry) bool { return a.name == b.name })
	t := &table{head: d.head, entries: result}
	if d.seal != nil {
		t.seal = &seal{d.seal.certificate, d.seal.lives, d.seal.signature, contents(result)}
		if len(t.seal.certificate) == 0 && base.seal != nil {
			t.seal.certificate = base.seal.certificate
		}
	}
	return t, len(result) == all && checksum(result) == d.sum && (t.seal == nil || t.seal.tag(d.position) == d.tag)
}

// extend joins a chunk and a delta that starts within it. They may stem from
// different versions of the table; the checksum tells if that matters.
func (d *delta) extend(next delta) delta {
	kept := slices.DeleteFunc(slices.Clone(d.entries), func(e *entry) bool { return next.kills(e.version) })
	next.from, next.entries = d.from, append(kept, next.entries...)
	return next
}

const flagPartial = 1

func (d *delta) append(b []byte) []byte {
	var flags byte
	if d.partial {
		flags = flagPartial
	}
	b = binary.AppendUvarint(d.position.append(append(b, flags)), d.from)
	b = binary.AppendUvarint(b, uint64(len(d.entries)))
	for _, e := range d.entries {
		b = append(e.appendHeader(b), e.value...)
	}
	if d.partial {
		return b
	}
	b = binary.AppendUvarint(b, uint64(len(d.dead)))
	var at uint64
	for _, s := range d.dead {
		b = binary.AppendUvarint(binary.AppendUvarint(b, s.after-at), s.last-s.after)
		at = s.last
	}
	if b = binary.BigEndian.AppendUint32(b, d.sum); d.seal != nil {
		b = d.seal.append(b)
	}
	return b
}

func readDelta(r *codec.Reader) delta {
	d := delta{partial: r.Uint(1)&flagPartial != 0, position: readPosition(r), from: r.Varint()}
	r.Require(d.life != 0 && d.from <= d.version)
	for n, at := r.Varint(), d.from; n > 0 && r.OK(); n-- {
		version, n, value := r.Varint(), name{uint16(r.Uint(2)), string(r.Bytes())}, r.Bytes()
		r.Require(version > at && version <= d.version && n.service != 0 && ValidKey(n.key) && len(value) <= MaxValue)
		d.entries, at = append(d.entries, newEntry(n, bytes.Clone(value), version)), version
	}
	if d.partial {
		return d
	}
	for n, at := r.Varint(), uint64(0); n > 0 && r.OK(); n-- {
		after := at + r.Varint()
		last := after + r.Varint()
		r.Require(at <= after && after < last && last <= d.from)
		d.dead, at = append(d.dead, span{after, last}), last
	}
	if d.sum = uint32(r.Uint(4)); d.tag != 0 {
		d.seal = readSeal(r)
	}
	return d
}
