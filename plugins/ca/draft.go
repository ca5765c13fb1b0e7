package ca

import (
	"context"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

// draft is a change to the ledger. Nothing of it shows until it is on disk.
type draft struct {
	authority
	now time.Time
	// relist is set if the revocation list must be signed anew.
	relist bool
}

func (p *plugin) newDraft() *draft {
	d := &draft{authority: *p.authority, now: p.authority.now(p.host.Now())}
	d.Issued, d.Tokens, d.Denied = slices.Clone(d.Issued), slices.Clone(d.Tokens), slices.Clone(d.Denied)
	return d
}

func (p *plugin) commit(ctx context.Context, d *draft) error {
	d.Tokens = slices.DeleteFunc(d.Tokens, func(g grant) bool { return g.expired(p.host.Now()) })
	if d.relist {
		if err := d.signList(p.trusted, p.self, p.settings.lifetime); err != nil {
			return err
		}
	}
	if err := p.write(ledgerFile, encode(d.ledger)); err != nil {
		return err
	}
	if p.authority == nil {
		p.authority = &authority{}
	}
	p.authority.ledger, p.authority.key, p.authority.bulletin = d.ledger, d.key, d.bulletin
	p.lead(p.authority)
	p.settle(ctx)
	return nil
}

// issue certifies a claim, and revokes what its key held otherwise.
func (d *draft) issue(c *claim, lifetime time.Duration) (*pki.Identity, error) {
	issuer := d.bulletin.Chain[0]
	// With no serial number given, x509 takes 159 random bits.
	template := &x509.Certificate{
		NotBefore: d.now.Add(-min(time.Hour, lifetime/12)), NotAfter: d.now.Add(min(lifetime, issuer.NotAfter.Sub(d.now))),
		IPAddresses: []net.IP{c.address.AsSlice()}, DNSNames: c.names,
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
		BasicConstraintsValid: true,
	}
	// OpenSSL would take a bare address for a DNS name, and find it outside the zone.
	if template.Subject.CommonName = "node " + c.address.String(); len(c.names) > 0 && len(c.names[0]) <= maxLabel {
		template.Subject.CommonName = c.names[0]
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer, c.key, d.key)
	if err != nil {
		return nil, fmt.Errorf("sign the certificate: %w", err)
	}
	id, err := d.bulletin.Read(der)
	if err != nil {
		return nil, err
	}
	d.revoke(reasonSuperseded, func(old *pki.Identity) bool { return old.Key.Equal(c.key) && !c.matches(old) })
	d.Issued = append(d.Issued, issued{Certificate: der, id: id})
	return id, nil
}

func (d *draft) revoke(reason int, match func(*pki.Identity) bool) {
	for i := range d.Issued {
		if e := &d.Issued[i]; e.held() && match(e.id) {
			e.Revoked, e.Reason, d.relist = d.now, reason, true
		}
	}
}

// signList follows last, the latest list in the mesh. After the ledger was
// restored from a backup that is ahead of it, and its revocations are taken over.
func (d *draft) signList(last *bulletin, address netip.Addr, lifetime time.Duration) error {
	list := &x509.RevocationList{Number: big.NewInt(1), ThisUpdate: d.now, NextUpdate: d.now.Add(lifetime)}
	if last != nil {
		list.Number.Add(list.Number, last.List.Number)
		list.RevokedCertificateEntries = d.takeOver(last.List.RevokedCertificateEntries)
		if !address.IsValid() {
			address = last.address
		}
	}
	for _, e := range d.Issued {
		if !e.held() && !d.now.After(e.id.NotAfter) {
			serial, _ := new(big.Int).SetString(e.id.Serial, 16)
			list.RevokedCertificateEntries = append(list.RevokedCertificateEntries,
				x509.RevocationListEntry{SerialNumber: serial, RevocationTime: e.Revoked, ReasonCode: e.Reason})
		}
	}
	list.ExtraExtensions = append(list.ExtraExtensions, whereabouts(address, d.Zone))
	der, err := x509.CreateRevocationList(rand.Reader, list, d.bulletin.Chain[0], d.key)
	if err != nil {
		return fmt.Errorf("sign the revocation list: %w", err)
	}
	if d.Bulletin.List = der; len(encode(d.Bulletin)) > maxBulletin {
		return errors.New("the revocation list is full; it shrinks as the revoked certificates expire")
	}
	d.bulletin, err = d.Bulletin.open()
	return err
}

// takeOver notes revocations in the ledger, and returns those of which it has no certificate.
func (d *draft) takeOver(entries []x509.RevocationListEntry) (unknown []x509.RevocationListEntry) {
	bySerial := map[string]*issued{}
	for i, e := range d.Issued {
		bySerial[e.id.Serial] = &d.Issued[i]
	}
	for _, entry := range entries {
		if e := bySerial[entry.SerialNumber.Text(16)]; e == nil {
			unknown = append(unknown, entry)
		} else if e.held() {
			e.Revoked, e.Reason = entry.RevocationTime, entry.ReasonCode
		}
	}
	return unknown
}
