package records

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"net/netip"

	"github.com/olsrd-go/olsrd-go/buckets/internal/codec"
)

const (
	sealPurpose = "records 1"
	// MaxCertificate bounds a certificate on the wire.
	MaxCertificate = 8 << 10
	maxSignature   = 72
)

// seal is an origin's signature on one state of its whole table. So it covers
// what is absent too, and any holder can pass it on. It never changes.
type seal struct {
	// certificate is left out of a flood if the last one had it.
	certificate []byte
	// lives orders sealed tables. A life cannot: strangers can drive it round its circle.
	lives     uint64
	signature []byte
	// contents is worked out by each holder.
	contents [sha256.Size]byte
}

func contents(entries []*entry) [sha256.Size]byte {
	h := sha256.New()
	for _, e := range entries {
		if e.hash == nil {
			e.hash = new(sha256.Sum256(append(e.appendHeader(nil), e.value...)))
		}
		h.Write(e.hash[:])
	}
	return [sha256.Size]byte(h.Sum(nil))
}

// message is what the origin signs.
func (z *seal) message(p position) []byte {
	p.tag = 0
	b := binary.AppendUvarint(p.append(nil), z.lives)
	return append(append(b, z.contents[:]...), z.certificate...)
}

// tag needs no key, so even a node that trusts nobody cannot be given other
// records under a real position.
func (z *seal) tag(p position) uint64 {
	sum := sha256.Sum256(codec.AppendBytes(z.message(p), z.signature))
	return binary.BigEndian.Uint64(sum[:]) | 1
}

func (z *seal) append(b []byte) []byte {
	return codec.AppendBytes(codec.AppendBytes(binary.AppendUvarint(b, z.lives), z.certificate), z.signature)
}

func readSeal(r *codec.Reader) *seal {
	z := &seal{lives: r.Varint(), certificate: bytes.Clone(r.Bytes()), signature: bytes.Clone(r.Bytes())}
	r.Require(len(z.certificate) <= MaxCertificate && len(z.signature) <= maxSignature)
	return z
}

// outranks compares two sealed tables of one origin.
func (t *table) outranks(u *table) bool {
	return cmp.Or(cmp.Compare(t.seal.lives, u.seal.lives), cmp.Compare(t.life, u.life),
		cmp.Compare(t.version, u.version), cmp.Compare(t.tag, u.tag)) > 0
}

// bare is the table without its entries.
func (t *table) bare() *table { return &table{head: t.head, seal: t.seal, signer: t.signer} }

// receipt shows an origin a seal of its own, without the table.
func (t *table) receipt(origin netip.Addr) []byte {
	return append(t.seal.append(position{origin, t.head}.append([]byte{typeReceipt})), t.seal.contents[:]...)
}

func readReceipt(r *codec.Reader) (position, *seal) {
	p, z, sum := readPosition(r), readSeal(r), r.Rest()
	r.Require(copy(z.contents[:], sum) == len(z.contents) && len(sum) == len(z.contents))
	return p, z
}

// sealed returns this node's table as others get it. Signing waits until then,
// so that a burst of changes costs one signature.
func (s *Store) sealed() *table {
	if o := &s.own; o.seal == nil && o.signer != nil && o.life != 0 {
		p := position{o.addr, o.head}
		o.seal = &seal{certificate: o.signer.Certificate, lives: o.lives, contents: contents(o.entries)}
		o.seal.signature = s.trust.Credential.Sign(sealPurpose, o.seal.message(p))
		o.tag = o.seal.tag(p)
	}
	return &s.own.table
}

func (t *table) unseal() { t.seal, t.tag = nil, 0 }
