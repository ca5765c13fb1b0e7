package records

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"net/netip"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/olsrd-go/olsrd-go/buckets/internal/codec"
)

// Bounds of one record, in bytes.
const (
	MaxKey   = 512
	MaxValue = 64 << 10
	// EntryCost is charged against the limits beside key and value.
	EntryCost = 96
)

// Record is a keyed value that belongs to the node that put it.
type Record struct {
	// Origin is zero for this node's records while it has never had an address.
	Origin  netip.Addr
	Service uint16
	Key     string
	// Value must not be changed.
	Value []byte
}

// Change is a record that is new, has a new value, or is gone.
type Change struct {
	Record
	Deleted bool
}

// ValidKey reports whether a record may have this key.
func ValidKey(key string) bool { return key != "" && len(key) <= MaxKey && utf8.ValidString(key) }

type name struct {
	service uint16
	key     string
}

func (n name) compare(m name) int {
	return cmp.Or(cmp.Compare(n.service, m.service), strings.Compare(n.key, m.key))
}

type entry struct {
	name
	value   []byte
	version uint64
	sum     uint32

	// These are known to the origin alone.
	permanent bool
	expires   time.Duration
}

func newEntry(n name, value []byte, version uint64) *entry {
	e := &entry{name: n, value: value, version: version, expires: never}
	e.sum = crc32.Update(crc32.ChecksumIEEE(e.appendHeader(nil)), crc32.IEEETable, value)
	return e
}

// appendHeader appends all of the entry's encoding but the bytes of its value.
func (e *entry) appendHeader(b []byte) []byte {
	b = binary.AppendUvarint(b, e.version)
	b = binary.BigEndian.AppendUint16(b, e.service)
	b = codec.AppendBytes(b, e.key)
	return binary.AppendUvarint(b, uint64(len(e.value)))
}

func (e *entry) cost() int { return len(e.key) + len(e.value) + EntryCost }

func (e *entry) change(origin netip.Addr) Change {
	return Change{Record: Record{origin, e.service, e.key, e.value}}
}

func (e *entry) deletion(origin netip.Addr) Change {
	return Change{Record: Record{Origin: origin, Service: e.service, Key: e.key}, Deleted: true}
}

// table is an origin's records at one version, sorted by name.
type table struct {
	head
	entries []*entry
}

func (t *table) find(n name) (int, bool) {
	return slices.BinarySearchFunc(t.entries, n, func(e *entry, n name) int { return e.compare(n) })
}

func cost(entries []*entry) (size int) {
	for _, e := range entries {
		size += e.cost()
	}
	return size
}

func checksum(entries []*entry) (sum uint32) {
	for _, e := range entries {
		sum += e.sum
	}
	return sum
}
