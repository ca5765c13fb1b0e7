package ca

import (
	"context"
	"crypto/hmac"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

// maxPending bounds the requests that wait, and the denials that are remembered.
const maxPending = 256

// respond is the authority's side of a request.
func (p *plugin) respond(ctx context.Context, from string, body []byte) ([]byte, error) {
	if p.authority == nil {
		return nil, errors.New("this node is not the authority")
	}
	if len(body) > maxRequest {
		return nil, errors.New("the request is too long")
	}
	var req request
	if err := decode(body, &req, &req.Version); err != nil {
		return nil, fmt.Errorf("the request is unreadable: %w", err)
	}
	c, err := parseClaim(req.CSR, p.authority.Zone)
	if err != nil {
		return nil, err
	}
	if c.address.String() != from {
		return nil, fmt.Errorf("the request is for the address %v, and came from %s", c.address, from)
	}
	id, err := p.decide(ctx, c, req)
	if err != nil {
		return nil, err
	}
	reply := answer{Version: formatVersion}
	if id != nil {
		reply.Certificate = id.Certificate
	}
	return encode(reply), nil
}

// decide returns no identity and no error if the request must wait.
func (p *plugin) decide(ctx context.Context, c *claim, req request) (*pki.Identity, error) {
	a := p.authority
	// The holder asks again: to renew, after an approval, or because the answer was lost.
	if id := a.holding(c); id != nil {
		if !due(id, a.now(p.host.Now())) {
			return id, nil
		}
		return p.certify(ctx, p.newDraft(), c)
	}
	if req.Proof != nil {
		return p.redeem(ctx, c, req)
	}
	if slices.Contains(a.Denied, c.id) {
		return nil, errors.New("the operator denied the request")
	}
	if err := a.checkFree(c); err != nil {
		return nil, err
	}
	a.dropPending(c)
	a.pending = append(a.pending[max(0, len(a.pending)-maxPending+1):], c)
	return nil, nil
}

func (p *plugin) redeem(ctx context.Context, c *claim, req request) (*pki.Identity, error) {
	tokens := p.authority.Tokens
	i := slices.IndexFunc(tokens, func(g grant) bool { return hmac.Equal(tokenProof(g.Secret, req.CSR), req.Proof) })
	if i < 0 || tokens[i].expired(p.host.Now()) {
		return nil, errors.New("the token was used already or has expired; make a new one with 'olsrd-go ca token'")
	}
	if !tokens[i].allows(c) {
		return nil, errors.New("the token is for another address or name")
	}
	d := p.newDraft()
	d.Tokens = slices.Delete(d.Tokens, i, i+1)
	return p.certify(ctx, d, c)
}

func (p *plugin) certify(ctx context.Context, d *draft, c *claim) (*pki.Identity, error) {
	if err := d.checkFree(c); err != nil {
		return nil, err
	}
	id, err := d.issue(c, p.settings.lifetime)
	if err == nil {
		err = p.commit(ctx, d)
	}
	if err != nil {
		return nil, err
	}
	p.authority.dropPending(c)
	p.host.Log.Info("issued a certificate", zap.Stringer("address", id.Address), zap.Strings("names", id.Names), zap.String("serial", id.Serial))
	return id, nil
}

func (a *authority) dropPending(c *claim) {
	a.pending = slices.DeleteFunc(a.pending, func(other *claim) bool { return other.key.Equal(c.key) })
}

// holding returns the latest certificate that is just what the claim asks for.
func (a *authority) holding(c *claim) *pki.Identity {
	for _, e := range slices.Backward(a.Issued) {
		if e.held() && c.matches(e.id) {
			return e.id
		}
	}
	return nil
}

// checkFree refuses a revoked key, and whatever another key holds.
func (a *authority) checkFree(c *claim) error {
	for _, e := range a.Issued {
		switch same := e.id.Key.Equal(c.key); {
		case same && !e.held() && e.Reason != reasonSuperseded:
			return errors.New("the key was revoked; run 'olsrd-go ca forget' on the node, and enrol again")
		case same || !e.held():
		case e.id.Address == c.address:
			return fmt.Errorf("the address %v is held by another key; if that is lost, run 'olsrd-go ca revoke %[1]v' on the authority", c.address)
		default:
			for _, name := range c.names {
				if slices.Contains(e.id.Names, name) {
					return fmt.Errorf("the name %s is held by the node %v; choose another, or revoke that node's certificate", name, e.id.Address)
				}
			}
		}
	}
	return nil
}

// due reports whether a certificate is two thirds through, or from a clock that was ahead.
func due(id *pki.Identity, now time.Time) bool {
	span := id.NotAfter.Sub(id.NotBefore)
	return now.After(id.NotAfter.Add(-span/3)) || now.Before(id.NotBefore.Add(-2*listEvery(span)))
}
