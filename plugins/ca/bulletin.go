package ca

import (
	"crypto/sha256"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

// Fingerprint names an authority: it is the SHA-256 of its whole chain, since
// under an operator's root another intermediate is another authority.
type Fingerprint [sha256.Size]byte

func (f Fingerprint) String() string { return hex.EncodeToString(f[:]) }

// IsZero reports whether f names none.
func (f Fingerprint) IsZero() bool { return f == Fingerprint{} }

// MarshalText implements [encoding.TextMarshaler].
func (f Fingerprint) MarshalText() ([]byte, error) { return []byte(f.String()), nil }

// UnmarshalText reads hexadecimal digits, with or without colons.
func (f *Fingerprint) UnmarshalText(text []byte) error {
	sum, err := hex.DecodeString(strings.ReplaceAll(string(text), ":", ""))
	if err != nil || len(sum) != len(f) {
		return fmt.Errorf("%q is not a fingerprint of 64 hexadecimal digits, as 'olsrd-go ca status' prints it on the authority", text)
	}
	copy(f[:], sum)
	return nil
}

// signedBulletin is a bulletin in a file or on the wire. It needs no signature
// of its own, so any node can pass it on.
type signedBulletin struct {
	Version int      `json:"v"`
	Chain   [][]byte `json:"chain"`
	List    []byte   `json:"list"`
}

// bulletin is all that an authority tells the mesh.
type bulletin struct {
	*pki.Anchor
	signed  signedBulletin
	root    Fingerprint
	address netip.Addr
	zone    string
}

func decodeBulletin(data []byte) (*bulletin, error) {
	var s signedBulletin
	if err := decode(data, &s, &s.Version); err != nil {
		return nil, err
	}
	return s.open()
}

func (s signedBulletin) open() (*bulletin, error) {
	anchor, err := pki.NewAnchor(s.Chain, s.List)
	if err != nil {
		return nil, err
	}
	b := &bulletin{Anchor: anchor, signed: s, root: sha256.Sum256(slices.Concat(s.Chain...))}
	for _, e := range anchor.List.Extensions {
		if e.Id.Equal(issuerAltName()) {
			b.readWhereabouts(e.Value)
		}
	}
	if !b.address.IsValid() || b.zone == "" {
		return nil, errors.New("the revocation list lacks the authority's address and zone")
	}
	return b, nil
}

// after reports whether b is a later bulletin of the same authority. The list's
// number decides, never its date.
func (b *bulletin) after(other *bulletin) bool {
	return b.root == other.root && b.List.Number.Cmp(other.List.Number) > 0
}

func issuerAltName() asn1.ObjectIdentifier { return asn1.ObjectIdentifier{2, 5, 29, 18} }

// The tags of a GeneralName (RFC 5280, section 4.2.1.6).
const (
	tagDNSName   = 2
	tagIPAddress = 7
)

// whereabouts is a list's issuerAltName (RFC 5280, section 5.2.2): the
// authority's address, and its zone.
func whereabouts(addr netip.Addr, zone string) pkix.Extension {
	value, _ := asn1.Marshal([]asn1.RawValue{ // raw values cannot fail
		{Class: asn1.ClassContextSpecific, Tag: tagIPAddress, Bytes: addr.AsSlice()},
		{Class: asn1.ClassContextSpecific, Tag: tagDNSName, Bytes: []byte(zone)},
	})
	return pkix.Extension{Id: issuerAltName(), Value: value}
}

func (b *bulletin) readWhereabouts(value []byte) {
	var names []asn1.RawValue
	if _, err := asn1.Unmarshal(value, &names); err == nil && len(names) >= 2 {
		b.address, _ = netip.AddrFromSlice(names[0].Bytes)
		b.zone, _ = canonical(string(names[1].Bytes))
	}
}

// decode reads JSON into v, of which version is a field.
func decode[T any](data []byte, v *T, version *int) error {
	err := json.Unmarshal(data, v)
	if *version != formatVersion && (err == nil || *version != 0) {
		return fmt.Errorf("it has format %d, and this olsrd-go knows format %d", *version, formatVersion)
	}
	return err
}

func encode[T any](v T) []byte {
	data, _ := json.Marshal(v) // none of this package's types can fail
	return data
}
