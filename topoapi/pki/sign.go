package pki

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/sha256"
	"crypto/x509"
	"encoding/binary"
	"errors"
	"fmt"
)

// Credential is a node's certificate and its private key.
type Credential struct {
	*Identity
	key *ecdsa.PrivateKey
}

// ParseKey reads a node's private key from PKCS #8.
func ParseKey(der []byte) (*ecdsa.PrivateKey, error) {
	parsed, err := x509.ParsePKCS8PrivateKey(der)
	if err != nil {
		return nil, fmt.Errorf("read the private key: %w", err)
	}
	key, _ := parsed.(*ecdsa.PrivateKey)
	if key == nil || key.Curve != elliptic.P256() {
		return nil, errors.New("the private key is not ECDSA on P-256")
	}
	return key, nil
}

// NewCredential joins an identity and its key.
func NewCredential(id *Identity, key *ecdsa.PrivateKey) (*Credential, error) {
	if !id.Key.Equal(key.Public()) {
		return nil, errors.New("the certificate is for another key")
	}
	return &Credential{id, key}, nil
}

// Sign signs a message for one purpose. It needs no randomness (RFC 6979).
func (c *Credential) Sign(purpose string, message []byte) []byte {
	signature, _ := c.key.Sign(nil, digest(purpose, message), crypto.SHA256) // fails for no valid key
	return signature
}

// Signed reports whether the identity's holder signed a message for that purpose.
func (id *Identity) Signed(purpose string, message, signature []byte) bool {
	return ecdsa.VerifyASN1(id.Key, digest(purpose, message), signature)
}

// digest keeps purposes apart from each other, and from what the key signs in
// TLS and in a certificate request.
func digest(purpose string, message []byte) []byte {
	h := sha256.New()
	h.Write(binary.AppendUvarint([]byte("olsrd-go signature 1\x00"), uint64(len(purpose))))
	h.Write([]byte(purpose))
	h.Write(message)
	return h.Sum(nil)
}

// Trust is whom a node believes, and who it is. The zero value is an open mesh.
type Trust struct {
	Anchor *Anchor
	// Credential is nil unless the node has one that the anchor holds valid.
	Credential *Credential
}
