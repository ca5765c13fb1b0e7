package report

import (
	"encoding/json"
	"fmt"
	"io"
	"math"

	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
)

const jsonVersion = 1

// WriteJSON writes one object. It has the means over all runs at the top, and
// under "cases" if there was a sweep.
func (r *Report) WriteJSON(w io.Writer) error {
	top := object{{"version", jsonVersion}, {"title", r.Title}}
	if len(r.Swept) == 0 {
		top = append(top, caseObject(r.Cases[0])...)
	} else {
		top = append(top, r.sweepObject()...)
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(top)
}

func (r *Report) sweepObject() object {
	var all []Run
	var cases []object
	for _, c := range r.Cases {
		var values object
		for i, key := range r.Swept {
			values = append(values, member{key, c.Values[i]})
		}
		all, cases = append(all, c.Runs...), append(cases, append(object{{"sweep", values}}, caseObject(c)...))
	}
	return append(means(all), member{"cases", cases})
}

func caseObject(c Case) object {
	o := object{{"nodes", c.Nodes}, {"duration_s", c.Duration.Seconds()}, {"warm_up_s", c.WarmUp.Seconds()}, {"seed", c.Runs[0].Seed}}
	o = append(o, means(c.Runs)...)
	if len(c.Runs) == 1 {
		return o
	}
	var margins object
	for m := range measure.Metrics {
		margins = append(margins, figure(m, estimateOf(c.Runs, m).margin))
	}
	var runs []object
	for _, run := range c.Runs {
		runs = append(runs, append(object{{"seed", run.Seed}}, means([]Run{run})...))
	}
	return append(o, member{"ci95", margins}, member{"runs", runs})
}

func means(runs []Run) object {
	o := object{{"converged", converged(runs) == len(runs)}}
	for m := range measure.Metrics {
		o = append(o, figure(m, estimateOf(runs, m).mean))
	}
	return o
}

func figure(m measure.Metric, v float64) member {
	if math.IsNaN(v) {
		return member{m.Key(), nil}
	}
	return member{m.Key(), json.Number(exact(v))}
}

// object is a JSON object that keeps its members in order.
type object []member

type member struct {
	key   string
	value any
}

func (o object) MarshalJSON() ([]byte, error) {
	text := []byte{'{'}
	for i, m := range o {
		key, err := json.Marshal(m.key)
		if err != nil {
			return nil, err
		}
		value, err := json.Marshal(m.value)
		if err != nil {
			return nil, err
		}
		if i > 0 {
			text = append(text, ',')
		}
		text = fmt.Appendf(text, "%s:%s", key, value)
	}
	return append(text, '}'), nil
}
