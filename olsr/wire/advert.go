package wire

import (
	"encoding/binary"
	"iter"
	"math"
	"net/netip"
	"time"
)

// Advert is what a node holds of one originator's TC, MID and HNA messages,
// passed on to a neighbour that missed them.
type Advert struct {
	Originator netip.Addr
	// ANSN, Sequence and Validity are those of the originator's latest TC.
	ANSN, Sequence uint16
	Validity       Interval
	// Remaining is how long the edges stay valid; zero if no TC is held.
	Remaining time.Duration
	// Whole says that no other advert holds more edges under this ANSN.
	Whole  bool
	Edges  []Edge
	Claims []Claim
}

// Claim is an interface address or a network that an originator announced.
type Claim struct {
	Prefix netip.Prefix
	Alias  bool
	// Age is the time since the originator last spoke of the claim. MID and HNA
	// messages have no version, so this orders an announcement and a withdrawal.
	Age time.Duration
	// Remaining is zero once the claim is withdrawn.
	Remaining time.Duration
}

const (
	advertFixedSize = 10
	aliasLength     = 0xff
	ageUnit         = 100 * time.Millisecond
)

// Size is what the advert adds to a block.
func (a *Advert) Size() int { return itemSize(a.bodySize()) }

// Split yields the advert in parts whose Size is at most room.
func (a Advert) Split(room int) iter.Seq[Advert] {
	return func(yield func(Advert) bool) {
		const longItemHeader = 3
		addr := FamilyOf(a.Originator).AddrSize()
		entries := max((room-longItemHeader-addr-advertFixedSize)/(addr+5), 1)
		a.Whole = a.Whole && len(a.Edges) <= entries
		for {
			part := a
			part.Edges = a.Edges[:min(len(a.Edges), entries)]
			part.Claims = a.Claims[:min(len(a.Claims), entries-len(part.Edges))]
			a.Edges, a.Claims, a.Whole = a.Edges[len(part.Edges):], a.Claims[len(part.Claims):], false
			if !yield(part) || len(a.Edges)+len(a.Claims) == 0 {
				return
			}
		}
	}
}

func (a *Advert) bodySize() int {
	addr := FamilyOf(a.Originator).AddrSize()
	return addr + advertFixedSize + len(a.Edges)*(addr+4) + len(a.Claims)*(addr+5)
}

func (a *Advert) append(b []byte) []byte {
	b = AppendAddr(appendItemHeader(b, itemAdvert, a.bodySize()), a.Originator)
	b = binary.BigEndian.AppendUint16(b, a.ANSN)
	b = binary.BigEndian.AppendUint16(b, a.Sequence)
	b = appendDuration(b, a.Remaining, time.Second)
	var flags byte
	if a.Whole {
		flags = 1
	}
	b = binary.BigEndian.AppendUint16(append(b, byte(a.Validity), flags), uint16(len(a.Edges)))
	for _, e := range a.Edges {
		b = append(AppendAddr(b, e.Addr), e.Quality[:]...)
	}
	for _, c := range a.Claims {
		length := byte(c.Prefix.Bits())
		if c.Alias {
			length = aliasLength
		}
		b = append(AppendAddr(b, c.Prefix.Addr()), length)
		b = appendDuration(appendDuration(b, c.Age, ageUnit), c.Remaining, time.Second)
	}
	return b
}

func (a *Advert) decode(r *reader) (valid bool) {
	*a = Advert{
		Originator: r.addr(),
		ANSN:       r.uint16(),
		Sequence:   r.uint16(),
		Remaining:  time.Duration(r.uint16()) * time.Second,
		Validity:   Interval(r.uint8()),
		Whole:      r.uint8()&1 != 0,
		Edges:      a.Edges[:0],
		Claims:     a.Claims[:0],
	}
	for edges := r.uint16(); edges > 0 && !r.short; edges-- {
		a.Edges = append(a.Edges, Edge{Addr: r.addr(), Quality: Quality(r.take(4))})
	}
	for r.more() {
		addr, length := r.addr(), int(r.uint8())
		c := Claim{Alias: length == aliasLength}
		if c.Alias {
			length = addr.BitLen()
		}
		if c.Prefix = netip.PrefixFrom(addr, length).Masked(); !c.Prefix.IsValid() {
			return false
		}
		c.Age = time.Duration(r.uint16()) * ageUnit
		c.Remaining = time.Duration(r.uint16()) * time.Second
		a.Claims = append(a.Claims, c)
	}
	return true
}

// appendDuration rounds up, so that only zero reads back as zero.
func appendDuration(b []byte, d, unit time.Duration) []byte {
	return binary.BigEndian.AppendUint16(b, uint16(min((d+unit-1)/unit, math.MaxUint16)))
}
