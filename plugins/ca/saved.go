package ca

import (
	"bytes"
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

// The files in the plugin's state directory. An empty one counts as absent.
const (
	KeyFile         = "key.pem"
	CertificateFile = "cert.pem"
	RootFile        = "root.pem"
	ListFile        = "crl.pem"

	nodeFile      = "node.json"
	directoryFile = "certificates.json"
	issuerKeyFile = "authority-key.pem"
	ledgerFile    = "authority.json"
)

// saved is what a node keeps beside its key. The certificate, root and list in
// PEM are copies of it.
type saved struct {
	Version     int             `json:"version"`
	Bulletin    *signedBulletin `json:"bulletin,omitempty"`
	Certificate []byte          `json:"certificate,omitempty"`
	// KeyRevoked outlasts the certificate's entry in the revocation list.
	KeyRevoked bool `json:"key_revoked,omitempty"`
	// Waiting is a request that awaits approval.
	Waiting *waiting `json:"waiting,omitempty"`
}

// read passes a file to parse, if it exists. It refuses one that it does not
// understand, rather than let it be overwritten.
func (p *plugin) read(name string, parse func([]byte) error) error {
	data, err := p.host.Store.Load(name)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(data) == 0 {
		return nil
	}
	if err == nil {
		err = parse(data)
	}
	if err != nil {
		return fmt.Errorf("read %s in the plugin's state directory: %w; upgrade olsrd-go if the file is of a later format, or else restore it from a backup", name, err)
	}
	return nil
}

// write spares the flash a file that would not change.
func (p *plugin) write(name string, data []byte) error {
	if old, _ := p.host.Store.Load(name); bytes.Equal(old, data) {
		return nil
	}
	if err := p.host.Store.Save(name, data); err != nil {
		return fmt.Errorf("save %s: %w", name, err)
	}
	return nil
}

func (p *plugin) load() error {
	err := p.read(KeyFile, func(data []byte) (err error) {
		block, _ := pem.Decode(data)
		if block == nil {
			return errors.New("it is not PEM")
		}
		p.key, err = pki.ParseKey(block.Bytes)
		return err
	})
	if err := errors.Join(err, p.read(nodeFile, p.parseSaved), p.read(ledgerFile, p.parseLedger)); err != nil {
		return err
	}
	if pin := p.settings.root; !pin.IsZero() && p.trusted != nil && p.trusted.root != pin {
		return fmt.Errorf("this node has joined the authority %v, and the setting root names another; remove the setting, run 'olsrd-go ca forget', and set it again", p.trusted.root)
	}
	return p.read(directoryFile, p.parseDirectory)
}

func (p *plugin) parseSaved(data []byte) (err error) {
	if err := decode(data, &p.saved, &p.saved.Version); err != nil || p.saved.Bulletin == nil {
		return err
	}
	if p.trusted, err = p.saved.Bulletin.open(); err != nil || p.saved.Certificate == nil {
		return err
	}
	id, err := p.trusted.Read(p.saved.Certificate)
	// A crash may have come between a new key and its certificate.
	if err == nil && p.isOwn(id) {
		p.own = id
	}
	return err
}

func (p *plugin) isOwn(id *pki.Identity) bool { return p.key != nil && id.Key.Equal(p.key.Public()) }

func (p *plugin) save() error {
	s := &p.saved
	s.Version, s.Bulletin, s.Certificate = formatVersion, nil, nil
	if p.trusted != nil {
		s.Bulletin = &p.trusted.signed
	}
	if p.own != nil {
		s.Certificate = p.own.Certificate
	}
	return p.write(nodeFile, encode(s))
}

// apply tells the daemon first, so that a full disk does not hold up a revocation.
func (p *plugin) apply(ctx context.Context) error {
	if p.applied {
		return nil
	}
	req := &topoapi.SetTrustRequest{}
	var certificate, root, list []byte
	if b := p.trusted; b != nil {
		req.Chain, req.RevocationList = b.signed.Chain, b.signed.List
		root, list = b.rootPEM(), toPEM("X509 CRL", b.signed.List)
	}
	if p.own != nil {
		req.Certificate, req.PrivateKey = p.own.Certificate, keyDER(p.key)
		certificate = p.trusted.chainPEM(p.own)
	}
	_, err := p.host.SetTrust(ctx, req)
	err = errors.Join(err, p.save(), p.write(CertificateFile, certificate), p.write(RootFile, root), p.write(ListFile, list))
	p.applied = err == nil
	return err
}

// needKey makes a key, unless the node has one that was not revoked.
func (p *plugin) needKey() error {
	if p.key != nil && !p.saved.KeyRevoked {
		return nil
	}
	key, err := newKey()
	if err == nil {
		err = p.write(KeyFile, keyPEM(key))
	}
	if err != nil {
		return err
	}
	p.key, p.own, p.saved.KeyRevoked, p.applied = key, nil, false, false
	return p.save()
}

func newKey() (*ecdsa.PrivateKey, error) { return ecdsa.GenerateKey(elliptic.P256(), rand.Reader) }

func keyDER(key crypto.Signer) []byte {
	der, _ := x509.MarshalPKCS8PrivateKey(key) // takes every key that x509 has parsed or can sign with
	return der
}

func keyPEM(key crypto.Signer) []byte { return toPEM("PRIVATE KEY", keyDER(key)) }

func toPEM(kind string, items ...[]byte) (text []byte) {
	for _, der := range items {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})...)
	}
	return text
}

func (b *bulletin) rootPEM() []byte { return toPEM("CERTIFICATE", b.Chain[len(b.Chain)-1].Raw) }

// chainPEM is a certificate and the intermediates, as a web server sends them.
func (b *bulletin) chainPEM(id *pki.Identity) []byte {
	return toPEM("CERTIFICATE", append([][]byte{id.Certificate}, b.signed.Chain[:len(b.Chain)-1]...)...)
}
