package ca

import (
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/topoapi/pki"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// The reasons of RFC 5280, section 5.3.1.
	reasonUnspecified = 0
	reasonSuperseded  = 4

	// tendEvery is how soon the authority notices that its clock was set.
	tendEvery = time.Minute
	// maxBulletin is the most that a record holds.
	maxBulletin = 64 << 10
)

// ledger is the issue log, and all else that the authority must not forget. It
// is one file, so a certificate and the use of its token are saved together.
type ledger struct {
	Version  int            `json:"version"`
	Zone     string         `json:"zone"`
	Bulletin signedBulletin `json:"bulletin"`
	Issued   []issued       `json:"issued"`
	Tokens   []grant        `json:"tokens"`
	// Denied are the IDs of requests.
	Denied []string `json:"denied"`
}

// issued is a certificate. Until it is revoked, its key holds its address and
// names, even after it has expired.
type issued struct {
	Certificate []byte    `json:"certificate"`
	Revoked     time.Time `json:"revoked,omitzero"`
	Reason      int       `json:"reason,omitempty"`

	id *pki.Identity
}

func (e issued) held() bool { return e.Revoked.IsZero() }

type authority struct {
	ledger
	key      crypto.Signer
	bulletin *bulletin
	pending  []*claim // the longest silent first
	tend     sdk.Alarm
}

func (p *plugin) parseLedger(data []byte) (err error) {
	a := &authority{}
	if err := decode(data, &a.ledger, &a.Version); err != nil {
		return err
	}
	if a.bulletin, err = a.Bulletin.open(); err != nil {
		return err
	}
	for i := range a.Issued {
		if a.Issued[i].id, err = a.bulletin.Read(a.Issued[i].Certificate); err != nil {
			return err
		}
	}
	text, err := p.host.Store.Load(issuerKeyFile)
	if err == nil {
		a.key, err = parseIssuerKey(text, a.bulletin.Chain[0])
	}
	if err != nil {
		return fmt.Errorf("it needs %s: %w", issuerKeyFile, err)
	}
	p.lead(a)
	return nil
}

// lead makes this node follow its own ledger, which may be ahead of its other files.
func (p *plugin) lead(a *authority) {
	p.authority = a
	if p.trusted == nil || !p.trusted.after(a.bulletin) {
		p.trust(a.bulletin)
	}
	for _, e := range a.Issued {
		if e.held() && p.isOwn(e.id) {
			p.own, p.saved.KeyRevoked, p.applied = e.id, false, false
		}
	}
}

// now is the clock, unless that is plainly wrong. Then the mesh's time stands still.
func (a *authority) now(clock time.Time) time.Time {
	if !current(a.bulletin.Chain[0], clock) {
		return a.bulletin.Time()
	}
	return clock.UTC().Truncate(time.Second)
}

func current(c *x509.Certificate, t time.Time) bool {
	return !t.Before(c.NotBefore) && t.Before(c.NotAfter)
}

// listEvery is how often the list is signed, and so how far the mesh's time lags.
func listEvery(lifetime time.Duration) time.Duration { return min(day, lifetime/12) }

// tend settles the node. On the authority it first keeps the mesh's time going,
// and follows a change of address.
func (p *plugin) tend(ctx context.Context) {
	defer p.settle(ctx)
	a := p.authority
	if a == nil || p.inSnapshot || !p.self.IsValid() {
		return
	}
	every := listEvery(p.settings.lifetime)
	p.plan(&a.tend, min(tendEvery, every/2), p.tend)
	d := p.newDraft()
	d.relist = d.now.Sub(a.bulletin.Time()).Abs() >= every || a.bulletin.address != p.self || p.trusted.after(a.bulletin)
	var err error
	if p.own != nil && p.own.Address != p.self {
		err = p.certifySelf(d, p.own.Names)
	}
	if d.relist || slices.ContainsFunc(d.Tokens, func(g grant) bool { return g.expired(p.host.Now()) }) {
		err = errors.Join(err, p.commit(ctx, d))
	}
	if err != nil {
		p.host.Log.Warn("cannot keep the authority up to date; will try again", zap.Error(err))
	}
}

// certifySelf issues a certificate that lasts as long as the authority. Were it
// to expire by a list with a wrong date, no node would take the list that corrects that.
func (p *plugin) certifySelf(d *draft, names []string) error {
	c := &claim{key: &p.key.PublicKey, address: p.self, names: names}
	err := d.checkFree(c)
	if err == nil {
		_, err = d.issue(c, d.bulletin.Chain[0].NotAfter.Sub(d.now))
	}
	return err
}
