package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
)

// WriteTable writes a line for each metric or, for a sweep, for each case.
func (r *Report) WriteTable(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%s\n%s\n\n", r.Title, r.subtitle())
	rows := r.caseRows()
	if len(r.Swept) == 0 {
		rows = metricRows(r.Cases[0].Runs)
	}
	for _, row := range rows {
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	return table.Flush()
}

func (r *Report) subtitle() string {
	c := r.Cases[0]
	text := fmt.Sprintf("%s, %s s with a warm-up of %s s", count(c.Nodes, "node"), exact(c.Duration.Seconds()), exact(c.WarmUp.Seconds()))
	if len(r.Swept) > 0 {
		text = count(len(r.Cases), "case")
	}
	if len(c.Runs) == 1 {
		return fmt.Sprintf("%s, seed %d", text, c.Runs[0].Seed)
	}
	return fmt.Sprintf("%s, seeds %d to %d: means and 95%% confidence intervals", text, c.Runs[0].Seed, c.Runs[len(c.Runs)-1].Seed)
}

func metricRows(runs []Run) [][]string {
	rows := [][]string{{"converged", verdict(runs)}}
	for m := range measure.Metrics {
		if e := estimateOf(runs, m); !math.IsNaN(e.mean) {
			rows = append(rows, []string{m.Label(), strings.TrimSpace(e.String() + " " + m.Unit())})
		}
	}
	return rows
}

func (r *Report) caseRows() [][]string {
	header := append(slices.Clone(r.Swept), "converged")
	for _, m := range r.Columns {
		header = append(header, m.Key())
	}
	rows := [][]string{header}
	for _, c := range r.Cases {
		row := append(slices.Clone(c.Values), verdict(c.Runs))
		for _, m := range r.Columns {
			row = append(row, estimateOf(c.Runs, m).String())
		}
		rows = append(rows, row)
	}
	return rows
}

func verdict(runs []Run) string {
	switch n := converged(runs); n {
	case len(runs):
		return "yes"
	case 0:
		return "no"
	default:
		return fmt.Sprintf("%d of %d", n, len(runs))
	}
}

// WriteCSV writes a row for each run, with empty fields where it gave no value.
func (r *Report) WriteCSV(w io.Writer) error {
	header := append(slices.Clone(r.Swept), "seed", "nodes", "duration_s", "converged")
	for m := range measure.Metrics {
		header = append(header, m.Key())
	}
	rows := [][]string{header}
	for _, c := range r.Cases {
		for _, run := range c.Runs {
			row := append(slices.Clone(c.Values),
				strconv.FormatUint(run.Seed, 10), strconv.Itoa(c.Nodes), exact(c.Duration.Seconds()), strconv.FormatBool(run.Converged))
			for _, v := range run.Figures {
				row = append(row, strings.TrimPrefix(exact(v), "NaN"))
			}
			rows = append(rows, row)
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}
