package scenario

import (
	"cmp"
	"math"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	maxFlows     = 10_000
	maxProviders = 1000
	maxRetries   = 16
	// unset is a node that the file does not name.
	unset = -1
)

// traffic is data packets between nodes. An end that is unset is drawn for each flow.
type traffic struct {
	from, to, flows, retries int
	// poisson draws those ends for each packet instead, and the gaps too.
	poisson bool
}

func (p *plan) readTraffic(v *document.Value) document.Errors {
	t := traffic{from: unset, to: unset, flows: 1}
	return p.add(v, action{
		fields: document.Fields{
			"from":    p.network.node(&t.from),
			"to":      p.network.node(&t.to),
			"flows":   document.Int(&t.flows, 1, maxFlows),
			"retries": document.Int(&t.retries, 0, maxRetries),
			"poisson": document.Bool(&t.poisson),
		},
		finish: func(v *document.Value, when schedule) (event, int, document.Errors) {
			if len(p.nodes) < 2 || t.from == t.to && t.to != unset {
				return nil, 0, v.Errorf("needs two different nodes")
			}
			return func(r *run) { t.begin(r, when) }, t.flows, nil
		},
		// The last packets need time to arrive.
	}, schedule{at: p.warmUp, every: time.Second, until: p.duration - time.Second})
}

func (t traffic) begin(r *run, when schedule) {
	draw := func(given int) *sim.Node {
		if given == unset {
			given = r.rng.IntN(len(r.world.Nodes()))
		}
		return r.node(given)
	}
	newSender := func() func() {
		var from, to *sim.Node
		for from == to {
			from, to = draw(t.from), draw(t.to)
		}
		return func() { r.monitor.SendData(from, to, t.retries) }
	}
	for flow := range t.flows {
		if t.poisson {
			r.scatter(when, func() { newSender()() })
		} else {
			r.repeat(when.staggered(flow, t.flows), newSender())
		}
	}
}

// scatter is repeat with exponential gaps, whose mean is the schedule's.
func (r *run) scatter(when schedule, f func()) {
	if when.at += time.Duration(r.rng.ExpFloat64() * float64(when.every)); when.at < when.until {
		r.world.After(when.at-r.world.Now(), func() {
			f()
			r.scatter(when, f)
		})
	}
}

// staggered spreads the starts of n repetitions over one interval.
func (s schedule) staggered(i, n int) schedule {
	s.at += s.every / time.Duration(n) * time.Duration(i)
	return s
}

// publishing is one or more providers on each of some nodes.
type publishing struct {
	measure.Publication
	nodes     []int
	to, echo  int
	providers int
}

func (p *plan) publishAction() action {
	pub := publishing{Publication: measure.Publication{Size: 64}, to: unset, echo: unset, providers: 1}
	return action{
		fields: document.Fields{
			"node":      p.network.nodes(&pub.nodes),
			"service":   document.Int(&pub.Service, 1, math.MaxUint16),
			"size":      document.Size(&pub.Size, measure.MinPayload, buckets.MaxPayload),
			"priority":  priority(&pub.Priority),
			"hop_limit": document.Int(&pub.HopLimit, 1, math.MaxUint8),
			"providers": document.Int(&pub.providers, 1, maxProviders),
			"key":       document.String(&pub.Key),
			"to":        p.network.node(&pub.to),
			"echo":      p.network.node(&pub.echo),
		},
		needed: []string{"node", "service"},
		finish: func(v *document.Value, when schedule) (event, int, document.Errors) {
			return func(r *run) { pub.begin(r, v, when) }, len(pub.nodes) * pub.providers, pub.check(v)
		},
	}
}

func priority(dst *topoapi.Priority) document.Reader {
	return choice(dst, "default", "normal", "bronze", "silver", "gold", "platinum")
}

func (pub publishing) check(v *document.Value) document.Errors {
	key, to, echo := v.Get("key"), v.Get("to"), v.Get("echo")
	if key != nil && to != nil || echo != nil && cmp.Or(key, to) != nil {
		return v.Errorf(`has more than one of "key", "to" and "echo"; keep one`)
	}
	if int(pub.Service)+pub.providers-1 > math.MaxUint16 {
		return v.Get("providers").Errorf("each takes the next service ID, and those end at %d", math.MaxUint16)
	}
	for _, i := range pub.nodes {
		if i == pub.to || i == pub.echo {
			return cmp.Or(to, echo).Errorf("is the publisher itself; name another node")
		}
	}
	return nil
}

func (pub publishing) begin(r *run, v *document.Value, when schedule) {
	for i := range len(pub.nodes) * pub.providers {
		one := pub.Publication
		one.From, one.To, one.Echo = r.node(pub.nodes[i/pub.providers]), r.node(pub.to), r.node(pub.echo)
		one.Service += uint32(i % pub.providers)
		r.repeat(when.staggered(i, len(pub.nodes)*pub.providers), func() {
			if err := r.monitor.Publish(one); err != nil {
				r.fail(v.Errorf("%v", err))
			}
		})
	}
}
