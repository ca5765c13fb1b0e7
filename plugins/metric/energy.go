package metric

import (
	"context"
	"math"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// recovery is how many points above its reserve a battery must be charged for
// the node to relay again.
const recovery = 5

// doubling is the formula by which a lead of 15 points is worth the same detour
// at any level. Only whole doublings count, since each new cost is a flood that
// drains the relays.
const doubling = "doubling"

// formula gives the factor for a battery that has the share left, from 0 to 1.
type formula func(left float64) float64

func formulaNamed(name string) formula {
	switch name {
	// Equations 4 to 6 of Cottingham (2004), where a battery holds 1,000 packets.
	case "inverse":
		return func(left float64) float64 { return 1 + 1/(1000*left) }
	case "ratio":
		return func(left float64) float64 { return 1 + 1/left }
	case "linear":
		return func(left float64) float64 { return 2 - left }
	case doubling:
		return func(left float64) float64 { return math.Exp2((1 - left) / 0.15) }
	case "none":
		return func(float64) float64 { return 1 }
	}
	return nil
}

type battery struct {
	percent reading
	// onReserve says that the node keeps what is left for its own traffic, and
	// announced that the mesh has been told so.
	onReserve, announced bool
}

func (p *plugin) energyFactor(*link) (float64, bool) {
	percent, known := p.battery.percent.get(p.host.Now())
	return p.settings.formula(percent / 100), known
}

// watchReserve closes the node to others' traffic, or opens it again.
func (p *plugin) watchReserve(ctx context.Context) {
	b, threshold := &p.battery, p.settings.Energy.Reserve
	if b.onReserve {
		threshold += recovery
	}
	percent, known := b.percent.get(p.host.Now())
	if b.onReserve = p.current.Name == energy && known && percent < threshold; b.onReserve == b.announced {
		return
	}
	var err error
	if b.onReserve {
		p.host.Log.Warn("the battery is on its reserve, so this node stops relaying for others", zap.Float64("percent", percent))
		_, err = p.host.PutRecord(ctx, &topoapi.PutRecordRequest{Service: Service, Key: topoapi.NoTransitKey})
	} else {
		p.host.Log.Info("this node relays for others again")
		_, err = p.host.DeleteRecord(ctx, &topoapi.DeleteRecordRequest{Service: Service, Key: topoapi.NoTransitKey})
	}
	if err != nil {
		p.host.Log.Warn("the mesh could not be told", zap.Error(err))
		return
	}
	b.announced = b.onReserve
}
