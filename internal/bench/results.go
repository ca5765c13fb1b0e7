package main

import (
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// sample holds the measurements of one figure.
type sample []float64

// median is NaN if there are none.
func (s sample) median() float64 {
	if len(s) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[len(s)/2] + sorted[(len(s)-1)/2]) / 2
}

func (s sample) worst() float64 { return slices.Max(s) }

func (s sample) String() string {
	switch len(s) {
	case 0:
		return ""
	case 1:
		return number(s[0])
	}
	return fmt.Sprintf("%s (%s)", number(s.median()), number(s.worst()))
}

// number gives three significant digits, and all before the point.
func number(x float64) string {
	if x == 0 || math.Abs(x) >= 100 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'f', min(2-int(math.Floor(math.Log10(math.Abs(x)))), 4), 64)
}

type cell struct {
	row    *row
	daemon string
}

type results struct {
	mu       sync.Mutex
	samples  map[cell]sample
	failures []string
}

func newResults() *results { return &results{samples: map[cell]sample{}} }

func (r *results) add(to *row, c contender, values ...float64) {
	log.Printf("%s: %s: %v", c.title, to.title, sample(values))
	r.mu.Lock()
	defer r.mu.Unlock()
	r.samples[cell{to, c.name}] = append(r.get(to, c.name), values...)
}

func (r *results) fail(what string) {
	log.Print(what)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.failures = append(r.failures, what)
}

func (r *results) get(of *row, daemon string) sample { return r.samples[cell{of, daemon}] }

// judge returns olsrd-go's ratio, and whether it meets the row's target. Each is
// empty without the figures that it takes.
func (r *results) judge(of *row) (ratio, verdict string) {
	ours, quotient := r.get(of, olsrdGo), math.NaN()
	if of.base != nil {
		if quotient = ours.median() / of.base(r, of); math.IsNaN(quotient) {
			return "", ""
		}
		ratio = number(quotient)
	}
	switch {
	case of.met == nil || len(ours) == 0:
		return ratio, ""
	case of.met(quotient, ours):
		return ratio, "met"
	}
	return ratio, "**missed**"
}

func (r *results) race(of *row) string {
	ours, theirs := r.get(of, olsrdGo).median(), r.get(of, babeldFast).median()
	switch {
	case !of.raced || math.IsNaN(ours+theirs):
		return ""
	case ours < theirs:
		return "yes"
	case ours == theirs:
		return "equal"
	}
	return "**no**"
}

func (r *results) print(w io.Writer, opts options) {
	fmt.Fprintf(w, "%s. Idle figures are taken over %v, from %v after a mesh has formed. A cell with two numbers holds the median and the worst: of %d trials, of all nodes, or of %d round trips.\n",
		machine(), opts.window, opts.settle, opts.trials, roundTrips)
	r.printTable(w, routingRows, opts.contenders)
	r.printTable(w, bucketRows, contenders[:1])
	for _, s := range solos {
		r.printTable(w, s.rows, contenders[:1])
	}
	for _, note := range opts.omitted {
		fmt.Fprintf(w, "\nLeft out: %s.\n", note)
	}
	for _, failure := range r.failures {
		fmt.Fprintf(w, "\n**Failed**, and not in the figures: %s\n", failure)
	}
}

func (r *results) printTable(w io.Writer, rows []*row, daemons []contender) {
	racing := slices.ContainsFunc(daemons, func(c contender) bool { return c.name == babeldFast })
	head := []string{""}
	for _, c := range daemons {
		head = append(head, c.title)
	}
	if head = append(head, "target", "ratio", "result"); racing {
		head = append(head, "beats `-h 2`")
	}
	var lines []string
	for _, row := range rows {
		var figures []string
		for _, c := range daemons {
			figures = append(figures, r.get(row, c.name).String())
		}
		if strings.Join(figures, "") == "" {
			continue
		}
		ratio, verdict := r.judge(row)
		cells := slices.Concat([]string{row.title}, figures, []string{row.target, ratio, verdict, r.race(row)})
		lines = append(lines, tableLine(cells[:len(head)]))
	}
	if len(lines) > 0 {
		fmt.Fprintf(w, "\n%s%s|\n%s", tableLine(head), strings.Repeat("|---", len(head)), strings.Join(lines, ""))
	}
}

func tableLine(cells []string) string { return "| " + strings.Join(cells, " | ") + " |\n" }

func machine() string {
	model := runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo") // the architecture will do without it
	for line := range strings.Lines(string(info)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			model = strings.TrimSpace(value)
		}
	}
	return fmt.Sprintf("%d cores (%s), %s", runtime.NumCPU(), model, runtime.Version())
}
