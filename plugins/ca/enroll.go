package ca

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/topoapi/pki"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// patience is how long a command looks for the authority, at short pauses.
	patience   = 10 * time.Second
	shortPause = 200 * time.Millisecond
	// overtime is added if a request is under way, since stock relays are slow.
	// The command then ends, and the attempt goes on.
	overtime = 18 * time.Second
	// A command repeats its request after repeatPause, and takes the answer to any.
	repeatPause   = 4 * time.Second
	answerTimeout = time.Minute
	// pollPause is between the repeats of a request that waits for approval.
	pollPause = 10 * time.Second
	// A renewal is tried after pauses that double between these.
	firstRenewalPause = 2 * time.Second
	lastRenewalPause  = 5 * time.Minute
)

var (
	errNoAddress = errors.New("this node has no address yet; bring up one of its interfaces")
	errSilence   = errors.New("the authority has not answered; check that it runs the ca plugin")
)

// Enroll asks for a certificate.
type Enroll struct {
	// Token is empty for a request that waits for approval.
	Token string `json:"token,omitempty"`
	// Root pins the authority where no token does. With neither, the mesh must have just one.
	Root  Fingerprint `json:"root,omitzero"`
	Names []string    `json:"names,omitempty"`
}

// waiting is a request without its token.
type waiting struct {
	Root Fingerprint `json:"root,omitzero"`
	CSR  []byte      `json:"csr"`
}

// attempt is a request that is repeated until it has an outcome.
type attempt struct {
	waiting
	proof []byte
	// reply is set while a command waits, and renewalPause if this is a renewal.
	reply        func(Status, error)
	renewalPause time.Duration

	failure         error
	pause, deadline sdk.Alarm
}

func (p *plugin) enroll(ctx context.Context, args Enroll, reply func(Status, error)) {
	a, err := p.newAttempt(args)
	if err != nil {
		reply(Status{}, err)
		return
	}
	p.endAttempt(ctx, errors.New("another enrolment took the place of this one"))
	a.reply = reply
	p.plan(&a.deadline, patience, func(ctx context.Context) {
		if errors.Is(a.failure, errSilence) {
			p.plan(&a.deadline, overtime, func(context.Context) {
				a.reply = nil
				reply(Status{}, fmt.Errorf("%w; the request stays open, and 'olsrd-go ca status' will show its outcome", a.failure))
			})
		} else {
			p.endAttempt(ctx, a.failure)
		}
	})
	p.ask(ctx, a)
}

func (p *plugin) newAttempt(args Enroll) (a *attempt, err error) {
	var t token
	if args.Token != "" {
		if t, err = parseToken(args.Token); err != nil {
			return nil, err
		}
	}
	a = &attempt{}
	if a.Root, err = p.pin(t.root, args.Root); err != nil {
		return nil, err
	}
	if err := p.checkEnrolment(args.Names); err != nil {
		return nil, err
	}
	if err := p.needKey(); err != nil {
		return nil, err
	}
	if a.CSR, err = newCSR(p.key, p.self, args.Names); t.secret != nil {
		a.proof = tokenProof(t.secret, a.CSR)
	}
	return a, err
}

// pin returns the one authority that all sources name, if any does.
func (p *plugin) pin(given ...Fingerprint) (Fingerprint, error) {
	root := p.settings.root
	if p.trusted != nil {
		root = p.trusted.root
	}
	for _, other := range given {
		if root.IsZero() {
			root = other
		} else if !other.IsZero() && other != root {
			return root, fmt.Errorf("this node is bound to the authority %v, not to %v; to change that, run 'olsrd-go ca forget' and check the setting root", root, other)
		}
	}
	return root, nil
}

func (p *plugin) checkEnrolment(names []string) error {
	switch {
	case p.authority != nil:
		return errors.New("this node is the authority, and has its certificate; enrol the other nodes")
	case !p.self.IsValid():
		return errNoAddress
	}
	for _, name := range names {
		if _, err := canonical(name); err != nil {
			return err
		}
	}
	if p.valid() && p.trusted.sameNames(names, p.own.Names) {
		return errors.New("this node is enrolled already, and renews by itself; 'olsrd-go ca status' shows its certificate")
	}
	return nil
}

// resume takes up a request that an earlier process made.
func (p *plugin) resume(ctx context.Context) {
	if w := p.saved.Waiting; w != nil && p.attempt == nil {
		p.ask(ctx, &attempt{waiting: *w})
	}
}

