// Package router is the plugin that turns the topology into routes: shortest
// paths over the advertised costs, steady among nearly equal choices.
package router

import (
	"context"
	"fmt"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// Plugin returns the router.
func Plugin() sdk.Plugin { return sdk.Plugin{Name: "router", New: newRouter} }

type router struct {
	host  *sdk.Host
	mesh  mesh
	table table
	pace  pace

	inSnapshot bool
	// due is when the planned run takes place, if cancel is set.
	due    time.Time
	cancel func()
}

func newRouter(settings sdk.Settings) (sdk.Logic, error) {
	s := struct {
		DenyGateways     []string `toml:"deny_gateways"`
		GatewayThreshold float64  `toml:"gateway_threshold"`
	}{GatewayThreshold: 1}
	if err := settings.Decode(&s); err != nil {
		return nil, err
	}
	if inRange := s.GatewayThreshold >= 0.1 && s.GatewayThreshold <= 1; !inRange {
		return nil, &sdk.SettingError{Key: "gateway_threshold", Problem: fmt.Sprintf("%v is not allowed; use a number from 0.1 to 1", s.GatewayThreshold)}
	}
	r := &router{mesh: mesh{threshold: s.GatewayThreshold}}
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
	return &topoapi.WatchRequest{Kinds: []topoapi.EventKind{
		topoapi.EventKind_EVENT_KIND_IDENTITY,
		topoapi.EventKind_EVENT_KIND_LINK_ASYMMETRIC,
		topoapi.EventKind_EVENT_KIND_LINK_SYMMETRIC,
		topoapi.EventKind_EVENT_KIND_LINK_LOST,
		topoapi.EventKind_EVENT_KIND_LINK_CHANGED,
		topoapi.EventKind_EVENT_KIND_TOPOLOGY_CHANGED,
	}}, nil
}

func (r *router) Handle(ctx context.Context, event *topoapi.Event) error {
	change := paths.Unaffected
	switch {
	case event.GetKind() == topoapi.EventKind_EVENT_KIND_SNAPSHOT_BEGIN:
		r.inSnapshot = true
		r.unplan()
		r.mesh.clear()
	case event.GetKind() == topoapi.EventKind_EVENT_KIND_SNAPSHOT_END:
		r.inSnapshot = false
		return r.run(ctx, true)
	case event.GetIdentity() != nil:
		change = r.mesh.setIdentity(event.GetIdentity())
	case event.GetLink() != nil:
		change = r.mesh.setLink(event.GetLink(), event.GetKind() == topoapi.EventKind_EVENT_KIND_LINK_LOST)
	case event.GetOriginator() != nil:
		change = r.mesh.setOriginator(event.GetOriginator())
	}
	if change != paths.Unaffected && !r.inSnapshot {
		r.plan(r.pace.next(r.host.Now(), change))
	}
	return nil
}

// plan has a run take place at the given time, unless one is due sooner.
func (r *router) plan(at time.Time) {
	if r.cancel != nil && !at.Before(r.due) {
		return
	}
	r.unplan()
	r.due = at
	r.cancel = r.host.After(at.Sub(r.host.Now()), func(ctx context.Context) error {
		r.cancel = nil
		return r.run(ctx, false)
	})
}

func (r *router) unplan() {
	if r.cancel != nil {
		r.cancel()
		r.cancel = nil
	}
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
	if _, err := r.host.SetRoutes(ctx, request); err != nil {
		return fmt.Errorf("hand over routes: %w", err)
	}
	return nil
}
