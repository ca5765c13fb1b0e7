package ca

import (
	"bytes"
	"cmp"
	"context"
	"crypto"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

const (
	defaultZone = "mesh"
	rootYears   = 20
	// earliestYear tells a clock that was never set.
	earliestYear = 2025
)

// Init makes this node the authority.
type Init struct {
	// Zone ends every certified name. Empty means "mesh".
	Zone string `json:"zone,omitempty"`
	// Names are this node's own.
	Names []string `json:"names,omitempty"`
	// Chain and Key are an operator's, in PEM: the issuing certificate first, and
	// the root last. Without them a new root is made.
	Chain string `json:"chain,omitempty"`
	Key   string `json:"key,omitempty"`
}

func (p *plugin) found(ctx context.Context, args Init) (Status, error) {
	now := p.host.Now().UTC().Truncate(time.Second)
	switch {
	case p.authority != nil:
		return Status{}, errors.New("this node is the authority already; 'olsrd-go ca status' shows it")
	case p.trusted != nil || p.attempt != nil || !p.settings.root.IsZero():
		return Status{}, errors.New("this node belongs to an authority, or has asked one; to leave it, run 'olsrd-go ca forget' and remove any setting root")
	case !p.self.IsValid():
		return Status{}, errNoAddress
	case now.Year() < earliestYear:
		return Status{}, fmt.Errorf("the clock says %s; set it first, since the root gets this date", now.Format(time.DateOnly))
	}
	zone, err := canonical(cmp.Or(args.Zone, defaultZone))
	if err != nil {
		return Status{}, err
	}
	names, err := qualify(args.Names, zone)
	if err != nil {
		return Status{}, err
	}
	d := &draft{now: now}
	d.Version, d.Bulletin.Version, d.Zone = formatVersion, formatVersion, zone
	if err := errors.Join(d.takeIssuer(args), p.needKey()); err != nil {
		return Status{}, err
	}
	if err := d.signList(nil, p.self, p.settings.lifetime); err != nil {
		return Status{}, err
	}
	if err := p.certifySelf(d, names); err != nil {
		return Status{}, err
	}
	if err := d.checkChain(); err != nil {
		return Status{}, err
	}
	// Until the ledger is saved too, the key is a leftover that the next try replaces.
	if err := p.write(issuerKeyFile, keyPEM(d.key)); err != nil {
		return Status{}, err
	}
	if err := p.commit(ctx, d); err != nil {
		return Status{}, err
	}
	p.tend(ctx)
	return p.status(), nil
}

func (d *draft) takeIssuer(args Init) error {
	var err error
	if args.Chain == "" && args.Key == "" {
		if args, err = newRoot(d.Zone, d.now); err != nil {
			return err
		}
	}
	for block, rest := pem.Decode([]byte(args.Chain)); block != nil; block, rest = pem.Decode(rest) {
		known := func(der []byte) bool { return bytes.Equal(der, block.Bytes) }
		if block.Type == "CERTIFICATE" && !slices.ContainsFunc(d.Bulletin.Chain, known) {
			d.Bulletin.Chain = append(d.Bulletin.Chain, block.Bytes)
		}
	}
	chain, err := pki.ParseChain(d.Bulletin.Chain)
	if err != nil {
		return fmt.Errorf("%w; give certificates in PEM, from the intermediate up to and including the root", err)
	}
	const usage = x509.KeyUsageCertSign | x509.KeyUsageCRLSign
	if issuer := chain[0]; !issuer.IsCA || issuer.KeyUsage&usage != usage || len(issuer.SubjectKeyId) == 0 {
		return fmt.Errorf("%q may not sign certificates and revocation lists; it needs CA:TRUE, keyCertSign, cRLSign and a subject key identifier", issuer.Subject)
	}
	for _, c := range chain {
		if !current(c, d.now) {
			return fmt.Errorf("%q is valid from %v to %v, and the clock says %v; check both", c.Subject, c.NotBefore, c.NotAfter, d.now)
		}
	}
	d.bulletin = &bulletin{Anchor: &pki.Anchor{Chain: chain}}
	d.key, err = parseIssuerKey([]byte(args.Key), chain[0])
	return err
}

// checkChain tries the first certificate as a TLS client would, since an
// operator's chain may limit names, addresses, uses or its own length.
func (d *draft) checkChain() error {
	options := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(), CurrentTime: d.now}
	for _, c := range d.bulletin.Chain {
		options.Intermediates.AddCert(c)
	}
	options.Roots.AddCert(d.bulletin.Chain[len(d.bulletin.Chain)-1])
	first, err := x509.ParseCertificate(d.Issued[0].Certificate)
	if err == nil {
		_, err = first.Verify(options)
	}
	if err != nil {
		return fmt.Errorf("clients would refuse this authority's certificates: %w; use another zone or intermediate", err)
	}
	return nil
}

// newRoot is limited to the zone, so a browser that trusts it risks no other name.
func newRoot(zone string, now time.Time) (Init, error) {
	key, err := newKey()
	if err != nil {
		return Init{}, err
	}
	root := &x509.Certificate{
		NotBefore: now.Add(-day), NotAfter: now.AddDate(rootYears, 0, 0),
		IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
		PermittedDNSDomains: []string{zone},
	}
	root.Subject.CommonName = "olsrd-go mesh root " + rand.Text()[:8]
	der, err := x509.CreateCertificate(rand.Reader, root, root, key.Public(), key)
	return Init{Chain: string(toPEM("CERTIFICATE", der)), Key: string(keyPEM(key))}, err
}

func parseIssuerKey(text []byte, issuer *x509.Certificate) (crypto.Signer, error) {
	pair, err := tls.X509KeyPair(toPEM("CERTIFICATE", issuer.Raw), text)
	key, _ := pair.PrivateKey.(crypto.Signer)
	if err != nil {
		return nil, fmt.Errorf("%w; give the key of %q in PEM, without a password", err, issuer.Subject)
	}
	return key, nil
}
