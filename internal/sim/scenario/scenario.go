// Package scenario reads descriptions of simulations, and runs them.
// docs/simulation.md is the reference for the format.
package scenario

import (
	"bytes"
	"cmp"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
	"github.com/olsrd-go/olsrd-go/internal/textfile"
)

// A scenario past one of these sizes is refused before it runs.
const (
	MaxNodes    = 2500
	MaxLinks    = 50_000
	MaxDuration = 24 * time.Hour
	MaxSeeds    = 1000
	MaxCases    = 200
	// MaxNodeSeconds bounds nodes times duration, over all cases and seeds.
	MaxNodeSeconds = 100_000_000
	// MaxActions bounds the events and data packets of one run.
	MaxActions = 2_000_000
)

const (
	formatVersion   = 1
	defaultDuration = 300 * time.Second
	defaultWarmUp   = time.Minute
)

// Options override what a file says. The zero value changes nothing.
type Options struct {
	Duration time.Duration
	Seed     *uint64
	Seeds    int
	// Set holds assignments such as "settings.slow_down=false".
	Set []string
}

// Scenario is a checked file, ready to run any number of times.
type Scenario struct {
	title   string
	seed    uint64
	seeds   int
	swept   []string
	columns []measure.Metric
	plans   []*plan
}

// Load reads a scenario in TOML, or a NetJSON topology to run with the defaults.
func Load(path string, opts Options) (*Scenario, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, text, opts)
}

// Parse is Load for a file's contents. Files that they name are found from the
// directory of path. The error lists the mistakes, each with its line.
func Parse(path string, data []byte, opts Options) (*Scenario, error) {
	src, err := readSource(path, data, opts.Set)
	if err != nil {
		return nil, err
	}
	s := &Scenario{title: filepath.Base(path), seed: 1, seeds: 1}
	if src.graph != nil {
		s.title = cmp.Or(src.graph.Label, s.title)
	}
	axes, errs := s.readHead(src)
	s.seeds = cmp.Or(opts.Seeds, s.seeds)
	if opts.Seed != nil {
		s.seed = *opts.Seed
	}
	if errs == nil {
		errs = s.readPlans(src, axes, opts.Duration)
	}
	if errs != nil {
		return nil, distinct(errs).Err()
	}
	return s, nil
}

func readSource(path string, data []byte, assignments []string) (src source, err error) {
	if data, err = textfile.Decode(data); err != nil {
		return src, document.Errors{{File: path, Problem: err.Error()}}
	}
	if bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) || strings.EqualFold(filepath.Ext(path), ".json") {
		if src.graph, err = netjson.Parse(path, data); err != nil {
			return src, err
		}
		data = nil
	}
	src.dir = filepath.Dir(path)
	if src.file, err = document.Parse(path, data); err != nil {
		return src, err
	}
	for _, text := range assignments {
		layer, err := parseAssignment(text)
		if err != nil {
			return src, err
		}
		src.over = document.Merge(src.over, layer)
	}
	return src, nil
}

// headKeys are the same for all cases of a scenario.
var headKeys = []string{"version", "title", "seed", "seeds", "columns", "sweep"}

func (s *Scenario) readHead(src source) (axes []axis, errs document.Errors) {
	s.columns = []measure.Metric{measure.Convergence, measure.Routed, measure.IdleBytes}
	seed := int64(s.seed)
	fields := document.Fields{
		"version": document.Version(formatVersion),
		"title":   document.String(&s.title),
		"seed":    document.Int(&seed, 0, math.MaxInt64),
		"seeds":   document.Int(&s.seeds, 1, MaxSeeds),
		"columns": document.List(&s.columns, `["convergence_s"]`, metric),
		"sweep":   document.List(&axes, "a [[sweep]] table for each, in double brackets", src.axis),
	}
	for _, key := range headKeys {
		if v := src.get(key); v != nil {
			errs = append(errs, fields[key](v)...)
		}
	}
	s.seed = uint64(seed)
	return axes, errs
}

func metric(dst *measure.Metric) document.Reader {
	var keys []string
	for m := range measure.Metrics {
		keys = append(keys, m.Key())
	}
	return choice(dst, keys...)
}

// choice reads one of the names, in any letter case, as its index.
func choice[T ~int | ~int32](dst *T, names ...string) document.Reader {
	return func(v *document.Value) document.Errors {
		var name string
		if errs := document.String(&name)(v); errs != nil {
			return errs
		}
		i := slices.Index(names, strings.ToLower(name))
		if i < 0 {
			return v.Errorf("%v is not known; %s", v, document.Suggest(name, names))
		}
		*dst = T(i)
		return nil
	}
}

func (s *Scenario) readPlans(src source, axes []axis, duration time.Duration) document.Errors {
	cases := 1
	for _, a := range axes {
		if s.swept, cases = append(s.swept, a.key), cases*len(a.values); cases > MaxCases {
			return src.get("sweep").Errorf("the sweeps make more than the limit of %d cases", MaxCases)
		}
	}
	nodeSeconds := 0.0
	for i := range cases {
		p := &plan{}
		src.under, p.values = pick(axes, i)
		if errs := p.read(src, duration); errs != nil {
			return errs
		}
		s.plans = append(s.plans, p)
		if nodeSeconds += float64(len(p.nodes)*s.seeds) * p.duration.Seconds(); nodeSeconds > MaxNodeSeconds {
			return src.file.Nearest("duration").Errorf(
				"nodes × duration × seeds × cases is past the limit of %d node-seconds; lower one of them", MaxNodeSeconds)
		}
	}
	return nil
}

// distinct drops the repeats that come from reading a table once for each node.
func distinct(errs document.Errors) document.Errors {
	seen := map[document.Error]bool{}
	return slices.DeleteFunc(errs, func(e *document.Error) bool {
		defer func() { seen[*e] = true }()
		return seen[*e]
	})
}

// mistakes turns an error from another package into mistakes at v.
func mistakes(v *document.Value, err error) document.Errors {
	if errs, ok := errors.AsType[document.Errors](err); ok || err == nil {
		return errs
	}
	return v.Errorf("%v", err)
}

// require reports each of the keys that a table lacks.
func require(v *document.Value, keys ...string) (errs document.Errors) {
	for _, key := range keys {
		if v.Get(key) == nil {
			errs = append(errs, v.Errorf("needs the key %q", key)...)
		}
	}
	return errs
}

// handled is the reader of a key that is read elsewhere.
func handled(*document.Value) document.Errors { return nil }
