package daemon

import (
	"fmt"
	"strings"
	"testing"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

func TestStoredSampleOfTheState(t *testing.T) {
	saved, err := stateDirWith(t, sample.Read(t, "v1/state.json")).load(zap.NewNop())
	sample.Opened(t, &olsr.Counters{Message: 50566, ANSN: 51117}, saved.Counters, err)
	kept := saved.Buckets
	kept.Records = nil
	sample.Opened(t, buckets.State{Generation: 2, Lives: 2, Publishers: []uint16{301}}, kept, nil)

	session, ctx := resume(saved).Open("test"), t.Context()
	list, err := session.ListRecords(ctx, &topoapi.ListRecordsRequest{})
	var records []string
	for _, r := range list.GetRecords() {
		records = append(records, fmt.Sprintf("%d %s %q", r.GetService(), r.GetKey(), r.GetValue()))
	}
	sample.Opened(t, []string{`300 grüße "\x00\xff"`, `300 motd "hello"`}, records, err)

	// Between them, these proofs need the key, the certificate, the chain and the revocation list.
	message := []byte("hello")
	check := func(certificate, signature []byte) ([]string, error) {
		holder, err := session.CheckProof(ctx, &topoapi.CheckProofRequest{
			Purpose: "sample", Message: message, Proof: &topoapi.Proof{Certificate: certificate, Signature: signature},
		})
		return append([]string{holder.GetAddress()}, holder.GetNames()...), err
	}
	fresh, err := session.Prove(ctx, &topoapi.ProveRequest{Purpose: "sample", Message: message})
	labtest.Check(t, err)
	for _, signature := range [][]byte{fresh.GetProof().GetSignature(), sample.Read(t, "v1/signature.hex")} {
		holder, err := check(fresh.GetProof().GetCertificate(), signature)
		sample.Opened(t, []string{"10.0.0.1", "wiki.mesh"}, holder, err)
	}
	if _, err := check(sample.Read(t, "v1/revoked.hex"), nil); err == nil || !strings.Contains(err.Error(), pki.ErrRevoked.Error()) {
		t.Errorf("a revoked certificate gets %v", err)
	}
}
