package records

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"hash/crc32"
	"net/netip"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/olsrd-go/olsrd-go/buckets/internal/codec"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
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
	// Signer is nil unless the record is verified.
	Signer *pki.Identity
}

// Change is a record that is new, has a new value or signer, or is gone.
type Change struct {
	Record
	Deleted bool
	// WasVerified is set if the record existed before, and was verified.
	WasVerified bool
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
	hash    *[sha256.Size]byte // once a seal has needed it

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

func (e *entry) change(origin netip.Addr, signer *pki.Identity, wasVerified bool) Change {
	return Change{Record: Record{origin, e.service, e.key, e.value, signer}, WasVerified: wasVerified}
}

func (e *entry) deletion(origin netip.Addr, signer *pki.Identity) Change {
	return Change{Record: Record{Origin: origin, Service: e.service, Key: e.key, Signer: signer}, Deleted: true, WasVerified: signer != nil}
}

// table is an origin's records at one version, sorted by name.
type table struct {
	head
	entries []*entry
	seal    *seal
	// signer is nil unless the seal is verified.
	signer *pki.Identity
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

// report tells the host how two tables differ.
func (s *Store) report(origin netip.Addr, before, after *table) {
	verified := before.signer != nil
	sameSigner := verified == (after.signer != nil) && (!verified || slices.Equal(before.signer.Names, after.signer.Names))
	for was, is := before.entries, after.entries; len(was) > 0 || len(is) > 0; {
		switch {
		case len(is) == 0 || len(was) > 0 && was[0].compare(is[0].name) < 0:
			s.host.Changed(was[0].deletion(origin, before.signer))
			was = was[1:]
		case len(was) == 0 || was[0].name != is[0].name:
			s.host.Changed(is[0].change(origin, after.signer, false))
			is = is[1:]
		default:
			if !sameSigner || was[0] != is[0] && !bytes.Equal(was[0].value, is[0].value) {
				s.host.Changed(is[0].change(origin, after.signer, verified))
			}
			was, is = was[1:], is[1:]
		}
	}
}
