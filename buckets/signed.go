package buckets

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/codec"
	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
	"github.com/olsrd-go/olsrd-go/buckets/internal/records"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

const updatePurpose = "update 1"

// SetTrust sets whom the layer believes. With a credential it signs all of this
// node's records, and the updates of the services that ask for it.
func (l *Layer) SetTrust(now time.Duration, trust pki.Trust) {
	l.credential = trust.Credential
	l.records.SetTrust(now, trust)
}

// checkCredential keeps a signed service from sending what nobody could verify.
func (l *Layer) checkCredential(p *publisher) error {
	if p.Signed && (l.credential == nil || l.credential.Address != l.mesh.Address()) {
		return fmt.Errorf("%w for this node's address, and service %d is signed; get one with 'olsrd-go ca enroll'", ErrNoCertificate, p.Service)
	}
	return nil
}

// signedPart has the bucket's number in it, so that a replay is a duplicate.
// The certificate stands for the origin.
func signedPart(b wire.Bucket, payload []byte) []byte {
	header := binary.BigEndian.AppendUint32(nil, b.Sequence)
	header = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(header, b.Service), b.Code)
	return append(header, payload...)
}

func (l *Layer) sign(b *wire.Bucket) {
	signature := l.credential.Sign(updatePurpose, signedPart(*b, b.Payload))
	b.Kind = kindSigned
	b.Payload = append(codec.AppendBytes(codec.AppendBytes(nil, l.credential.Certificate), signature), b.Payload...)
}

// open unwraps a signed update. One whose certificate does not hold here is as
// good as unsigned; one that its certificate's holder did not sign is dropped.
func (l *Layer) open(b wire.Bucket, m *Message) (ok bool) {
	r := codec.NewReader(b.Origin, m.Payload)
	certificate, signature := r.Bytes(), r.Bytes()
	if m.Payload = r.Rest(); !r.OK() || len(certificate) > records.MaxCertificate {
		l.drops[drop.Malformed]++
		return false
	}
	id := l.records.Identify(b.Origin, certificate)
	if m.Verified = id != nil; m.Verified && !id.Signed(updatePurpose, signedPart(b, m.Payload), signature) {
		l.drops[drop.Forged]++
		return false
	}
	return true
}
