package main

import (
	"io"
	"log"
	"strings"
	"testing"
)

func TestTableJudgesTargets(t *testing.T) {
	log.SetOutput(io.Discard)
	r := newResults()
	for row, figures := range map[*row][]sample{
		gridRows.coldStart: {{2}, {25}, {16}, {4}},
		gridRows.bytes:     {{120}, {535}, {120}, {100}},
		gridRows.cpu:       {{0.5}, nil, {0.3}},
		healing:            {{3, 5.5, 2}, {24}, {30}, {16}},
		restartLoss:        {{0, 0}, {6, 14}, {4}, {0}},
		idleBare:           {{100}},
		idleStocked:        {{104}},
	} {
		for i, s := range figures {
			r.add(row, contenders[i], s...)
		}
	}
	var out strings.Builder
	r.print(&out, options{contenders: contenders})
	for _, want := range []string{
		"| 2.00 | 25.0 | 16.0 | 4.00 | at most 0.25 of the better peer | 0.125 | met | yes |",
		"| 120 | 535 | 120 | 100 | below both peers | 1.00 | **missed** | **no** |",
		"| 0.500 |  | 0.300 |  | below olsrd |  |  |  |",
		"| 3.00 (5.50) | 24.0 | 30.0 | 16.0 | at most 5, and 0.2 of the better peer | 0.125 | **missed** | yes |",
		"| 0 (0) | 10.0 (14.0) | 4.00 | 0 | none |  | met | equal |",
		"| 104 | below 1.05 of that | 1.04 | met |\n",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in:\n%s", want, &out)
		}
	}
	if strings.Contains(out.String(), "Leipzig") {
		t.Errorf("there are rows without figures:\n%s", &out)
	}
}

func TestWrongFlagsAreRefused(t *testing.T) {
	for args, want := range map[string]string{
		"-experiments grid,ring": `no experiment "ring"`,
		"-daemons batman":        `no daemon "batman"`,
		"-experiments leipzig":   "needs -leipzig FILE",
		"-trials 0":              "must be positive",
	} {
		if _, err := parseFlags(strings.Fields(args)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", args, err, want)
		}
	}
}
