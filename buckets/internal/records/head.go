package records

import (
	"crypto/sha256"
	"encoding/binary"
	"net/netip"

	"github.com/olsrd-go/olsrd-go/buckets/internal/codec"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// head names one state of an origin's records. The zero head names none.
type head struct {
	life life
	// version counts the changes in this life.
	version uint64
	// tag is 0, or a hash of the table and its seal. It keeps a forgery from
	// passing for the real table of the same version.
	tag uint64
}

// life has a generation in its upper half, which grows with each start of the
// origin. Its random lower half tells apart two starts that got the same one.
type life uint64

func (l life) generation() uint32 { return uint32(l >> 32) }

// after compares as RFC 1982 does, so that no life is too great to outdo.
func (l life) after(m life) bool { return l != 0 && (m == 0 || int64(l-m) > 0) }

func (h head) after(g head) bool {
	return h.life.after(g.life) || h.life == g.life && h.version > g.version
}

// hides reports whether a node that holds h, and trusts nobody, would never take g.
func (h head) hides(g head) bool { return h != g && !g.after(h) }

// position is a head and its origin.
type position struct {
	origin netip.Addr
	head
}

func (p position) append(b []byte) []byte {
	b = binary.BigEndian.AppendUint64(wire.AppendAddr(b, p.origin), uint64(p.life))
	return binary.AppendUvarint(binary.AppendUvarint(b, p.version), p.tag)
}

func readPosition(r *codec.Reader) position {
	p := position{r.Addr(), head{life(r.Uint(8)), r.Varint(), r.Varint()}}
	r.Require(p.life != 0 || p.head == head{})
	return p
}

// digest is the position's share in a digest, which is the XOR of all shares. A
// CRC would not do: it is linear, so two origins' steps could cancel out.
func (p position) digest() uint32 {
	sum := sha256.Sum256(p.append(nil))
	return binary.BigEndian.Uint32(sum[:])
}
