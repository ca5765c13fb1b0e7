package ca

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/topoapi/pki"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// DefaultTokenLife is how long a token lasts unless asked otherwise.
	DefaultTokenLife = time.Hour
	maxTokens        = 4096
)

// TokenRequest asks the authority for a token.
type TokenRequest struct {
	Life time.Duration `json:"life,omitempty"`
	// Address and Names limit what the token can get, if they are set.
	Address netip.Addr `json:"address,omitzero"`
	Names   []string   `json:"names,omitempty"`
}

// Token lets one node enrol.
type Token struct {
	Token   string    `json:"token"`
	Expires time.Time `json:"expires"`
}

// Target names a certificate or a request: by its address, one of its names, or its ID.
type Target struct {
	Target string `json:"target"`
}

func (t Target) names(zone, id string, address netip.Addr, names []string) bool {
	if addr, err := netip.ParseAddr(t.Target); err == nil {
		return addr == address
	}
	text := strings.ToLower(strings.TrimSuffix(t.Target, "."))
	return text != "" && strings.TrimLeft(text, "0") == strings.TrimLeft(id, "0") ||
		slices.Contains(names, text) || slices.Contains(names, text+"."+zone)
}

func (p *plugin) needAuthority() error {
	if p.authority != nil {
		return nil
	}
	if b, err := p.find(p.settings.root); err == nil {
		return fmt.Errorf("this node is not the authority; run the command on %v", b.address)
	}
	return errors.New("this node is not the authority; 'olsrd-go ca init' makes it one")
}

func (p *plugin) token(ctx context.Context, args TokenRequest) (Token, error) {
	if err := p.needAuthority(); err != nil {
		return Token{}, err
	}
	names, err := qualify(args.Names, p.authority.Zone)
	switch {
	case err != nil:
		return Token{}, err
	case args.Life < 0:
		return Token{}, errors.New("the token would have expired already; give a positive duration")
	case len(p.authority.Tokens) >= maxTokens:
		return Token{}, fmt.Errorf("%d tokens are out; use some, or let them expire", maxTokens)
	}
	t, now, d := newToken(p.trusted.root), p.host.Now().UTC(), p.newDraft()
	g := grant{t.secret, now, now.Add(cmp.Or(args.Life, DefaultTokenLife)), args.Address, names}
	d.Tokens = append(d.Tokens, g)
	return Token{t.text(), g.Expires}, p.commit(ctx, d)
}

func (p *plugin) findPending(t Target) (*claim, error) {
	if err := p.needAuthority(); err != nil {
		return nil, err
	}
	found := slices.DeleteFunc(slices.Clone(p.authority.pending), func(c *claim) bool { return !t.names(p.authority.Zone, c.id, c.address, c.names) })
	switch len(found) {
	case 0:
		return nil, fmt.Errorf("no request of %q waits; 'olsrd-go ca list' shows those that do", t.Target)
	case 1:
		return found[0], nil
	}
	return nil, fmt.Errorf("%d requests match %q, and some may be false; give the ID that 'olsrd-go ca enroll' printed on the node", len(found), t.Target)
}

func (p *plugin) approve(ctx context.Context, t Target) (Listing, error) {
	c, err := p.findPending(t)
	if err != nil {
		return Listing{}, err
	}
	id, err := p.certify(ctx, p.newDraft(), c)
	if err != nil {
		return Listing{}, err
	}
	p.send(ctx, c.address.String(), codeDecided, nil)
	return p.trusted.listing(id), nil
}

func (p *plugin) deny(ctx context.Context, t Target) (Listing, error) {
	c, err := p.findPending(t)
	if err != nil {
		return Listing{}, err
	}
	d := p.newDraft()
	d.Denied = append(d.Denied[max(0, len(d.Denied)-maxPending+1):], c.id)
	if err := p.commit(ctx, d); err != nil {
		return Listing{}, err
	}
	p.authority.dropPending(c)
	p.send(ctx, c.address.String(), codeDecided, nil)
	return c.listing(StateDenied), nil
}

// revoke takes all certificates of a key, so that no earlier renewal stays valid.
func (p *plugin) revoke(ctx context.Context, t Target) (Listing, error) {
	if err := p.needAuthority(); err != nil {
		return Listing{}, err
	}
	var holder *pki.Identity
	for _, e := range p.authority.Issued {
		if !e.held() || !t.names(p.authority.Zone, e.id.Serial, e.id.Address, e.id.Names) {
			continue
		}
		if holder != nil && !holder.Key.Equal(e.id.Key) {
			return Listing{}, fmt.Errorf("%q matches the nodes %v and %v; give the address", t.Target, holder.Address, e.id.Address)
		}
		holder = e.id
	}
	if holder == nil {
		return Listing{}, fmt.Errorf("%q has no certificate, or it is revoked already; 'olsrd-go ca list' shows them", t.Target)
	}
	if p.isOwn(holder) {
		return Listing{}, errors.New("that is the authority's own certificate, which signs its announcements; to replace the authority, see 'olsrd-go ca forget'")
	}
	d := p.newDraft()
	d.revoke(reasonUnspecified, func(id *pki.Identity) bool { return id.Key.Equal(holder.Key) })
	if err := p.commit(ctx, d); err != nil {
		return Listing{}, err
	}
	p.host.Log.Info("revoked a certificate", zap.Stringer("address", holder.Address), zap.String("serial", holder.Serial))
	return p.trusted.listing(holder), nil
}

// forget leaves the authority. The key goes too, so that it never serves two.
func (p *plugin) forget(ctx context.Context, _ sdk.None) (Status, error) {
	if p.authority != nil {
		return Status{}, fmt.Errorf("this node is the authority; to give that up for good, stop the daemon and move away the directory %s", p.directoryPath())
	}
	p.endAttempt(ctx, errors.New("the node has left the authority"))
	p.saved, p.key, p.trusted, p.own, p.applied, p.refusal = saved{}, nil, nil, nil, false, ""
	clear(p.directory.known)
	if b, err := p.find(p.settings.root); err == nil {
		p.consider(b)
	}
	err := errors.Join(p.apply(ctx), p.write(KeyFile, nil), p.write(directoryFile, nil))
	p.settle(ctx)
	return p.status(), err
}
