package group

import (
	"context"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// A seal holds for one purpose only.
const (
	purposeAnswer      = "group answer 1"
	purposeApplication = "group application 1"
	purposeReply       = "group reply 1"
)

// keyRounds slows the guessing of a secret from what is overheard.
const keyRounds = 4096

// sealed is a body that only the holder of a credential could have made.
type sealed struct {
	// Realm is a group's name, or two with a slash between for their border.
	Realm  string          `json:"realm"`
	Signer netip.Addr      `json:"signer"`
	Body   json.RawMessage `json:"body"`
	// Signature is an HMAC, unless there is a certificate.
	Signature   []byte `json:"signature"`
	Certificate []byte `json:"certificate,omitempty"`
}

func (s *sealed) covered() []byte { return fmt.Appendf(nil, "%s %v %s", s.Realm, s.Signer, s.Body) }

func borderRealm(a, b string) string { return min(a, b) + "/" + max(a, b) }

// key returns nil for a realm that uses certificates.
func (p *plugin) key(realm string) ([]byte, error) {
	secret := p.settings.Secret
	if a, b, isBorder := strings.Cut(realm, "/"); isBorder {
		if p.standing().Group == b {
			a, b = b, a
		}
		if secret = p.settings.BorderSecrets[b]; secret == "" || a != p.standing().Group {
			return nil, fmt.Errorf("this node has no secret for the border %q", realm)
		}
	} else if !p.settings.wants(realm) {
		return nil, fmt.Errorf("this node has no credential for %q", realm)
	}
	var err error
	if secret != "" && p.keys[realm] == nil {
		p.keys[realm], err = pbkdf2.Key(sha256.New, secret, []byte("olsrd-go group "+realm), keyRounds, sha256.Size)
	}
	return p.keys[realm], err
}

func mac(key []byte, purpose string, s *sealed) []byte {
	h := hmac.New(sha256.New, key)
	h.Write([]byte(purpose + " "))
	h.Write(s.covered())
	return h.Sum(nil)
}

func (p *plugin) seal(ctx context.Context, purpose, realm string, body []byte) (*sealed, error) {
	s := &sealed{Realm: realm, Signer: p.self, Body: body}
	key, err := p.key(realm)
	if err != nil {
		return nil, err
	}
	if key != nil {
		s.Signature = mac(key, purpose, s)
		return s, nil
	}
	response, err := p.host.Prove(ctx, &topoapi.ProveRequest{Purpose: purpose, Message: s.covered()})
	s.Signature, s.Certificate = response.GetProof().GetSignature(), response.GetProof().GetCertificate()
	return s, err
}

// verify returns the names in the signer's certificate, if it used one.
func (p *plugin) verify(ctx context.Context, purpose string, s *sealed) ([]string, error) {
	key, err := p.key(s.Realm)
	if err != nil {
		return nil, err
	}
	if key != nil {
		if !hmac.Equal(s.Signature, mac(key, purpose, s)) {
			return nil, errors.New("it was made with another secret")
		}
		return nil, nil
	}
	holder, err := p.host.CheckProof(ctx, &topoapi.CheckProofRequest{
		Purpose: purpose, Message: s.covered(), Proof: &topoapi.Proof{Certificate: s.Certificate, Signature: s.Signature},
	})
	if err == nil && holder.GetAddress() != s.Signer.String() {
		err = fmt.Errorf("the certificate is that of %s", holder.GetAddress())
	}
	return holder.GetNames(), err
}

// newNonce hashes the generator's output, which would otherwise give away its state.
func (p *plugin) newNonce() string {
	sum := sha256.Sum256(fmt.Append(nil, p.host.Rand.Uint64(), p.host.Rand.Uint64()))
	return fmt.Sprintf("%x", sum[:16])
}
