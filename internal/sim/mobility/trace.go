package mobility

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// maxNumber keeps the arithmetic on places, times and speeds from overflowing.
const maxNumber = 1e12

// Trace is recorded movement. It holds no position of its own, so runs can share it.
type Trace []leg

// At returns the position at any time.
func (tr Trace) At(t time.Duration) Point {
	after := sort.Search(len(tr), func(i int) bool { return tr[i].start > t.Seconds() })
	return tr[max(after-1, 0)].at(t.Seconds())
}

// script is what a trace file says of one node.
type script struct {
	start      Point
	hasX, hasY bool
	moves      []leg // without their starting points
}

// ParseTrace reads an ns-2 movement file, as BonnMotion and setdest write it,
// and returns a trace for each node from 0 up. The name is for messages.
func ParseTrace(name string, text []byte, maxNodes int) ([]Trace, error) {
	p := traceParser{maxNodes: maxNodes}
	number := 0
	for line := range strings.Lines(string(text)) {
		number++
		if err := p.line(line); err != nil {
			return nil, fmt.Errorf("%s, line %d: %w", name, number, err)
		}
	}
	if len(p.scripts) == 0 {
		return nil, fmt.Errorf("%s: no nodes; expected lines such as `$node_(0) set X_ 10.5`", name)
	}
	traces := make([]Trace, len(p.scripts))
	for i, s := range p.scripts {
		if !s.hasX || !s.hasY {
			return nil, fmt.Errorf("%s: node %d has no starting place; add `$node_(%[2]d) set X_ ...` and `Y_`", name, i)
		}
		traces[i] = s.trace()
	}
	return traces, nil
}

func (s script) trace() Trace {
	slices.SortStableFunc(s.moves, func(a, b leg) int { return cmp.Compare(a.start, b.start) })
	trace := Trace{{from: s.start, to: s.start}}
	for _, move := range s.moves {
		move.from = trace[len(trace)-1].at(move.start)
		trace = append(trace, move)
	}
	return trace
}

type traceParser struct {
	maxNodes int
	scripts  []script
}

func (p *traceParser) line(line string) error {
	line, _, _ = strings.Cut(line, "#")
	f := strings.FieldsFunc(line, func(r rune) bool { return unicode.IsSpace(r) || r == '"' || r == ';' })
	switch {
	case len(f) == 0 || slices.Contains(f, "$god_"): // setdest's table of hop counts
		return nil
	case len(f) == 4 && f[1] == "set":
		return p.place(f[0], f[2], f[3])
	case len(f) == 8 && f[1] == "at" && f[4] == "setdest":
		return p.move(f[3], f[2], f[5], f[6], f[7])
	}
	return errors.New("expected `$node_(N) set X_ VALUE` or `$ns_ at TIME \"$node_(N) setdest X Y SPEED\"`")
}

func (p *traceParser) place(node, axis, value string) error {
	s, err := p.script(node)
	if err != nil {
		return err
	}
	v, err := numbers(value)
	if err != nil {
		return err
	}
	switch axis {
	case "X_":
		s.start.X, s.hasX = v[0], true
	case "Y_":
		s.start.Y, s.hasY = v[0], true
	case "Z_":
	default:
		return fmt.Errorf("%q is no coordinate; use X_, Y_ or Z_", axis)
	}
	return nil
}

func (p *traceParser) move(node, at, x, y, speed string) error {
	s, err := p.script(node)
	if err != nil {
		return err
	}
	v, err := numbers(at, x, y, speed)
	if err != nil {
		return err
	}
	if v[0] < 0 || v[3] < 0 {
		return errors.New("time and speed must not be negative")
	}
	s.moves = append(s.moves, leg{start: v[0], to: Point{v[1], v[2]}, speed: v[3]})
	return nil
}

func (p *traceParser) script(node string) (*script, error) {
	digits, ok := strings.CutPrefix(strings.TrimPrefix(node, `\`), "$node_(")
	i, err := strconv.Atoi(strings.TrimSuffix(digits, ")"))
	if !ok || err != nil || i < 0 {
		return nil, fmt.Errorf("%q is no node; expected one such as $node_(0)", node)
	}
	if i >= p.maxNodes {
		return nil, fmt.Errorf("node %d is past the limit of %d nodes", i, p.maxNodes)
	}
	for len(p.scripts) <= i {
		p.scripts = append(p.scripts, script{})
	}
	return &p.scripts[i], nil
}

func numbers(fields ...string) ([]float64, error) {
	values := make([]float64, len(fields))
	for i, field := range fields {
		v, err := strconv.ParseFloat(field, 64)
		if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
			return nil, fmt.Errorf("%q is no number; write one such as 12.5", field)
		}
		if math.Abs(v) > maxNumber {
			return nil, fmt.Errorf("%s is not from %g to %g", field, -maxNumber, maxNumber)
		}
		values[i] = v
	}
	return values, nil
}
