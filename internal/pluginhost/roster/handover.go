package roster

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/permit"
	"github.com/olsrd-go/olsrd-go/internal/pluginhost"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// handover keeps the present router or metric at work until its successor is
// ready to take over, so that one that hangs or fails disturbs nothing.
type handover struct {
	successor string
	rivals    []string
	decided   sync.Once
}

// try starts a plugin of x afresh, and waits until it has worked for a while.
func (r *Roster) try(ctx context.Context, x index, name string, while time.Duration) error {
	h, run := &handover{successor: name}, r.plan(x).run
	for _, present := range r.plan(r.index).run {
		if !slices.ContainsFunc(run, func(s pluginhost.Spec) bool { return s.Name == present.Name }) {
			h.rivals, run = append(h.rivals, present.Name), append(run, present)
		}
	}
	r.host.Stop(name)
	r.handover.Store(h)
	r.listed[name] = nil
	r.host.Apply(run)
	err := r.host.Await(ctx, name, while)
	if err == nil {
		r.complete(h)
	}
	h.decided.Do(func() {}) // a late call of a failed successor must stop nobody
	return err
}

func (r *Roster) complete(h *handover) {
	h.decided.Do(func() {
		for _, rival := range h.rivals {
			r.host.Stop(rival)
		}
	})
}

// guard returns what sees each call of a plugin before the node does. A bundled
// plugin has nil needs, and may make any.
func (r *Roster) guard(name string, needs *topoapi.Needs) func(method string, request any) error {
	return func(method string, request any) error {
		if needs != nil {
			if err := permit.Check(needs, method, request); err != nil {
				return err
			}
		}
		if h := r.handover.Load(); h != nil && h.successor == name && takesRole(request) {
			r.complete(h)
		}
		return nil
	}
}

func takesRole(request any) bool {
	routes, setsRoutes := request.(*topoapi.SetRoutesRequest)
	_, setsCosts := request.(*topoapi.SetLinkCostsRequest)
	return setsRoutes && !routes.GetOverlay() || setsCosts
}
