package wire

import (
	"encoding/binary"
	"errors"
	"net/netip"
)

// MACSize is the size of one message authentication code.
const MACSize = 16

const (
	trailerVersion   = 1
	trailerFixedSize = 16
	nonceSize        = 8
)

// Why a trailer cannot be read.
var (
	ErrTrailer        = errors.New("authentication trailer's counts differ from its size")
	ErrTrailerVersion = errors.New("authentication trailer of an unknown version")
)

// Trailer is the body of the message that ends an authenticated packet.
type Trailer struct {
	// Index names one life of the sending interface, in which Counter rises with
	// each packet.
	Index   uint64
	Counter uint32
	// Challenges and Replies, which are nonces of others' challenges, number at
	// most 255 each.
	Challenges []Challenge
	Replies    []uint64
	// MACs holds MACSize bytes for each key, and ends the packet.
	MACs []byte
}

// Challenge asks an interface to show that its index is the present one.
type Challenge struct {
	To    netip.Addr
	Nonce uint64
}

// TrailerSize is the size of a trailer's message without challenges or replies.
func (f Family) TrailerSize(macs int) int { return f.HeaderSize() + trailerFixedSize + macs*MACSize }

// TrailerHeader has no originator and no TTL. olsrd skips a message from the
// unspecified address, where it might relay one that merely has a TTL of 1.
func (f Family) TrailerHeader() Header {
	return Header{Type: TypeTrailer, Originator: f.Addr(zeros[:])}
}

// Append appends the trailer as a message's body.
func (t *Trailer) Append(b []byte) []byte {
	b = append(b, trailerVersion, byte(len(t.Challenges)), byte(len(t.Replies)), byte(len(t.MACs)/MACSize))
	b = binary.BigEndian.AppendUint64(b, t.Index)
	b = binary.BigEndian.AppendUint32(b, t.Counter)
	for _, c := range t.Challenges {
		b = binary.BigEndian.AppendUint64(AppendAddr(b, c.To), c.Nonce)
	}
	for _, nonce := range t.Replies {
		b = binary.BigEndian.AppendUint64(b, nonce)
	}
	return append(b, t.MACs...)
}

// Decode reads a message's body, reusing t's storage. MACs aliases the body.
func (t *Trailer) Decode(f Family, body []byte) error {
	r := reader{family: f, rest: body}
	if r.uint8() != trailerVersion {
		return ErrTrailerVersion
	}
	challenges, replies, macs := int(r.uint8()), int(r.uint8()), int(r.uint8())
	if len(body) != trailerFixedSize+challenges*(f.AddrSize()+nonceSize)+replies*nonceSize+macs*MACSize {
		return ErrTrailer
	}
	*t = Trailer{Index: r.uint64(), Counter: r.uint32(), Challenges: t.Challenges[:0], Replies: t.Replies[:0]}
	for range challenges {
		t.Challenges = append(t.Challenges, Challenge{To: r.addr(), Nonce: r.uint64()})
	}
	for range replies {
		t.Replies = append(t.Replies, r.uint64())
	}
	t.MACs = r.rest
	return nil
}
