package dissect

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Trailer authenticates its packet. Without the keys, its MACs cannot be checked.
type Trailer struct {
	Index      Hex         `json:"index"`
	Counter    uint32      `json:"counter"`
	Challenges []Challenge `json:"challenges"`
	Replies    []Hex       `json:"replies"`
	MACs       []Hex       `json:"macs"`
}

// Challenge asks an interface to echo a nonce.
type Challenge struct {
	To    netip.Addr `json:"to"`
	Nonce Hex        `json:"nonce"`
}

func (m *Message) readTrailer(f wire.Family, body []byte) error {
	var t wire.Trailer
	if err := t.Decode(f, body); err != nil {
		return err
	}
	m.Trailer = &Trailer{
		Index:      hexOf(t.Index),
		Counter:    t.Counter,
		Challenges: convert(t.Challenges, func(c wire.Challenge) Challenge { return Challenge{c.To, hexOf(c.Nonce)} }),
		Replies:    convert(t.Replies, hexOf),
		MACs:       convert(slices.Collect(slices.Chunk(t.MACs, wire.MACSize)), func(mac []byte) Hex { return mac }),
	}
	return nil
}

func hexOf(n uint64) Hex { return binary.BigEndian.AppendUint64(nil, n) }

func (o *outline) trailer(t *Trailer) {
	o.add(2, "index %x  counter %d", t.Index, t.Counter)
	for _, c := range t.Challenges {
		o.add(2, "challenge to %v  nonce %x", c.To, c.Nonce)
	}
	for _, nonce := range t.Replies {
		o.add(2, "reply  nonce %x", nonce)
	}
	for _, mac := range t.MACs {
		o.add(2, "mac %x", mac)
	}
}
