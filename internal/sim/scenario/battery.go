package scenario

import (
	"encoding/json"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
	energy "github.com/olsrd-go/olsrd-go/plugins/metric"
)

func (p *plan) readBattery(v *document.Value) document.Errors {
	if v == nil {
		return nil
	}
	model := measure.Battery{Control: 1, CompareAt: p.duration}
	errs := document.Fields{
		"capacity":   document.Float(&model.Capacity, 1, 1e12),
		"control":    document.Float(&model.Control, 0, 1000),
		"compare_at": p.moment(&model.CompareAt),
	}.Read(v)
	if errs == nil {
		errs = require(v, "capacity")
	}
	p.events = append(p.events, func(r *run) {
		r.monitor.Fit(model)
		r.repeat(schedule{every: time.Second, until: p.duration}, r.feedCharges)
	})
	return errs
}

// feedCharges stands in for the metric plugin's shell, which reads the battery.
func (r *run) feedCharges() {
	for _, n := range r.world.Nodes() {
		if plugin := n.Plugin(energy.Name); plugin != nil && plugin.Logic() != nil {
			arguments, err := json.Marshal(energy.Feed{Battery: new(r.monitor.Charge(n))})
			r.fail(err)
			plugin.Command(energy.CommandFeed, arguments, func([]byte, error) {}) // the node may die first
		}
	}
}
