// Package group is the plugin that keeps teams which share the air apart: the
// Mobile Group Protocol of Kobosko and Wallentin, on OLSR.
//
// Events only note what was heard. One pass, settle, then derives from that what
// the node should be, admit, pass and say, and hands over what has changed.
package group

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/bits"
	"net/netip"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// Name is the plugin's name.
	Name = "group"
	// GateService carries the one-hop buckets that strangers exchange.
	GateService = 5
	// InnerService carries a group's own records and unicasts.
	InnerService = 6
)

// Plugin returns the group plugin.
func Plugin() sdk.Plugin { return WithPolicy(nil) }

// WithPolicy returns a plugin that asks a program's own policy before its rules.
func WithPolicy(program policy.Policy) sdk.Plugin {
	needs := &topoapi.Needs{
		Watch: true, Publish: []uint32{GateService, InnerService}, ControlLinks: true, OverlayRoutes: true, AnnouncePrefixes: true, Sign: true,
	}
	return sdk.Plugin{Name: Name, Needs: needs, GateService: GateService, New: func(text sdk.Settings) (sdk.Logic, error) {
		s, err := parseSettings(text)
		if err != nil {
			return nil, err
		}
		return &plugin{
			settings: s, mesh: newMesh(), judge: newJudge(program), gateway: newGateway(), keys: map[string][]byte{},
			neighbors: map[netip.Addr]*neighbor{}, charters: map[netip.Addr]*charter{}, reports: map[netip.Addr]*report{},
			published: map[string]string{}, membership: membership{why: "this node has no address yet"},
		}, nil
	}}
}

type plugin struct {
	settings settings
	host     *sdk.Host
	keys     map[string][]byte // by realm

	// What the daemon has told.
	self       netip.Addr
	mesh       mesh
	neighbors  map[netip.Addr]*neighbor
	charters   map[netip.Addr]*charter
	reports    map[netip.Addr]*report
	published  map[string]string // this node's records
	inSnapshot bool

	membership
	applicant applicant
	judge     judge
	gateway   gateway
	beacon    beaconTimer
	admitted  *topoapi.AdmitRequest

	// now is the time of the present event.
	now      time.Time
	nextPass sdk.Alarm
	dropped  uint64
}

func (p *plugin) Start(ctx context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	p.host, p.now = host, host.Now()
	if err := p.load(); err != nil {
		return nil, err
	}
	for _, registration := range []*topoapi.Registration{
		{Service: GateService, Priority: topoapi.Priority_PRIORITY_PLATINUM, HopLimit: 1},
		{Service: InnerService, Priority: topoapi.Priority_PRIORITY_PLATINUM},
	} {
		if _, err := host.Register(ctx, &topoapi.RegisterRequest{Registration: registration}); err != nil {
			return nil, fmt.Errorf("register service %d: %w", registration.GetService(), err)
		}
	}
	p.startTimers()
	return &topoapi.WatchRequest{
		Services: []uint32{GateService, InnerService},
		Kinds: []topoapi.EventKind{
			topoapi.EventIdentity,
			topoapi.EventLinkStranger,
			topoapi.EventLinkAsymmetric,
			topoapi.EventLinkSymmetric,
			topoapi.EventLinkLost,
			topoapi.EventTopologyChanged,
			topoapi.EventBucketReceived,
			topoapi.EventRecordChanged,
			topoapi.EventRecordDeleted,
			topoapi.EventTrustChanged,
		},
	}, nil
}

func (p *plugin) Handle(ctx context.Context, event *topoapi.Event) error {
	p.now = p.host.Now()
	switch event.GetKind() {
	case topoapi.EventSnapshotBegin:
		p.forgetWhatWasTold()
	case topoapi.EventSnapshotEnd:
		p.inSnapshot = false
		p.recheckCertificates(ctx)
		return p.settle(ctx)
	case topoapi.EventIdentity:
		p.setIdentity(ctx, event.GetIdentity())
	case topoapi.EventTopologyChanged:
		p.mesh.set(event.GetOriginator())
	case topoapi.EventBucketReceived:
		p.drop(event.GetBucket().GetOrigin(), p.receive(ctx, event.GetBucket()))
		return nil
	case topoapi.EventRecordChanged, topoapi.EventRecordDeleted:
		p.drop(event.GetRecord().GetOrigin(), p.recordChanged(event.GetRecord()))
	case topoapi.EventTrustChanged:
		p.recheckCertificates(ctx)
	default:
		p.linkChanged(event.GetLink())
	}
	p.wakeAt(p.now)
	return nil
}

func (p *plugin) forgetWhatWasTold() {
	p.inSnapshot, p.mesh = true, newMesh()
	clear(p.charters)
	clear(p.reports)
	clear(p.published)
	for _, n := range p.neighbors {
		clear(n.links)
	}
}

func (p *plugin) setIdentity(ctx context.Context, identity *topoapi.Identity) {
	self, _ := netip.ParseAddr(identity.GetAddress()) // zero while there is none
	p.mesh.setRoot(self, identity.GetDialect() != topoapi.Dialect_DIALECT_RFC3626)
	if self != p.self {
		p.leave(ctx, "this node's address has changed")
		p.self, p.begun = self, false
	}
}

// Reconfigure takes new rules at once, and decides everything again by them.
func (p *plugin) Reconfigure(ctx context.Context, text sdk.Settings) error {
	s, err := parseSettings(text)
	if err != nil {
		return err
	}
	if !s.sameIdentity(&p.settings) {
		return errors.New("its groups or its credentials have changed")
	}
	p.settings, p.now = s, p.host.Now()
	p.startTimers()
	p.judge.review()
	return p.settle(ctx)
}

// wakeAt asks for a pass at t or before. Each pass has to ask again.
func (p *plugin) wakeAt(t time.Time) { p.nextPass.SetBy(p.host, t, p.settle) }

// reached reports whether t has come, and otherwise asks for a pass then.
func (p *plugin) reached(t time.Time) bool {
	if p.now.Before(t) {
		p.wakeAt(t)
		return false
	}
	return true
}

func (p *plugin) settle(ctx context.Context) error {
	p.nextPass.Stop()
	if p.now = p.host.Now(); p.inSnapshot {
		return nil
	}
	p.fireTimers(ctx)
	if p.self.IsValid() {
		p.follow(ctx)
	}
	if p.leads() {
		p.govern(ctx)
	}
	if err := p.admit(ctx); err != nil {
		return fmt.Errorf("%w; a program of one's own needs gate_service = %d", err, GateService)
	}
	p.keepBorders(ctx)
	p.proclaim(ctx)
	p.sendBeacon(ctx)
	p.apply(ctx)
	p.judge.forgetUnused(p.now)
	return nil
}

// drop counts bad input from the mesh, and logs ever less of it.
func (p *plugin) drop(origin string, reason error) {
	if reason == nil {
		return
	}
	if p.dropped++; bits.OnesCount64(p.dropped) == 1 {
		p.host.Log.Warn("dropped a message", zap.String("origin", origin),
			zap.String("reason", fmt.Sprintf("%.300v", reason)), zap.Uint64("dropped", p.dropped))
	}
}

// addresses returns a map's keys in order, which keeps a simulation repeatable.
func addresses[V any](m map[netip.Addr]V) []netip.Addr {
	return slices.SortedFunc(maps.Keys(m), netip.Addr.Compare)
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
