package ca

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

const (
	maxNames   = 16
	maxName    = 253
	maxLabel   = 63
	maxRequest = 8 << 10
)

// request asks for a first certificate, another or a renewal. Repeating one changes nothing.
type request struct {
	Version int `json:"v"`
	// CSR is PKCS #10.
	CSR   []byte `json:"csr"`
	Proof []byte `json:"proof,omitempty"`
}

// answer has no certificate while the request awaits approval.
type answer struct {
	Version     int    `json:"v"`
	Certificate []byte `json:"certificate,omitempty"`
}

// claim is what a request asks for.
type claim struct {
	// id tells requests apart, for the operator.
	id      string
	key     *ecdsa.PublicKey
	address netip.Addr
	names   []string
}

func newCSR(key *ecdsa.PrivateKey, address netip.Addr, names []string) ([]byte, error) {
	return x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{IPAddresses: []net.IP{address.AsSlice()}, DNSNames: names}, key)
}

func requestID(csr []byte) string {
	sum := sha256.Sum256(csr)
	return hex.EncodeToString(sum[:8])
}

// parseClaim takes nothing from a request but its key, address and names.
func parseClaim(der []byte, zone string) (*claim, error) {
	csr, err := x509.ParseCertificateRequest(der)
	if err != nil {
		return nil, fmt.Errorf("the request is malformed: %w", err)
	}
	key, _ := csr.PublicKey.(*ecdsa.PublicKey)
	if key == nil || key.Curve != elliptic.P256() || len(csr.IPAddresses) != 1 {
		return nil, errors.New("the request needs a P-256 key and one address")
	}
	if csr.CheckSignature() != nil {
		return nil, errors.New("the request is not signed by its key")
	}
	c := &claim{id: requestID(der), key: key}
	c.address, _ = netip.AddrFromSlice(csr.IPAddresses[0])
	c.names, err = qualify(csr.DNSNames, zone)
	return c, err
}

func (c *claim) matches(id *pki.Identity) bool {
	return id.Key.Equal(c.key) && id.Address == c.address && slices.Equal(id.Names, c.names)
}

// qualify puts names into the zone, so that no certificate is good outside the mesh.
func qualify(names []string, zone string) (whole []string, err error) {
	if len(names) > maxNames {
		return nil, fmt.Errorf("%d names are too many; use at most %d", len(names), maxNames)
	}
	for _, name := range names {
		if name, err = canonical(name); err != nil {
			return nil, err
		}
		if name, err = canonical(strings.TrimSuffix(name, "."+zone) + "." + zone); err != nil {
			return nil, err
		}
		if !slices.Contains(whole, name) {
			whole = append(whole, name)
		}
	}
	return whole, nil
}

// canonical returns a DNS name in lower case, without a final dot.
func canonical(name string) (string, error) {
	const allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"
	name = strings.TrimSuffix(name, ".")
	for label := range strings.SplitSeq(name, ".") {
		if len(name) > maxName || label == "" || len(label) > maxLabel || strings.Trim(label, allowed) != "" ||
			strings.Trim(label, "-") != label || strings.EqualFold(label, "localhost") {
			return "", fmt.Errorf("%.80q is not a name for a node; use ASCII letters, digits and hyphens, with dots between the parts", name)
		}
	}
	return strings.ToLower(name), nil
}

// sameNames reports whether whole is what the authority would make of the names asked for.
func (b *bulletin) sameNames(asked, whole []string) bool {
	names, err := qualify(asked, b.zone)
	return err == nil && slices.Equal(names, whole)
}
