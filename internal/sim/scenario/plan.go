package scenario

import (
	"cmp"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/internal/sim/mobility"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/plugins"
)

// plan is one case of a scenario. Its runs share it, and do not change it.
type plan struct {
	values           []string
	duration, warmUp time.Duration
	// stated is the duration before the command line changed it.
	stated   time.Duration
	network  network
	movement movement
	nodes    []nodePlan
	events   []event
	// actions counts the events and data packets of a run.
	actions int
}

type nodePlan struct {
	config   sim.Config
	settings []*document.Value
	position *mobility.Point
	start    time.Duration
}

func (p *plan) read(src source, duration time.Duration) document.Errors {
	// What follows refers to the nodes, so these must be right first.
	errs := slices.Concat(p.readTimes(src, duration), p.readMovement(src))
	if errs == nil {
		errs = p.readNetwork(src)
	}
	if errs != nil {
		return errs
	}
	p.nodes = make([]nodePlan, len(p.network.graph.Nodes))
	return slices.Concat(
		src.each("link", p.readLink),
		src.each("node", p.readNode),
		p.configure(src.get("settings")),
		src.each("event", p.readEvent),
		src.each("traffic", p.readTraffic),
		p.readBattery(src.get("battery")),
	)
}

func (p *plan) readTimes(src source, override time.Duration) document.Errors {
	p.stated, p.warmUp = defaultDuration, -1
	fields := document.Fields{
		"duration": document.Duration(&p.stated, time.Second, MaxDuration),
		"warm_up":  document.Duration(&p.warmUp, 0, MaxDuration),
	}
	for _, key := range slices.Concat(headKeys, listKeys, []string{"network", "movement", "battery", "settings"}) {
		fields[key] = handled
	}
	errs := fields.Read(document.Merge(src.under, src.file, src.over))
	p.duration = cmp.Or(override, p.stated)
	if errs == nil && p.warmUp >= max(p.stated, p.duration) {
		return src.get("warm_up").Errorf("leaves nothing of the duration of %v; shorten it", p.stated)
	}
	if p.warmUp < 0 || p.warmUp >= p.duration {
		p.warmUp = min(defaultWarmUp, p.duration/2)
	}
	return errs
}

// moment reads a time within the run.
func (p *plan) moment(dst *time.Duration) document.Reader {
	return func(v *document.Value) document.Errors {
		errs := document.Duration(dst, 0, MaxDuration)(v)
		if errs == nil && *dst > max(p.stated, p.duration) {
			return v.Errorf("%v is after the end at %v; make it earlier, or raise the duration", *dst, max(p.stated, p.duration))
		}
		return errs
	}
}

func (p *plan) readNode(v *document.Value) document.Errors {
	var ids []int
	var given nodePlan
	errs := document.Fields{
		"id":       p.network.nodes(&ids),
		"settings": handled,
		"start":    p.moment(&given.start),
		"position": func(v *document.Value) document.Errors {
			given.position = new(mobility.Point)
			return p.position(given.position)(v)
		},
	}.Read(v)
	if errs = append(errs, require(v, "id")...); errs != nil {
		return errs
	}
	for _, i := range ids {
		n := &p.nodes[i]
		n.start, n.position = cmp.Or(given.start, n.start), cmp.Or(given.position, n.position)
		if settings := v.Get("settings"); settings != nil {
			n.settings = append(n.settings, settings)
		}
	}
	return nil
}

// configure gives each node the common settings, with its own over them.
func (p *plan) configure(common *document.Value) document.Errors {
	graph := p.network.graph
	base := config.Default()
	base.OLSR.Family = wire.FamilyOf(graph.Nodes[0].Addr)
	shared, errs := nodeConfig(base, common)
	switch {
	case errs != nil:
		return errs
	case shared.OLSR.Family == wire.IPv6 && base.OLSR.Family == wire.IPv4:
		graph = graph.IPv6()
	case shared.OLSR.Family != base.OLSR.Family:
		return common.Get("ip_version").Errorf("the topology has IPv6 addresses; remove this key")
	}
	for i := range p.nodes {
		n := &p.nodes[i]
		if n.config = shared; n.settings != nil {
			var own document.Errors
			n.config, own = nodeConfig(base, append([]*document.Value{common}, n.settings...)...)
			if errs = append(errs, own...); own == nil && n.config.OLSR.Family != shared.OLSR.Family {
				errs = append(errs, document.Merge(n.settings...).Get("ip_version").Errorf("must be the same on all nodes; move it to [settings]")...)
			}
		}
		n.config.Interface.Addr, n.config.Off = graph.Nodes[i].Addr, true
	}
	return errs
}

func nodeConfig(base config.Config, tables ...*document.Value) (sim.Config, document.Errors) {
	merged := document.Merge(tables...)
	cfg, err := base.Apply(merged)
	if err = cmp.Or(err, cfg.PluginErr()); err != nil {
		return sim.Config{}, mistakes(merged, err)
	}
	if v := cmp.Or(merged.Get("main_address"), merged.Get("interface", "0", "source")); v != nil {
		return sim.Config{}, v.Errorf("a simulated node has its address from the network; remove this key")
	}
	if v := merged.Get("interface", "1"); v != nil {
		return sim.Config{}, v.Errorf("a simulated node has one interface; remove this one")
	}
	node := sim.Config{OLSR: cfg.OLSR, Buckets: cfg.Buckets}
	for _, iface := range cfg.Interfaces {
		node.Interface.Mode, node.Interface.Multipliers = iface.Mode, iface.Multipliers
	}
	for _, enabled := range cfg.Plugins {
		plugin, _ := plugins.Lookup(enabled.Name) // or PluginErr had said so
		node.Plugins = append(node.Plugins, sim.PluginConfig{Plugin: plugin, Settings: enabled.Settings})
	}
	return node, nil
}
