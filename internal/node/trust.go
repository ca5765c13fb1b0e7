package node

import (
	"context"
	"reflect"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

// clientPurpose keeps what clients have signed apart from the daemon's own signatures.
const clientPurpose = "client "

// SavedTrust is the last SetTrust. Keeping it leaves no moment after a restart
// in which forgeries would pass.
type SavedTrust struct {
	Chain          [][]byte `json:"chain,omitempty"`
	RevocationList []byte   `json:"revocation_list,omitempty"`
	Certificate    []byte   `json:"certificate,omitempty"`
	PrivateKey     []byte   `json:"private_key,omitempty"`
}

func (s SavedTrust) parse() (t pki.Trust, err error) {
	if len(s.Chain)+len(s.RevocationList)+len(s.Certificate)+len(s.PrivateKey) == 0 {
		return t, nil
	}
	if t.Anchor, err = pki.NewAnchor(s.Chain, s.RevocationList); err != nil || len(s.Certificate) == 0 {
		return t, err
	}
	id, err := t.Anchor.Read(s.Certificate)
	if err != nil {
		return t, err
	}
	key, err := pki.ParseKey(s.PrivateKey)
	if err != nil {
		return t, err
	}
	credential, err := pki.NewCredential(id, key)
	if t.Anchor.Holds(id) == nil {
		t.Credential = credential
	}
	return t, err
}

func (n *Node) restoreTrust(saved SavedTrust) {
	if err := n.setTrust(saved); err != nil {
		n.log.Warn("the saved certificates are unusable; nothing is verified until the ca plugin starts", zap.Error(err))
	}
}

func (n *Node) setTrust(next SavedTrust) error {
	if reflect.DeepEqual(next, n.savedTrust) {
		return nil
	}
	trust, err := next.parse()
	if err != nil {
		return err
	}
	n.trust, n.savedTrust, n.saveState = trust, next, true
	n.buckets.SetTrust(n.now, trust)
	if n.occurred(topoapi.EventTrustChanged) {
		n.announce(&topoapi.Event{Kind: topoapi.EventTrustChanged})
	}
	return nil
}

// SetTrust sets the authority that this node believes, and its own certificate.
func (s *Session) SetTrust(_ context.Context, req *topoapi.SetTrustRequest) (*topoapi.SetTrustResponse, error) {
	err := s.node.setTrust(SavedTrust{req.GetChain(), req.GetRevocationList(), req.GetCertificate(), req.GetPrivateKey()})
	return &topoapi.SetTrustResponse{}, s.conclude(err)
}

// Prove signs a message with the node's key.
func (s *Session) Prove(_ context.Context, req *topoapi.ProveRequest) (*topoapi.ProveResponse, error) {
	credential := s.node.trust.Credential
	switch {
	case req.GetPurpose() == "":
		return nil, invalid("the proof has no purpose; name your protocol")
	case credential == nil:
		return nil, status.Error(codes.FailedPrecondition, "this node has no valid certificate; get one with 'olsrd-go ca enroll'")
	}
	return &topoapi.ProveResponse{Proof: &topoapi.Proof{
		Certificate: credential.Certificate, Signature: credential.Sign(clientPurpose+req.GetPurpose(), req.GetMessage()),
	}}, nil
}

// CheckProof says who signed a message, if their certificate holds.
func (s *Session) CheckProof(_ context.Context, req *topoapi.CheckProofRequest) (*topoapi.CheckProofResponse, error) {
	anchor := s.node.trust.Anchor
	if anchor == nil {
		return nil, status.Error(codes.FailedPrecondition, "this node trusts no authority; join one with 'olsrd-go ca enroll'")
	}
	id, err := anchor.Check(req.GetProof().GetCertificate())
	if err != nil {
		return nil, status.Error(codes.Unauthenticated, err.Error())
	}
	if !id.Signed(clientPurpose+req.GetPurpose(), req.GetMessage(), req.GetProof().GetSignature()) {
		return nil, status.Error(codes.Unauthenticated, "the signature is not the certificate's for this purpose and message")
	}
	return &topoapi.CheckProofResponse{Address: id.Address.String(), Names: id.Names}, nil
}
