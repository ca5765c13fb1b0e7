// Package ca is the plugin that gives a mesh's nodes X.509 certificates.
//
// One node is the authority. It announces itself in a bulletin, which holds its
// chain and its revocation list, and answers requests over unicast. Every node
// keeps the latest bulletin and its own certificate, and hands both to the
// daemon, which signs and verifies with them.
package ca

import (
	"context"
	"crypto/ecdsa"
	"fmt"
	"net/netip"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// Name is the plugin's name.
	Name = "ca"
	// ServiceID is the service of its records and requests.
	ServiceID = 2

	// formatVersion is that of every file, record and request.
	formatVersion = 1
	retryPause    = 5 * time.Second
)

// Plugin returns the certificate plugin.
func Plugin() sdk.Plugin { return sdk.Plugin{Name: Name, New: newPlugin} }

type plugin struct {
	settings   settings
	host       *sdk.Host
	exchange   *sdk.Exchange
	self       netip.Addr
	inSnapshot bool

	saved saved
	key   *ecdsa.PrivateKey
	// trusted is the latest bulletin of this node's authority, and own is what
	// that has certified for it. Either may be nil.
	trusted *bulletin
	own     *pki.Identity
	// applied is set while the daemon and the PEM files are up to date.
	applied bool

	authority *authority // nil on all other nodes
	attempt   *attempt
	refusal   string // why the last attempt failed
	mesh      mesh
	directory directory

	retry, renewal sdk.Alarm
}

func newPlugin(text sdk.Settings) (sdk.Logic, error) {
	s, err := parseSettings(text)
	if err != nil {
		return nil, err
	}
	return &plugin{settings: s, mesh: newMesh(), directory: directory{known: map[netip.Addr]*pki.Identity{}}}, nil
}

func (p *plugin) Start(ctx context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	p.host, p.exchange = host, sdk.NewExchange(host, ServiceID, p.respond)
	if err := p.load(); err != nil {
		return nil, err
	}
	registration := &topoapi.Registration{Service: ServiceID, Priority: topoapi.Priority_PRIORITY_PLATINUM}
	if _, err := host.Register(ctx, &topoapi.RegisterRequest{Registration: registration}); err != nil {
		return nil, fmt.Errorf("register service %d: %w", ServiceID, err)
	}
	return &topoapi.WatchRequest{
		Kinds: append(sdk.ExchangeKinds(),
			topoapi.EventIdentity,
			topoapi.EventLinkSymmetric,
			topoapi.EventRecordChanged,
			topoapi.EventRecordDeleted,
		),
		Services: []uint32{ServiceID},
	}, nil
}

func (p *plugin) Handle(ctx context.Context, event *topoapi.Event) error {
	if ours, err := p.exchange.Handle(ctx, event); ours {
		return err
	}
	switch event.GetKind() {
	case topoapi.EventSnapshotBegin:
		p.inSnapshot = true
		clear(p.mesh.bulletins)
		clear(p.mesh.certificates)
	case topoapi.EventSnapshotEnd:
		p.inSnapshot = false
		p.tend(ctx)
		p.resume(ctx)
	case topoapi.EventIdentity:
		if addr, err := netip.ParseAddr(event.GetIdentity().GetAddress()); err == nil && addr != p.self {
			p.self = addr
			p.tend(ctx)
		}
	case topoapi.EventLinkSymmetric:
		p.greet(event.GetLink().GetNeighbor())
	case topoapi.EventBucketReceived:
		p.unicastArrived(ctx, event.GetBucket())
	case topoapi.EventRecordChanged, topoapi.EventRecordDeleted:
		p.recordChanged(ctx, event.GetRecord())
	}
	return nil
}

// settle follows any change: it brings the daemon, the files, the records and
// the timers into line with what the plugin now knows.
func (p *plugin) settle(ctx context.Context) {
	if p.inSnapshot {
		return
	}
	p.planRenewal()
	p.planRelay()
	err := p.apply(ctx)
	if failed := p.publish(ctx); failed != nil {
		err = failed
	}
	if err != nil && ctx.Err() == nil && !p.retry.IsSet() {
		p.host.Log.Warn("cannot put the certificates into effect; will try again", zap.Error(err))
		p.plan(&p.retry, retryPause, p.settle)
	}
}

// valid reports whether this node has a certificate that holds for its address.
func (p *plugin) valid() bool {
	return p.own != nil && p.own.Address == p.self && p.trusted.Holds(p.own) == nil
}

// plan sets an alarm for work that deals with its own failures.
func (p *plugin) plan(alarm *sdk.Alarm, d time.Duration, f func(context.Context)) {
	alarm.Set(p.host, d, func(ctx context.Context) error {
		f(ctx)
		return nil
	})
}

// jitter is from half of d to all of it, so that nodes do not act in step.
func (p *plugin) jitter(d time.Duration) time.Duration {
	return d - time.Duration(p.host.Rand.Int64N(int64(d/2)))
}
