package scenario

import (
	"maps"
	"math"
	"time"

	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/internal/sim"
)

// schedule is when something happens: once, or repeatedly if every is set.
type schedule struct{ at, every, until time.Duration }

// event puts its work on the calendar of a run.
type event func(*run)

// action is one kind of event as it is being read.
type action struct {
	fields document.Fields
	needed []string
	// finish is called once the fields are read without a mistake. It returns how
	// many things happen at each time of the schedule.
	finish func(v *document.Value, when schedule) (event, int, document.Errors)
}

// actions has a line for each value of an event's "action".
var actions = []struct {
	name string
	new  func(*plan) action
}{
	{"cut", func(p *plan) action { return p.linkAction(true) }},
	{"mend", func(p *plan) action { return p.linkAction(false) }},
	{"kill", nodeAction((*sim.Node).Kill)},
	{"stop", nodeAction((*sim.Node).Stop)},
	{"power-off", nodeAction((*sim.Node).PowerOff)},
	{"start", nodeAction((*sim.Node).Start)},
	{"restart", nodeAction((*sim.Node).Restart)},
	{"wipe", nodeAction((*sim.Node).Wipe)},
	{"publish", (*plan).publishAction},
	{"command", (*plan).commandAction},
	{"provide", (*plan).provideAction},
	{"query", (*plan).queryAction},
}

func (p *plan) readEvent(v *document.Value) document.Errors {
	var names []string
	for _, a := range actions {
		names = append(names, a.name)
	}
	var kind int
	if errs := require(v, "action"); errs != nil {
		return errs
	} else if errs := choice(&kind, names...)(v.Get("action")); errs != nil {
		return errs
	}
	a := actions[kind].new(p)
	a.fields["action"], a.needed = handled, append(a.needed, "at")
	return p.add(v, a, schedule{until: p.duration})
}

// add reads an action and its schedule, which has the given defaults.
func (p *plan) add(v *document.Value, a action, when schedule) document.Errors {
	fields := document.Fields{
		"at":    p.moment(&when.at),
		"every": document.Duration(&when.every, time.Millisecond, MaxDuration),
		"until": p.moment(&when.until),
	}
	maps.Copy(fields, a.fields)
	errs := fields.Read(v)
	if errs == nil {
		errs = require(v, a.needed...)
	}
	switch until := v.Get("until"); {
	case errs != nil:
		return errs
	case until != nil && when.every == 0:
		return until.Errorf(`ends a repetition; add "every", or remove this key`)
	case until != nil && when.until < when.at && v.Get("at") != nil:
		return until.Errorf("is before the start at %v", when.at)
	}
	e, each, errs := a.finish(v, when)
	if errs != nil {
		return errs
	}
	times := 1.0
	if when.every > 0 {
		times += math.Floor(float64(max(min(when.until, p.duration)-when.at, 0)) / float64(when.every))
	}
	if float64(p.actions)+times*float64(each) > MaxActions {
		return v.Errorf("takes the run past the limit of %d events and data packets; make it rarer or shorter", MaxActions)
	}
	p.events, p.actions = append(p.events, e), p.actions+int(times)*each
	return nil
}

func (p *plan) linkAction(cut bool) action {
	var ends [2]int
	return action{
		fields: document.Fields{"between": p.network.ends(&ends)},
		needed: []string{"between"},
		finish: func(v *document.Value, when schedule) (event, int, document.Errors) {
			link := pairOf(ends[0], ends[1])
			if p.network.reach == 0 && !p.network.fixed(link) {
				return nil, 0, v.Get("between").Errorf("these nodes have no link; a [[link]] table adds one")
			}
			return func(r *run) {
				r.repeat(when, func() {
					r.monitor.Disturb()
					r.medium.setCut(link, cut)
				})
			}, 1, nil
		},
	}
}

func nodeAction(do func(*sim.Node)) func(*plan) action {
	return func(p *plan) action {
		var nodes []int
		return action{
			fields: document.Fields{"node": p.network.nodes(&nodes)},
			needed: []string{"node"},
			finish: func(_ *document.Value, when schedule) (event, int, document.Errors) {
				return func(r *run) {
					r.repeat(when, func() {
						r.monitor.Disturb()
						for _, i := range nodes {
							do(r.node(i))
						}
					})
				}, len(nodes), nil
			},
		}
	}
}

func (p *plan) commandAction() action {
	var nodes []int
	var plugin, command, arguments string
	return action{
		fields: document.Fields{
			"node":      p.network.nodes(&nodes),
			"plugin":    document.String(&plugin),
			"command":   document.String(&command),
			"arguments": document.String(&arguments),
		},
		needed: []string{"node", "plugin", "command"},
		finish: func(v *document.Value, when schedule) (event, int, document.Errors) {
			return func(r *run) {
				r.repeat(when, func() {
					for _, i := range nodes {
						r.command(v, r.node(i), plugin, command, arguments)
					}
				})
			}, len(nodes), p.needPlugin(v.Get("plugin"), nodes, plugin)
		},
	}
}

// command ends the run if the plugin refuses, as what follows would mean nothing.
func (r *run) command(v *document.Value, n *sim.Node, plugin, name, arguments string) {
	n.Plugin(plugin).Command(name, []byte(arguments), func(_ []byte, err error) {
		if err != nil {
			r.fail(v.Errorf("failed on node %d at %v: %s", n.Index()+1, r.world.Now(), status.Convert(err).Message()))
		}
	})
}