func (p *plugin) planRenewal() {
	needed := func() bool {
		return p.authority == nil && p.attempt == nil && p.saved.Waiting == nil && p.own != nil && p.own.Address == p.self &&
			!p.saved.KeyRevoked && !errors.Is(p.trusted.Holds(p.own), pki.ErrRevoked) && due(p.own, p.trusted.Time())
	}
	if !needed() || p.renewal.IsSet() {
		return
	}
	p.plan(&p.renewal, p.jitter(firstRenewalPause), func(ctx context.Context) {
		if !needed() {
			return
		}
		if csr, err := newCSR(p.key, p.self, p.own.Names); err == nil {
			p.ask(ctx, &attempt{waiting: waiting{p.trusted.root, csr}, renewalPause: firstRenewalPause})
		}
	})
}

func (p *plugin) ask(ctx context.Context, a *attempt) {
	p.attempt = a
	a.pause.Stop()
	b, err := p.find(a.Root)
	if err == nil {
		a.Root = b.root
		body := encode(request{formatVersion, a.CSR, a.proof})
		err = p.exchange.Request(ctx, b.address.String(), body, answerTimeout, func(ctx context.Context, reply []byte, err error) error {
			if p.attempt == a {
				p.answered(ctx, a, b, reply, err)
			}
			return nil
		})
	}
	switch {
	case err != nil:
		p.askLater(a, err)
	case a.reply != nil:
		a.failure = errSilence
		p.plan(&a.pause, repeatPause, func(ctx context.Context) { p.ask(ctx, a) })
	}
}

func (p *plugin) askLater(a *attempt, why error) {
	pause := pollPause
	switch a.failure = why; {
	case a.reply != nil:
		pause = shortPause
	case a.renewalPause > 0:
		if pause, a.renewalPause = a.renewalPause, min(2*a.renewalPause, lastRenewalPause); pause < lastRenewalPause {
			p.host.Log.Warn("cannot renew the certificate; will try again", zap.Error(why))
		}
	}
	p.plan(&a.pause, p.jitter(pause), func(ctx context.Context) { p.ask(ctx, a) })
}

func (p *plugin) answered(ctx context.Context, a *attempt, b *bulletin, body []byte, err error) {
	if refusal, ok := errors.AsType[*sdk.RemoteError](err); ok && a.renewalPause == 0 {
		p.endAttempt(ctx, fmt.Errorf("the authority %s refused: %.300s", refusal.Node, refusal.Reason))
		return
	}
	var reply answer
	if err == nil {
		err = decode(body, &reply, &reply.Version)
	}
	switch {
	case err != nil:
		p.askLater(a, fmt.Errorf("ask the authority %v: %w; check that it is up and runs the ca plugin", b.address, err))
	case reply.Certificate == nil && a.proof == nil:
		p.await(a)
	default:
		if err := p.install(a, b, reply.Certificate); err != nil {
			p.askLater(a, err)
			return
		}
		p.endAttempt(ctx, nil)
	}
}

func (p *plugin) await(a *attempt) {
	reply := a.reply
	a.reply = nil
	a.deadline.Stop()
	p.askLater(a, errors.New("the request awaits 'olsrd-go ca approve' on the authority"))
	if a.renewalPause > 0 {
		return
	}
	p.saved.Waiting = &a.waiting
	if err := p.save(); reply != nil {
		reply(p.status(), err)
	}
}

// install believes nothing of an answer but a certificate that the pinned
// authority signed for this very request.
func (p *plugin) install(a *attempt, b *bulletin, certificate []byte) error {
	if latest, err := p.find(b.root); err == nil && !b.after(latest) {
		b = latest
	} else if p.trusted != nil {
		return errors.New("this node has joined another authority meanwhile")
	}
	id, err := b.Check(certificate)
	if err != nil {
		return fmt.Errorf("the answer is not good: %w", err)
	}
	if asked, err := parseClaim(a.CSR, b.zone); err != nil || !asked.matches(id) || !p.isOwn(id) || a.renewalPause > 0 && due(id, b.Time()) {
		return errors.New("the answer is not the certificate that was asked for")
	}
	p.own = id
	p.trust(b)
	p.host.Log.Info("got a certificate", zap.Strings("names", id.Names), zap.Time("until", id.NotAfter))
	return nil
}

// endAttempt gives the present attempt, if there is one, its outcome.
func (p *plugin) endAttempt(ctx context.Context, outcome error) {
	a := p.attempt
	if a == nil {
		return
	}
	a.pause.Stop()
	a.deadline.Stop()
	p.attempt, p.saved.Waiting, p.applied, p.refusal = nil, nil, false, ""
	if outcome != nil && a.renewalPause == 0 {
		p.refusal = outcome.Error()
		p.host.Log.Warn("enrolment failed", zap.Error(outcome))
	}
	if outcome == nil {
		outcome = p.apply(ctx)
	}
	if p.settle(ctx); a.reply != nil {
		a.reply(p.status(), outcome)
	}
}
