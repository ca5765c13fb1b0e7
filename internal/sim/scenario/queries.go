package scenario

import (
	"math"
	"slices"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
)

func (p *plan) provideAction() action {
	var nodes []int
	var service advert.Description
	capacity := uint16(1)
	return action{
		fields: document.Fields{
			"node":     p.network.nodes(&nodes),
			"type":     description(&service),
			"capacity": document.Int(&capacity, 1, math.MaxUint16),
		},
		needed: []string{"node", "type"},
		finish: func(v *document.Value, when schedule) (event, int, document.Errors) {
			if when.every > 0 {
				return nil, 0, v.Get("every").Errorf("an instance lasts for the rest of the run; remove this key")
			}
			return func(r *run) {
				r.repeat(when, func() {
					for _, i := range nodes {
						r.monitor.Provide(r.node(i), service, capacity, func(err error) { r.fail(v.Errorf("failed on node %d: %v", i+1, err)) })
					}
				})
			}, len(nodes), p.needPlugin(v.Get("action"), nodes, magnetic.Name)
		},
	}
}

func (p *plan) queryAction() action {
	var nodes []int
	var wanted advert.Description
	kind, size := magnetic.Acknowledged, 64
	return action{
		fields: document.Fields{
			"node": p.network.nodes(&nodes),
			"type": description(&wanted),
			"size": document.Size(&size, measure.MinQuery, magnetic.MaxData),
			"kind": parsed(func(text string) error { return kind.UnmarshalText([]byte(text)) }),
		},
		needed: []string{"node", "type"},
		finish: func(v *document.Value, when schedule) (event, int, document.Errors) {
			return func(r *run) {
				for turn, i := range nodes {
					r.repeat(when.staggered(turn, len(nodes)), func() { r.monitor.Query(r.node(i), wanted, kind, size) })
				}
			}, len(nodes), p.needPlugin(v.Get("action"), nodes, magnetic.Name)
		},
	}
}

func description(dst *advert.Description) document.Reader {
	return parsed(func(text string) (err error) {
		*dst, err = advert.ParseDescription(text)
		return err
	})
}

func parsed(parse func(string) error) document.Reader {
	return func(v *document.Value) document.Errors {
		var text string
		if errs := document.String(&text)(v); errs != nil {
			return errs
		}
		return mistakes(v, parse(text))
	}
}

// needPlugin reports, at v, the first of the nodes that lacks a plugin.
func (p *plan) needPlugin(v *document.Value, nodes []int, plugin string) document.Errors {
	for _, i := range nodes {
		if !slices.ContainsFunc(p.nodes[i].config.Plugins, func(c sim.PluginConfig) bool { return c.Name == plugin }) {
			return v.Errorf("node %d does not run %q; turn it on with [settings.plugins.%s]", i+1, plugin, plugin)
		}
	}
	return nil
}
