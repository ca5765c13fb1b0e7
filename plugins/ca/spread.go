package ca

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// The keys of the records.
const (
	keyBulletin    = "authority"
	keyCertificate = "certificate"
)

// The data codes of unicasts, beside those of requests.
const (
	codeBulletin = 1 // for a new neighbour
	codeDecided  = 2 // the operator has decided on a request; ask again
)

const (
	// relayDelay lets the authority's own record arrive first, and one node's
	// relay spare the others theirs.
	relayDelay = 500 * time.Millisecond
	// greetDelay lets the neighbour, too, find the link symmetric.
	greetDelay = 100 * time.Millisecond
)

// mesh is the plugin's records: those of other nodes, and its own.
type mesh struct {
	bulletins    map[netip.Addr]heard
	certificates map[netip.Addr][]byte
	published    map[string][]byte
	// relaying is set while this node stands in for an authority that is away.
	relaying bool
	relay    sdk.Alarm
}

type heard struct {
	*bulletin
	verified bool
}

func newMesh() mesh {
	return mesh{bulletins: map[netip.Addr]heard{}, certificates: map[netip.Addr][]byte{}, published: map[string][]byte{}}
}

// recordChanged takes deletions too, which have no value.
func (p *plugin) recordChanged(ctx context.Context, record *topoapi.Record) {
	origin, err := netip.ParseAddr(record.GetOrigin())
	if err != nil || origin == p.self {
		return
	}
	switch record.GetKey() {
	case keyCertificate:
		p.certificateHeard(origin, record.GetValue())
	case keyBulletin:
		delete(p.mesh.bulletins, origin)
		if b, err := decodeBulletin(record.GetValue()); err == nil {
			p.mesh.bulletins[origin] = heard{b, record.GetVerified()}
			p.consider(b)
		}
		p.tend(ctx)
	}
}

func (p *plugin) unicastArrived(ctx context.Context, bucket *topoapi.Bucket) {
	switch bucket.GetCode() {
	case codeBulletin:
		if b, err := decodeBulletin(bucket.GetPayload()); err == nil {
			p.consider(b)
			p.tend(ctx)
		}
	case codeDecided:
		if a := p.attempt; a != nil && a.pause.IsSet() {
			p.ask(ctx, a)
		}
	}
}

// consider believes a bulletin only if it is news from this node's authority.
func (p *plugin) consider(b *bulletin) {
	if p.trusted == nil && b.root == p.settings.root || p.trusted != nil && b.after(p.trusted) {
		p.trust(b)
	}
}

func (p *plugin) trust(b *bulletin) {
	first := p.trusted == nil
	if p.trusted, p.applied = b, false; first {
		for origin, der := range p.mesh.certificates {
			p.learn(origin, der)
		}
	}
	if p.own != nil && !p.saved.KeyRevoked && b.bans(p.own) {
		p.saved.KeyRevoked = true
		p.host.Log.Warn("this node's certificate was revoked; 'olsrd-go ca enroll' asks for a new one")
	}
}

// bans reports whether a certificate was revoked for good, not merely replaced.
func (b *bulletin) bans(id *pki.Identity) bool {
	for _, entry := range b.List.RevokedCertificateEntries {
		if entry.SerialNumber.Text(16) == id.Serial {
			return entry.ReasonCode != reasonSuperseded
		}
	}
	return false
}

// announced returns the latest bulletin of each authority that the node knows of.
func (p *plugin) announced() (list []*bulletin) {
	if p.trusted != nil {
		return []*bulletin{p.trusted}
	}
	for _, h := range p.mesh.bulletins {
		if i := slices.IndexFunc(list, func(b *bulletin) bool { return b.root == h.root }); i < 0 {
			list = append(list, h.bulletin)
		} else if h.after(list[i]) {
			list[i] = h.bulletin
		}
	}
	slices.SortFunc(list, func(a, b *bulletin) int { return bytes.Compare(a.root[:], b.root[:]) })
	return list
}

// greet hands the bulletin to a new neighbour, which may have been cut off while
// the authority revoked something and then went away.
func (p *plugin) greet(neighbor string) {
	if p.trusted == nil || len(p.trusted.List.RevokedCertificateEntries) == 0 {
		return
	}
	p.host.After(greetDelay, func(ctx context.Context) error {
		if p.trusted != nil {
			p.send(ctx, neighbor, codeBulletin, encode(p.trusted.signed))
		}
		return nil
	})
}

// send is for what would otherwise come later, so a failure needs no repair.
func (p *plugin) send(ctx context.Context, to string, code uint32, payload []byte) {
	if _, err := p.host.Send(ctx, &topoapi.SendRequest{Service: ServiceID, To: to, Code: code, Payload: payload}); err != nil {
		p.host.Log.Debug("cannot send", zap.String("to", to), zap.Error(err))
	}
}

// relayNeeded reports whether no better node has the bulletin in a record. Only
// verified records count: any other could be hidden from the rest of the mesh.
func (p *plugin) relayNeeded() bool {
	if p.trusted == nil {
		return false
	}
	for origin, h := range p.mesh.bulletins {
		better := !p.mesh.relaying || !p.valid() || origin == h.address || origin.Less(p.self)
		if better && h.verified && h.root == p.trusted.root && !p.trusted.after(h.bulletin) {
			return false
		}
	}
	return true
}

func (p *plugin) planRelay() {
	switch m := &p.mesh; {
	case p.authority != nil || !p.relayNeeded():
		m.relaying = false
		m.relay.Stop()
	case !m.relaying && !m.relay.IsSet():
		p.plan(&m.relay, p.jitter(relayDelay), func(ctx context.Context) {
			m.relaying = p.relayNeeded()
			p.settle(ctx)
		})
	}
}

func (p *plugin) publish(ctx context.Context) error {
	var bulletin, certificate []byte
	if p.authority != nil || p.mesh.relaying {
		bulletin = encode(p.trusted.signed)
	}
	if p.own != nil && p.own.Address == p.self {
		certificate = p.own.Certificate
	}
	return errors.Join(p.put(ctx, keyBulletin, bulletin), p.put(ctx, keyCertificate, certificate))
}

// put sets a record, or deletes it if there is no value.
func (p *plugin) put(ctx context.Context, key string, value []byte) (err error) {
	switch {
	case bytes.Equal(p.mesh.published[key], value):
	case value == nil:
		_, err = p.host.DeleteRecord(ctx, &topoapi.DeleteRecordRequest{Service: ServiceID, Key: key})
	default:
		_, err = p.host.PutRecord(ctx, &topoapi.PutRecordRequest{Service: ServiceID, Key: key, Value: value})
	}
	if err != nil && status.Code(err) != codes.NotFound {
		return err
	}
	p.mesh.published[key] = value
	return nil
}

// find returns the latest bulletin of an authority, or of the only one if root is zero.
func (p *plugin) find(root Fingerprint) (*bulletin, error) {
	all := p.announced()
	for _, b := range all {
		if b.root == root || root.IsZero() && len(all) == 1 {
			return b, nil
		}
	}
	switch {
	case len(all) == 0:
		return nil, errors.New("no authority is known here; run 'olsrd-go ca init' on one node, and check that this one reaches it")
	case root.IsZero():
		return nil, fmt.Errorf("%d authorities announce themselves, and some may be false; enrol with a token, or name the root", len(all))
	}
	return nil, fmt.Errorf("the authority %v is not in reach, and the one at %v has another root; check that the right one is up", root, all[0].address)
}
