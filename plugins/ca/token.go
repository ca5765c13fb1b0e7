package ca

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	tokenPrefix = "olsrd1-"
	secretSize  = 16
	// clockSlack is how far the clock may go back before the tokens are void. Without
	// a limit, a boot in 1970 would make them last for decades.
	clockSlack = 2 * time.Hour
)

// token is what the operator carries to a node.
type token struct {
	root   Fingerprint
	secret []byte
}

func newToken(root Fingerprint) token {
	t := token{root, make([]byte, secretSize)}
	_, _ = rand.Read(t.secret) // never fails
	return t
}

func tokenEncoding() *base32.Encoding { return base32.StdEncoding.WithPadding(base32.NoPadding) }

// text ends in a checksum, so that a slip in copying is not taken for a false authority.
func (t token) text() string {
	body := slices.Concat(t.root[:], t.secret)
	body = binary.BigEndian.AppendUint16(body, uint16(crc32.ChecksumIEEE(body)))
	return tokenPrefix + strings.ToLower(tokenEncoding().EncodeToString(body))
}

func parseToken(text string) (token, error) {
	text = strings.ToLower(strings.TrimSpace(text))
	body, _ := tokenEncoding().DecodeString(strings.ToUpper(strings.TrimPrefix(text, tokenPrefix)))
	if len(body) > sha256.Size+secretSize {
		if t := (token{Fingerprint(body), body[sha256.Size:][:secretSize]}); t.text() == text {
			return t, nil
		}
	}
	if prefix := regexp.MustCompile(`^olsrd\d{1,3}-`).FindString(text); prefix != "" && prefix != tokenPrefix {
		return token{}, fmt.Errorf("the token starts with %q, and this olsrd-go knows only %q; upgrade it", prefix, tokenPrefix)
	}
	return token{}, errors.New("the token is cut short or mistyped; copy the whole line that 'olsrd-go ca token' printed")
}

// tokenProof shows that the sender of one request has the token, and is of no
// use for any other.
func tokenProof(secret, request []byte) []byte {
	mac := hmac.New(sha256.New, secret)
	mac.Write([]byte("olsrd-go enrolment 1\x00"))
	mac.Write(request)
	return mac.Sum(nil)
}

// grant is a token that the authority has given out, and nobody has used.
type grant struct {
	Secret  []byte    `json:"secret"`
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires"`
	// Address and Names limit what it can get, if they are set.
	Address netip.Addr `json:"address,omitzero"`
	Names   []string   `json:"names,omitempty"`
}

func (g grant) expired(now time.Time) bool {
	return !now.Before(g.Expires) || now.Before(g.Created.Add(-clockSlack))
}

func (g grant) allows(c *claim) bool {
	other := func(name string) bool { return !slices.Contains(g.Names, name) }
	return (!g.Address.IsValid() || g.Address == c.address) && (len(g.Names) == 0 || !slices.ContainsFunc(c.names, other))
}
