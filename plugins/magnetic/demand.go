package magnetic

import (
	"context"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
)

// demandWindow is the time over which a node's queries are counted.
const demandWindow = 5 * time.Second

// demand measures this node's use of the types whose fields feel load.
type demand map[advert.Type]*usage

type usage struct {
	queries int
	// rate is what is advertised.
	rate float64
}

func (p *plugin) countDemand(v *view) {
	model, ok := feelingLoad(v.instances)
	if !ok {
		return
	}
	if len(p.demand) == 0 {
		p.host.After(demandWindow, p.advertiseDemand)
	}
	if p.demand[model.Type] == nil {
		p.demand[model.Type] = &usage{}
	}
	p.demand[model.Type].queries++
}

func (p *plugin) advertiseDemand(ctx context.Context) error {
	for _, t := range slices.Sorted(maps.Keys(p.demand)) {
		u := p.demand[t]
		if u.queries == 0 {
			delete(p.demand, t)
			p.advertise(ctx, advert.DemandKey(t), advert.Record{})
			continue
		}
		// Each change is a flood, so only a doubling or a halving counts.
		if rate := float64(u.queries) / demandWindow.Seconds(); math.Abs(math.Log2(u.rate/rate)) >= 1 {
			u.rate = rate
		}
		u.queries = 0
		p.advertise(ctx, advert.DemandKey(t), advert.Record{Demand: &advert.Demand{Rate: u.rate}})
	}
	if len(p.demand) > 0 {
		p.host.After(demandWindow, p.advertiseDemand)
	}
	return nil
}
