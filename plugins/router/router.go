// Package router is the plugin that turns the topology into routes: shortest or
// widest paths over the advertised costs, steady among nearly equal choices.
// [New] makes a router around another search.
package router

import (
	"context"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// Plugin returns the router.
func Plugin() sdk.Plugin {
	return sdk.Plugin{Name: "router", New: func(settings sdk.Settings) (sdk.Logic, error) {
		return newRouter(settings, algorithm{"shortest", nil}, algorithm{"widest", paths.Widest})
	}}
}

// New returns the logic of a router that is like the bundled one in all but its
// search. Neighbours compare the name, of at most 32 bytes, with their own.
func New(settings sdk.Settings, name string, search paths.Algorithm) (sdk.Logic, error) {
	return newRouter(settings, algorithm{name, search})
}

type algorithm struct {
	name   string
	search paths.Algorithm
}

// pick returns the first of the algorithms unless another is named.
func pick(name string, algorithms []algorithm) (algorithm, error) {
	var names []string
	for _, a := range algorithms {
		if name == "" || strings.EqualFold(name, a.name) {
			return a, nil
		}
		names = append(names, strconv.Quote(a.name))
	}
	return algorithm{}, &sdk.SettingError{Key: "algorithm", Problem: fmt.Sprintf("%q is not allowed; use %s", name, strings.Join(names, " or "))}
}

type router struct {
	host      *sdk.Host
	mesh      mesh
	table     table
	pace      pace
	algorithm string

	// own has what this node, at address, has advertised lately; the last is current.
	address string
	own     []*topoapi.Originator

	inSnapshot bool
	nextRun    sdk.Alarm
}

func newRouter(settings sdk.Settings, algorithms ...algorithm) (sdk.Logic, error) {
	s := struct {
		Algorithm        string   `toml:"algorithm"`
		DenyGateways     []string `toml:"deny_gateways"`
		GatewayThreshold float64  `toml:"gateway_threshold"`
	}{GatewayThreshold: 1}
	if err := settings.Decode(&s); err != nil {
		return nil, err
	}
	if inRange := s.GatewayThreshold >= 0.1 && s.GatewayThreshold <= 1; !inRange {
		return nil, &sdk.SettingError{Key: "gateway_threshold", Problem: fmt.Sprintf("%v is not allowed; use a number from 0.1 to 1", s.GatewayThreshold)}
	}
	chosen, err := pick(s.Algorithm, algorithms)
	if err != nil {
		return nil, err
	}
	r := &router{algorithm: chosen.name, mesh: mesh{threshold: s.GatewayThreshold}}
	r.mesh.graph.SetAlgorithm(chosen.search)
	for _, text := range s.DenyGateways {
		addr, err := netip.ParseAddr(text)
		if err != nil {
			return nil, &sdk.SettingError{Key: "deny_gateways", Problem: fmt.Sprintf("%q is not an IP address; list the gateways' main addresses", text)}
		}
		r.mesh.denied = append(r.mesh.denied, hostKey(addr))
	}
	return r, nil
}

func (r *router) Start(_ context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	r.host = host
	return &topoapi.WatchRequest{Services: []uint32{topoapi.NoTransitService}, Kinds: []topoapi.EventKind{
		topoapi.EventIdentity,
		topoapi.EventLinkAsymmetric,
		topoapi.EventLinkSymmetric,
		topoapi.EventLinkLost,
		topoapi.EventLinkChanged,
		topoapi.EventTopologyChanged,
		topoapi.EventRecordChanged,
		topoapi.EventRecordDeleted,
	}}, nil
}

func (r *router) Handle(ctx context.Context, event *topoapi.Event) error {
	change := paths.Unaffected
	switch {
	case event.GetKind() == topoapi.EventSnapshotBegin:
		r.inSnapshot = true
		r.nextRun.Stop()
		r.mesh.clear()
	case event.GetKind() == topoapi.EventSnapshotEnd:
		r.inSnapshot = false
		return r.run(ctx, true)
	case event.GetIdentity() != nil:
		r.address, r.own = event.GetIdentity().GetAddress(), nil
		change = r.mesh.setIdentity(event.GetIdentity())
	case event.GetLink() != nil:
		change = r.mesh.setLink(event.GetLink(), event.GetKind() == topoapi.EventLinkLost)
	case event.GetOriginator() != nil:
		change = r.setOriginator(event.GetOriginator())
	case event.GetRecord().GetKey() == topoapi.NoTransitKey:
		change = r.mesh.setTransit(event.GetRecord().GetOrigin(), event.GetKind() == topoapi.EventRecordDeleted)
	}
	r.changed(change)
	return nil
}

func (r *router) changed(change paths.Change) {
	if change != paths.Unaffected && !r.inSnapshot {
		r.plan(r.pace.next(r.host.Now(), change))
	}
}

// plan has a run take place at the given time, unless one is due sooner.
func (r *router) plan(at time.Time) {
	r.nextRun.SetBy(r.host, at, func(ctx context.Context) error { return r.run(ctx, false) })
}

func (r *router) run(ctx context.Context, replace bool) error {
	now := r.host.Now()
	r.pace.ran(now)
	r.mesh.search()
	request := r.table.update(&r.mesh, now, replace)
	if at, ok := r.table.deadline(); ok {
		r.plan(at)
	}
	if request == nil {
		return nil
	}
	request.Algorithm = r.algorithm
	if _, err := r.host.SetRoutes(ctx, request); err != nil {
		return fmt.Errorf("hand over routes: %w", err)
	}
	return nil
}
