// Package report writes the results of simulations as a table, JSON, CSV or SVG.
package report

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
)

// Report holds the runs of one scenario.
type Report struct {
	Title string
	// Swept names the settings in which the cases differ. Without any there is one case.
	Swept []string
	// Columns are the metrics by which a table or a picture compares the cases.
	Columns []measure.Metric
	Cases   []Case
}

// Case is a scenario with one value for each swept setting.
type Case struct {
	Values           []string
	Nodes            int
	Duration, WarmUp time.Duration
	Runs             []Run
}

// Run is a case with one seed.
type Run struct {
	Seed uint64
	measure.Result
}

func converged(runs []Run) (count int) {
	for _, r := range runs {
		if r.Converged {
			count++
		}
	}
	return count
}

// estimate is a mean and half the width of its 95% confidence interval. Either
// is NaN if there were too few values.
type estimate struct{ mean, margin float64 }

// estimateOf leaves out the runs that gave no value.
func estimateOf(runs []Run, m measure.Metric) estimate {
	var n, mean, squares float64
	for _, r := range runs {
		if v := r.Figures[m]; !math.IsNaN(v) {
			n++
			deviation := v - mean
			mean += deviation / n
			squares += deviation * (v - mean)
		}
	}
	switch n {
	case 0:
		return estimate{math.NaN(), math.NaN()}
	case 1:
		return estimate{mean, math.NaN()}
	}
	return estimate{mean, studentT(int(n)-1) * math.Sqrt(squares/(n-1)/n)}
}

// studentT is the 97.5% quantile of Student's distribution. Past the table, a
// series in 1/freedom is right to three decimals.
func studentT(freedom int) float64 {
	table := [...]float64{12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228}
	if freedom <= len(table) {
		return table[freedom-1]
	}
	x := 1 / float64(freedom)
	return 1.95996 + x*(2.37227+x*(2.8225+x*2.556))
}

// String gives the margin to as many decimals as the mean.
func (e estimate) String() string {
	if math.IsNaN(e.mean) {
		return "-"
	}
	decimals := 0
	if e.mean != math.Trunc(e.mean) || e.margin > 0 {
		decimals = min(max(3-int(math.Floor(math.Log10(math.Abs(e.mean)))), 0), 4)
	}
	text := strconv.FormatFloat(e.mean, 'f', decimals, 64)
	if e.margin > 0 {
		text += " ± " + strconv.FormatFloat(e.margin, 'f', decimals, 64)
	}
	return text
}

// exact writes a figure for programs, without the noise of its last bits.
func exact(v float64) string {
	return strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(v, 'f', 6, 64), "0"), ".")
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// PluginFailure returns the first failure of a plugin in any run, or nil.
func (r *Report) PluginFailure() error {
	for _, c := range r.Cases {
		for _, run := range c.Runs {
			if run.PluginFailure != nil {
				return run.PluginFailure
			}
		}
	}
	return nil
}
