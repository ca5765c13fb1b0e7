// Package pki checks a mesh's certificates, and signs with a node's key. The
// daemon and the ca plugin share it, so that they cannot disagree.
//
// Nothing here reads a clock, since routers often have a wrong one. The time is
// what the authority wrote into its latest revocation list.
package pki

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"
)

// Why a certificate does not hold.
var (
	ErrForeign = errors.New("the certificate is not from this mesh's authority")
	ErrRevoked = errors.New("the certificate is revoked")
	ErrExpired = errors.New("the certificate has expired")
)

// Anchor is an authority and its revocation list. It never changes.
type Anchor struct {
	// Chain starts with the certificate that issues the nodes', and ends with the root.
	Chain []*x509.Certificate
	List  *x509.RevocationList

	revoked map[string]bool
}

// NewAnchor checks that a chain and a revocation list, in DER, belong together.
// Whether to believe in the root is the caller's decision.
func NewAnchor(chain [][]byte, list []byte) (*Anchor, error) {
	certificates, err := ParseChain(chain)
	if err != nil {
		return nil, err
	}
	a := &Anchor{Chain: certificates, revoked: map[string]bool{}}
	if a.List, err = x509.ParseRevocationList(list); err != nil {
		return nil, fmt.Errorf("read the revocation list: %w", err)
	}
	if err := a.List.CheckSignatureFrom(a.Chain[0]); err != nil {
		return nil, fmt.Errorf("the revocation list is not the authority's: %w", err)
	}
	if a.List.Number == nil {
		return nil, errors.New("the revocation list has no number")
	}
	for _, entry := range a.List.RevokedCertificateEntries {
		a.revoked[entry.SerialNumber.Text(16)] = true
	}
	return a, nil
}

// ParseChain reads certificates of which each is signed by the next, and the last by itself.
func ParseChain(chain [][]byte) ([]*x509.Certificate, error) {
	const longest = 8
	if len(chain) == 0 || len(chain) > longest {
		return nil, fmt.Errorf("the chain has %d certificates; it needs 1 to %d", len(chain), longest)
	}
	certificates, err := x509.ParseCertificates(slices.Concat(chain...))
	if err != nil {
		return nil, fmt.Errorf("read the chain: %w", err)
	}
	if len(certificates) != len(chain) {
		return nil, errors.New("an item of the chain is not one certificate")
	}
	for i, c := range certificates {
		if err := c.CheckSignatureFrom(certificates[min(i+1, len(chain)-1)]); err != nil {
			return nil, fmt.Errorf("the chain does not lead from %q to a root: %w", c.Subject, err)
		}
	}
	return certificates, nil
}

// Time is the mesh's: when the authority signed the revocation list.
func (a *Anchor) Time() time.Time { return a.List.ThisUpdate }

// Identity is what an authority certified. It never changes.
type Identity struct {
	// Certificate is in DER.
	Certificate []byte
	// Serial is in hexadecimal.
	Serial              string
	Address             netip.Addr
	Names               []string
	NotBefore, NotAfter time.Time
	Key                 *ecdsa.PublicKey

	issuer []byte
}

// Read returns what a certificate of this authority says, even if it no longer holds.
func (a *Anchor) Read(certificate []byte) (*Identity, error) {
	c, err := x509.ParseCertificate(bytes.Clone(certificate))
	if err != nil {
		return nil, fmt.Errorf("read the certificate: %w", err)
	}
	if c.CheckSignatureFrom(a.Chain[0]) != nil {
		return nil, ErrForeign
	}
	key, _ := c.PublicKey.(*ecdsa.PublicKey)
	if c.IsCA || len(c.IPAddresses) != 1 || key == nil || key.Curve != elliptic.P256() {
		return nil, errors.New("the certificate is not a node's, which has one address and a P-256 key")
	}
	address, _ := netip.AddrFromSlice(c.IPAddresses[0])
	return &Identity{
		Certificate: c.Raw, Serial: c.SerialNumber.Text(16), Address: address, Names: c.DNSNames,
		NotBefore: c.NotBefore, NotAfter: c.NotAfter, Key: key, issuer: a.Chain[0].Raw,
	}, nil
}

// Holds says why an identity, which any anchor may have read, is not valid. A
// certificate may well be younger than the list, so none is too early.
func (a *Anchor) Holds(id *Identity) error {
	switch {
	case !bytes.Equal(id.issuer, a.Chain[0].Raw):
		return ErrForeign
	case a.revoked[id.Serial]:
		return ErrRevoked
	case a.Time().After(id.NotAfter):
		return ErrExpired
	}
	return nil
}

// Check returns what a certificate says, if it holds.
func (a *Anchor) Check(certificate []byte) (*Identity, error) {
	id, err := a.Read(certificate)
	if err == nil {
		err = a.Holds(id)
	}
	if err != nil {
		return nil, err
	}
	return id, nil
}
