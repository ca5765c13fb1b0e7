package magnetic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
)

const (
	maxOffers    = 4096
	defaultRange = 32

	checkPause = time.Second
	// checkFailures in a row withdraw an instance.
	checkFailures = 2
)

var errUnchecked = errors.New("its first health check is under way")

// offer is an instance on this node.
type offer struct {
	advert.Instance
	given Offer
	// program is nil if the plugin replies by itself.
	program *program
	// fault says why the health check holds it back.
	fault    error
	failures int
}

func (p *plugin) newOffer(given Offer, id frame.ID) (*offer, error) {
	d, err := advert.ParseDescription(given.Service)
	if err != nil {
		return nil, err
	}
	o := &offer{given: given, Instance: advert.Instance{
		Type: d.Type, ID: id, Attributes: d.Attributes, Capacity: cmp.Or(given.Capacity, 1), Range: cmp.Or(given.Range, defaultRange),
	}}
	p.settings.apply(o)
	if len(given.Reply) > MaxData {
		return nil, fmt.Errorf("the reply has %d bytes; use at most %d", len(given.Reply), MaxData)
	}
	if given.Check != "" {
		o.fault = errUnchecked
		u, err := url.Parse(given.Check)
		if err != nil || u.Hostname() == "" || u.Scheme != "http" && (u.Scheme != "tcp" || u.Port() == "") {
			return nil, fmt.Errorf("%q is no health check; use tcp://HOST:PORT or http://HOST/PATH", given.Check)
		}
	}
	return o, o.Check()
}

// provide adds a lasting instance, or changes the one of that type.
func (p *plugin) provide(ctx context.Context, given Offer) (Listing, error) {
	o, err := p.newOffer(given, p.randomID())
	if err != nil {
		return Listing{}, invalid("%v", err)
	}
	if old := p.offers[o.Type.ID()]; old != nil {
		if old.program != nil {
			return Listing{}, errProgram(old)
		}
		if o.ID = old.ID; old.given.Check == given.Check {
			o.fault = old.fault
		}
	}
	if err := p.adopt(ctx, o); err != nil {
		return Listing{}, err
	}
	return p.ownListing(o), nil
}

func errProgram(o *offer) error {
	return status.Errorf(codes.FailedPrecondition, "a program on this node provides %s; end that program first", o.Type)
}

// adopt puts an offer in the place of any of its type, or changes nothing.
func (p *plugin) adopt(ctx context.Context, o *offer) error {
	t := o.Type.ID()
	old := p.offers[t]
	if old == nil && len(p.offers) >= maxOffers {
		return status.Errorf(codes.ResourceExhausted, "a node provides at most %d types; withdraw one first", maxOffers)
	}
	defer p.releaseUnused(ctx)
	if o.Address.IsValid() {
		if err := p.hold(ctx, o.Address); err != nil {
			return status.Error(codes.FailedPrecondition, status.Convert(err).Message())
		}
	}
	if p.offers[t] = o; o.program == nil {
		if err := p.save(); err != nil {
			setOrDelete(p.offers, t, old)
			return err
		}
	}
	if old != nil && old.Type != o.Type { // the same type, spelt another way
		p.advertise(ctx, advert.InstanceKey(old.Type), advert.Record{})
	}
	p.advertiseOffer(ctx, o)
	p.planCheck(o, 0)
	return nil
}

func (p *plugin) withdraw(ctx context.Context, request withdrawal) error {
	d, err := advert.ParseDescription(request.Service)
	if err != nil {
		return invalid("%v", err)
	}
	switch o := p.offers[d.Type.ID()]; {
	case o == nil || !request.Instance.IsZero() && request.Instance != o.ID:
		return status.Errorf(codes.NotFound, "this node does not provide %s; 'olsrd-go magnetic list' shows who does", d.Type)
	case o.program != nil && request.Instance.IsZero():
		return errProgram(o)
	default:
		return p.remove(ctx, o)
	}
}

func (p *plugin) remove(ctx context.Context, o *offer) error {
	if delete(p.offers, o.Type.ID()); o.program == nil {
		if err := p.save(); err != nil {
			p.offers[o.Type.ID()] = o
			return err
		}
	}
	p.advertise(ctx, advert.InstanceKey(o.Type), advert.Record{})
	p.releaseUnused(ctx)
	return nil
}

// advertiseOffer shows the instance to the mesh while it works.
func (p *plugin) advertiseOffer(ctx context.Context, o *offer) {
	var r advert.Record
	if o.fault == nil {
		r.Instance = new(o.Instance)
	}
	if o.fault == nil && o.Address.IsValid() {
		if err := p.hold(ctx, o.Address); err != nil {
			p.host.Log.Warn("an instance goes without its anycast address", zap.String("type", string(o.Type)), zap.Error(err))
			r.Instance.Address = netip.Addr{}
		}
	}
	p.advertise(ctx, advert.InstanceKey(o.Type), r)
}

func (p *plugin) isCurrent(o *offer) bool { return p.offers[o.Type.ID()] == o }

func (p *plugin) planCheck(o *offer, after time.Duration) {
	if o.given.Check == "" {
		return
	}
	p.host.After(after, func(context.Context) error {
		p.system.Probe(o.given.Check, func(ctx context.Context, result error) {
			if p.isCurrent(o) {
				p.checked(ctx, o, result)
				p.planCheck(o, checkPause)
			}
		})
		return nil
	})
}

func (p *plugin) checked(ctx context.Context, o *offer, result error) {
	if o.failures++; result == nil {
		o.failures = 0
	}
	worked := o.fault == nil
	if worked && o.failures < checkFailures {
		return
	}
	switch o.fault = result; {
	case result == nil:
		p.host.Log.Info("an instance passes its health check", zap.String("type", string(o.Type)))
	case o.failures == checkFailures:
		p.host.Log.Warn("an instance fails its health check, and is withdrawn", zap.String("type", string(o.Type)), zap.Error(result))
	}
	if worked != (result == nil) {
		p.advertiseOffer(ctx, o)
		p.releaseUnused(ctx)
	}
}
