// Package pkitest is a certificate authority for tests. It panics on any error.
package pkitest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"math/big"
	"net"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

// Authority issues certificates that last a year from the zero of Unix time.
type Authority struct {
	// Age is the time of the next revocation list.
	Age time.Duration

	root    *x509.Certificate
	key     *ecdsa.PrivateKey
	count   int64
	revoked []x509.RevocationListEntry
}

// Holder is a node's certificate and key, in DER.
type Holder struct{ Certificate, Key []byte }

// New returns an authority with a new root.
func New() *Authority {
	a := &Authority{key: must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))}
	root := a.template()
	root.Subject.CommonName = "test root"
	root.IsCA, root.BasicConstraintsValid, root.KeyUsage = true, true, x509.KeyUsageCertSign|x509.KeyUsageCRLSign
	a.root = must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, root, root, a.key.Public(), a.key))))
	return a
}

func (a *Authority) next() *big.Int {
	a.count++
	return big.NewInt(a.count)
}

func (a *Authority) template() *x509.Certificate {
	return &x509.Certificate{SerialNumber: a.next(), NotBefore: time.Unix(0, 0), NotAfter: time.Unix(0, 0).AddDate(1, 0, 0)}
}

// Issue certifies a new key.
func (a *Authority) Issue(address netip.Addr, names ...string) Holder {
	key, c := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), a.template()
	c.IPAddresses, c.DNSNames = []net.IP{address.AsSlice()}, names
	return Holder{must(x509.CreateCertificate(rand.Reader, c, a.root, key.Public(), a.key)), must(x509.MarshalPKCS8PrivateKey(key))}
}

// Revoke adds a certificate to later revocation lists.
func (a *Authority) Revoke(h Holder) {
	serial := must(x509.ParseCertificate(h.Certificate)).SerialNumber
	a.revoked = append(a.revoked, x509.RevocationListEntry{SerialNumber: serial, RevocationTime: time.Unix(0, 0)})
}

// Request is what gives a daemon this root and a holder, which may be the zero value.
func (a *Authority) Request(h Holder) *topoapi.SetTrustRequest {
	now := time.Unix(0, 0).Add(a.Age)
	list := &x509.RevocationList{Number: a.next(), ThisUpdate: now, NextUpdate: now.Add(time.Hour), RevokedCertificateEntries: a.revoked}
	return &topoapi.SetTrustRequest{
		Chain: [][]byte{a.root.Raw}, RevocationList: must(x509.CreateRevocationList(rand.Reader, list, a.root, a.key)),
		Certificate: h.Certificate, PrivateKey: h.Key,
	}
}

// Trust is [Authority.Request], parsed.
func (a *Authority) Trust(h Holder) pki.Trust {
	req := a.Request(h)
	t := pki.Trust{Anchor: must(pki.NewAnchor(req.GetChain(), req.GetRevocationList()))}
	if id, err := t.Anchor.Check(h.Certificate); err == nil {
		t.Credential = must(pki.NewCredential(id, must(pki.ParseKey(h.Key))))
	}
	return t
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
