// Package metric is the plugin that sets the costs of a node's links: by hops,
// latency, signal, airtime or the energy left.
package metric

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// Name is the plugin's name.
	Name = "metric"
	// Service carries the probes that measure latency, and the record of a node on its reserve.
	Service = topoapi.NoTransitService

	// maxCost is the most that a TC can say.
	maxCost = 104
	// The daemon advertises moves of over a tenth. Far smaller ones are not worth a call.
	leastMove = 0.01
)

// Plugin returns the metric plugin.
func Plugin() sdk.Plugin {
	return sdk.Plugin{Name: Name, New: func(text sdk.Settings) (sdk.Logic, error) {
		s, err := parseSettings(text)
		return &plugin{settings: s}, err
	}}
}

type plugin struct {
	settings settings
	host     *sdk.Host
	current  Choice
	identity *topoapi.Identity
	links    []*link

	latency latency
	battery battery

	// handed is what the daemon was last told, or nil if it must be told again.
	handed     *topoapi.SetLinkCostsRequest
	inSnapshot bool
	nextTick   sdk.Alarm
	// surveys leads to the shell. It is nil in the simulator.
	surveys chan survey
}

func (p *plugin) Start(ctx context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	p.host, p.latency = host, newLatency(host)
	if err := p.load(); err != nil {
		return nil, err
	}
	_, err := host.Register(ctx, &topoapi.RegisterRequest{Registration: &topoapi.Registration{
		Service: Service, HopLimit: 1, Priority: topoapi.Priority_PRIORITY_PLATINUM,
	}})
	return &topoapi.WatchRequest{Services: []uint32{Service}, Kinds: []topoapi.EventKind{
		topoapi.EventIdentity,
		topoapi.EventLinkSymmetric,
		topoapi.EventLinkChanged,
		topoapi.EventLinkLost,
		topoapi.EventBucketReceived,
	}}, err
}

func (p *plugin) Handle(ctx context.Context, event *topoapi.Event) error {
	switch {
	case event.GetKind() == topoapi.EventSnapshotBegin:
		p.inSnapshot = true
		for _, l := range p.links {
			l.gone = true
		}
	case event.GetKind() == topoapi.EventSnapshotEnd:
		p.inSnapshot = false
		p.dropGoneLinks()
		return p.tick(ctx)
	case event.GetIdentity() != nil:
		p.identity = event.GetIdentity()
	case event.GetLink() != nil:
		p.setLink(event.GetKind(), event.GetLink())
		return p.hand(ctx)
	case event.GetBucket() != nil:
		if p.hear(event.GetBucket()) && !p.nextTick.IsSet() {
			return p.tick(ctx)
		}
	}
	return nil
}

// tick measures, and sets the next tick while there is any need for one.
func (p *plugin) tick(ctx context.Context) error {
	p.nextTick.Stop()
	probed := p.probe(ctx)
	if probed || p.current.factor != nil {
		// The jitter keeps probes from falling in step with HELLOs, which they would wait for.
		wait := time.Duration(float64(p.settings.Interval.Duration) * (0.9 + 0.2*p.host.Rand.Float64()))
		p.nextTick.Set(p.host, wait, p.tick)
	}
	p.askShell()
	return p.update(ctx)
}

// update takes the latest readings into the costs.
func (p *plugin) update(ctx context.Context) error {
	p.watchReserve(ctx)
	for _, l := range p.links {
		p.sample(l)
	}
	return p.hand(ctx)
}

func (p *plugin) sample(l *link) {
	if p.current.factor != nil {
		factor, known := p.current.factor(p, l)
		l.factor.add(factor, known, p.host.Now(), p.settings.Smoothing.Duration)
	}
}

func (p *plugin) cost(l *link) float64 {
	switch {
	case p.current.Name == hop:
		return 1
	case p.battery.onReserve:
		return maxCost
	case p.current.Name == energy && p.settings.Energy.Formula == doubling:
		return l.etx * math.Exp2(l.factor.doublings)
	}
	return l.etx * math.Exp2(l.factor.log)
}

// hand tells the daemon the costs, if they have moved. Under ETX the plugin says
// nothing, and so leaves the role to any other metric.
func (p *plugin) hand(ctx context.Context) error {
	if p.current.Name == etx || p.inSnapshot {
		return nil
	}
	request := &topoapi.SetLinkCostsRequest{Metric: p.current.Name, Unwilling: p.battery.onReserve}
	for _, l := range p.links {
		if !math.IsInf(l.etx, 1) {
			request.Costs = append(request.Costs, &topoapi.LinkCost{Interface: l.Interface, RemoteAddress: l.Address.String(), Cost: p.cost(l)})
		}
	}
	if p.handed != nil && p.handed.GetUnwilling() == request.GetUnwilling() && slices.EqualFunc(p.handed.GetCosts(), request.GetCosts(), alike) {
		return nil
	}
	return p.setCosts(ctx, request)
}

func alike(a, b *topoapi.LinkCost) bool {
	return a.GetInterface() == b.GetInterface() && a.GetRemoteAddress() == b.GetRemoteAddress() && math.Abs(a.GetCost()/b.GetCost()-1) < leastMove
}

func (p *plugin) setCosts(ctx context.Context, request *topoapi.SetLinkCostsRequest) error {
	if _, err := p.host.SetLinkCosts(ctx, request); err != nil {
		return fmt.Errorf("hand over costs: %w", err)
	}
	p.handed = request
	return nil
}
