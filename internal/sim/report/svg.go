package report

import (
	"bytes"
	"fmt"
	"html"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
)

const (
	pageWidth  = 920
	pageMargin = 24
	headHeight = 72
	rowHeight  = 20
)

// WriteSVG draws the course of a scenario over time and its figures or, for a
// sweep, each of the report's columns over the cases.
func (r *Report) WriteSVG(w io.Writer) error {
	var body bytes.Buffer
	text(&body, pageMargin, 32, `font-size="18" font-weight="bold"`, r.Title)
	text(&body, pageMargin, 52, `fill="#555"`, r.subtitle())
	y, charts := float64(headHeight), r.sweepCharts()
	if len(r.Swept) == 0 {
		y, charts = drawFigures(&body, y, metricRows(r.Cases[0].Runs)), timelineCharts(r.Cases[0])
	}
	for _, c := range charts {
		y = c.draw(&body, y)
	}
	_, err := fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%.0f" viewBox="0 0 %[1]d %.0[2]f" `+
		`font-family="Helvetica, Arial, DejaVu Sans, sans-serif" font-size="12" fill="#222">`+"\n"+
		`<rect width="100%%" height="100%%" fill="white"/>`+"\n%s</svg>\n", pageWidth, y, &body)
	return err
}

func text(w io.Writer, x, y float64, attributes, content string) {
	fmt.Fprintf(w, `<text x="%.1f" y="%.1f" %s>%s</text>`+"\n", x, y, attributes, html.EscapeString(content))
}

// drawFigures sets the rows in two columns, and returns the y below them.
func drawFigures(w io.Writer, top float64, rows [][]string) float64 {
	perColumn := (len(rows) + 1) / 2
	for i, row := range rows {
		x, y := float64(pageMargin+i/perColumn*pageWidth/2), top+float64(i%perColumn*rowHeight)+12
		text(w, x, y, `fill="#555"`, row[0])
		text(w, x+210, y, "", row[1])
	}
	return top + float64((perColumn+1)*rowHeight)
}

func timelineCharts(c Case) []chart {
	rate := func(count func(measure.Sample) int) func(from, to measure.Sample) float64 {
		return func(from, to measure.Sample) float64 {
			return float64(count(to)-count(from)) / (to.At - from.At).Seconds() / float64(c.Nodes)
		}
	}
	return []chart{
		timeline(c, "pairs with a working route (%)", func(_, to measure.Sample) float64 { return 100 * to.Routed }),
		timeline(c, "control bytes (B/s per node)", rate(func(s measure.Sample) int { return s.Bytes })),
		timeline(c, "route changes (per s and node)", rate(func(s measure.Sample) int { return s.RouteChanges })),
	}
}

// timeline averages a value over the seeds.
func timeline(c Case, title string, value func(from, to measure.Sample) float64) chart {
	var curve series
	samples := c.Runs[0].Timeline
	for i := 1; i < len(samples); i++ {
		sum := 0.0
		for _, run := range c.Runs {
			sum += value(run.Timeline[i-1], run.Timeline[i])
		}
		curve.points = append(curve.points, point{samples[i].At.Seconds(), estimate{mean: sum / float64(len(c.Runs))}})
	}
	return chart{title: title, xTitle: "time (s)", xMax: c.Duration.Seconds(), series: []series{curve}}
}

// sweepCharts put the last swept setting on the x axis, with a curve for each
// combination of the others.
func (r *Report) sweepCharts() (charts []chart) {
	last := len(r.Swept) - 1
	if last < 0 {
		return nil
	}
	for _, m := range r.Columns {
		c := chart{title: m.Label(), xTitle: r.Swept[last], legend: strings.Join(r.Swept[:last], ", ")}
		if m.Unit() != "" {
			c.title += " (" + m.Unit() + ")"
		}
		for _, k := range r.Cases {
			c.add(strings.Join(k.Values[:last], ", "), k.Values[last], estimateOf(k.Runs, m))
		}
		charts = append(charts, c)
	}
	return charts
}

func (c *chart) add(name, category string, e estimate) {
	if len(c.series) == 0 || c.series[len(c.series)-1].name != name {
		c.series = append(c.series, series{name: name})
	}
	if !slices.Contains(c.categories, category) {
		c.categories = append(c.categories, category)
		c.xMax++
	}
	if s := &c.series[len(c.series)-1]; !math.IsNaN(e.mean) {
		s.points = append(s.points, point{float64(slices.Index(c.categories, category)) + 0.5, e})
	}
}
