package scenario

import (
	"math/rand/v2"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/internal/sim/mobility"
	"github.com/olsrd-go/olsrd-go/internal/textfile"
)

const (
	maxLength = 1_000_000
	maxSpeed  = 1000
	// movementStep is how often links follow the nodes' positions.
	movementStep = 100 * time.Millisecond
)

type model int

const (
	modelStatic model = iota
	modelWaypoint
	modelBilliard
	modelTrace
)

type movement struct {
	model  model
	speed  mobility.Speed
	pause  time.Duration
	traces []mobility.Trace
}

func (p *plan) readMovement(src source) document.Errors {
	v, m := src.get("movement"), &p.movement
	if v == nil {
		return nil
	}
	if errs := require(v, "model"); errs != nil {
		return errs
	}
	if errs := choice(&m.model, "static", "waypoint", "billiard", "trace")(v.Get("model")); errs != nil {
		return errs
	}
	if m.model == modelTrace {
		return m.readTrace(src, v)
	}
	// Each model takes both keys, so that a sweep can compare them.
	errs := document.Fields{"model": handled, "speed": speed(&m.speed), "pause": document.Duration(&m.pause, 0, MaxDuration)}.Read(v)
	if errs == nil && m.model != modelStatic {
		return require(v, "speed")
	}
	return errs
}

func (m *movement) readTrace(src source, v *document.Value) document.Errors {
	var path string
	if errs := append(document.Fields{"model": handled, "file": src.path(&path)}.Read(v), require(v, "file")...); errs != nil {
		return errs
	}
	text, err := textfile.Read(path)
	if err == nil {
		m.traces, err = mobility.ParseTrace(path, text, MaxNodes)
	}
	return mistakes(v.Get("file"), err)
}

func (p *plan) checkMovement(v, network *document.Value) document.Errors {
	if p.movement.model != modelStatic && p.network.reach == 0 {
		return v.Errorf(`only placed nodes can move; set shape = "placed" in [network]`)
	}
	if traced := len(p.movement.traces); traced > 0 && traced != len(p.network.graph.Nodes) {
		return network.Get("nodes").Errorf("the trace has %d nodes; remove this key", traced)
	}
	return nil
}

// speed reads one speed, or the bounds of a range.
func speed(dst *mobility.Speed) document.Reader {
	one := func(dst *float64) document.Reader { return document.Float(dst, 0.01, maxSpeed) }
	return func(v *document.Value) document.Errors {
		if v.Get("0") == nil {
			errs := one(&dst.Min)(v)
			dst.Max = dst.Min
			return errs
		}
		errs := two(&dst.Min, &dst.Max, "[1, 20]", one)(v)
		if errs == nil && dst.Min > dst.Max {
			return v.Errorf("put the lower speed first")
		}
		return errs
	}
}

func point(dst *mobility.Point, least float64) document.Reader {
	return two(&dst.X, &dst.Y, "[1000, 500], in metres", func(dst *float64) document.Reader {
		return document.Float(dst, least, maxLength)
	})
}

func (p *plan) position(dst *mobility.Point) document.Reader {
	return func(v *document.Value) document.Errors {
		if p.network.reach == 0 || p.movement.model == modelTrace {
			return v.Errorf(`only a network with shape = "placed" and no trace has positions; remove this key`)
		}
		errs, area := point(dst, 0)(v), p.network.area
		if errs == nil && (dst.X > area.X || dst.Y > area.Y) {
			return v.Errorf("lies outside the area of %g by %g metres", area.X, area.Y)
		}
		return errs
	}
}

// track returns the way of one placed node.
func (p *plan) track(node int, rng *rand.Rand) mobility.Track {
	m, area := p.movement, p.network.area
	start := mobility.Anywhere(area, rng)
	if given := p.nodes[node].position; given != nil {
		start = *given
	}
	switch m.model {
	case modelWaypoint:
		return mobility.Waypoint(start, area, m.speed, m.pause, rng)
	case modelBilliard:
		return mobility.Billiard(start, area, m.speed, rng)
	case modelTrace:
		return m.traces[node]
	}
	return start
}
