package dissect

import (
	"cmp"
	"net/netip"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Block is what olsrd-go adds to OLSR; see [wire.Block].
type Block struct {
	TopologyDigest uint32       `json:"topology_digest"`
	RecordDigest   uint32       `json:"record_digest"`
	Router         string       `json:"router"`
	Relays         []netip.Addr `json:"relays"`
	Probes         []netip.Addr `json:"probes"`
	Summary        *Summary     `json:"summary"`
	Adverts        []Advert     `json:"adverts"`
	Buckets        []Bucket     `json:"buckets"`
}

// Summary is a [wire.Summary].
type Summary struct {
	To     netip.Addr `json:"to"`
	Slices []uint32   `json:"slices"`
}

// Advert is a [wire.Advert].
type Advert struct {
	Originator netip.Addr `json:"originator"`
	Sequence   uint16     `json:"sequence"`
	Validity   float64    `json:"validity_seconds"`
	Remaining  float64    `json:"remaining_seconds"`
	TC
	Claims []Claim `json:"claims"`
}

// Claim is a [wire.Claim].
type Claim struct {
	Prefix    netip.Prefix `json:"prefix"`
	Alias     bool         `json:"alias"`
	Age       float64      `json:"age_seconds"`
	Remaining float64      `json:"remaining_seconds"`
}

// Bucket is a [wire.Bucket], with its origin filled in.
type Bucket struct {
	Service   uint16     `json:"service"`
	Kind      uint8      `json:"kind"`
	Origin    netip.Addr `json:"origin"`
	Sequence  uint32     `json:"sequence"`
	Priority  string     `json:"priority"`
	HopLimit  uint8      `json:"hop_limit"`
	Hops      uint8      `json:"hops"`
	Code      uint16     `json:"code"`
	Fragment  uint16     `json:"fragment"`
	Fragments uint16     `json:"fragments"`
	Payload   Hex        `json:"payload"`
}

func (m *Message) readBlock(f wire.Family, data []byte) error {
	var k wire.Block
	if err := k.Decode(f, data); err != nil {
		return err
	}
	m.Block = &Block{
		TopologyDigest: k.TopologyDigest,
		RecordDigest:   k.RecordDigest,
		Router:         string(k.Router),
		Relays:         append([]netip.Addr{}, k.Relays...),
		Probes:         append([]netip.Addr{}, k.Probes...),
		Adverts:        convert(k.Adverts, newAdvert),
		Buckets:        convert(k.Buckets, m.newBucket),
	}
	if len(k.Summary.Slices) > 0 {
		m.Block.Summary = &Summary{To: k.Summary.To, Slices: k.Summary.Slices}
	}
	return nil
}

func (m *Message) newBucket(b wire.Bucket) Bucket {
	return Bucket{
		Service:   b.Service,
		Kind:      b.Kind,
		Origin:    cmp.Or(b.Origin, m.Originator),
		Sequence:  b.Sequence,
		Priority:  b.Priority.String(),
		HopLimit:  b.HopLimit,
		Hops:      b.Hops,
		Code:      b.Code,
		Fragment:  b.Fragment,
		Fragments: b.Fragments,
		Payload:   b.Payload,
	}
}

func newAdvert(a wire.Advert) Advert {
	edges := convert(a.Edges, func(e wire.Edge) Edge { return newEdge(e.Addr, e.Quality, e.Quality != wire.Quality{}) })
	return Advert{
		Originator: a.Originator,
		Sequence:   a.Sequence,
		Validity:   a.Validity.Duration().Seconds(),
		Remaining:  a.Remaining.Seconds(),
		TC:         TC{ANSN: a.ANSN, Whole: a.Whole, Edges: edges},
		Claims: convert(a.Claims, func(c wire.Claim) Claim {
			return Claim{Prefix: c.Prefix, Alias: c.Alias, Age: c.Age.Seconds(), Remaining: c.Remaining.Seconds()}
		}),
	}
}
