package report

import (
	"fmt"
	"io"
	"math"
)

const (
	plotLeft    = 80
	plotHeight  = 170
	legendWidth = 170
)

// palette is Okabe and Ito's, which the colour-blind can tell apart.
var palette = [...]string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"}

// chart is curves over axes that start at zero.
type chart struct {
	title, xTitle, legend string
	// categories label the x axis at 0.5, 1.5 and so on. Without them it is numeric.
	categories []string
	xMax       float64
	series     []series
}

type series struct {
	name   string
	points []point
}

type point struct {
	x float64
	estimate
}

// plot maps a chart's values to the page.
type plot struct{ top, right, xMax, yMax float64 }

func (p plot) x(v float64) float64 { return plotLeft + v/p.xMax*(p.right-plotLeft) }
func (p plot) y(v float64) float64 { return p.top + (1-max(v, 0)/p.yMax)*plotHeight }

// draw returns the y below the chart.
func (c *chart) draw(w io.Writer, top float64) float64 {
	highest := c.highest()
	step := tickStep(highest)
	p := plot{top: top + 28, right: pageWidth - pageMargin, xMax: c.xMax, yMax: math.Ceil(highest/step-1e-9) * step}
	if c.legend != "" {
		p.right -= legendWidth
		text(w, p.right+16, p.top+4, `fill="#555"`, c.legend)
	}
	text(w, pageMargin, top+14, `font-size="13" font-weight="bold"`, c.title)
	for v := 0.0; v < p.yMax+step/2; v += step {
		fmt.Fprintf(w, `<path d="M%d %.1fH%.1f" stroke="#ddd"/>`+"\n", plotLeft, p.y(v), p.right)
		text(w, plotLeft-8, p.y(v)+4, `text-anchor="end" fill="#555"`, exact(v))
	}
	c.drawXAxis(w, p)
	for i, s := range c.series {
		colour := palette[i%len(palette)]
		s.draw(w, p, colour, c.categories != nil)
		if y := p.top + float64(i+1)*rowHeight; c.legend != "" {
			fmt.Fprintf(w, `<path d="M%.1f %.1fh18" stroke="%s" stroke-width="3"/>`+"\n", p.right+16, y, colour)
			text(w, p.right+40, y+4, "", s.name)
		}
	}
	return p.top + max(plotHeight+52, float64(len(c.series)+2)*rowHeight)
}

func (c *chart) highest() (highest float64) {
	for _, s := range c.series {
		for _, p := range s.points {
			highest = max(highest, p.mean)
			if p.margin > 0 {
				highest = max(highest, p.mean+p.margin)
			}
		}
	}
	if highest == 0 {
		return 1
	}
	return highest
}

func (c *chart) drawXAxis(w io.Writer, p plot) {
	const style = `text-anchor="middle" fill="#555"`
	y := p.y(0) + 18
	for i, name := range c.categories {
		text(w, p.x(float64(i)+0.5), y, style, name)
	}
	for v := 0.0; c.categories == nil && v <= c.xMax; v += tickStep(c.xMax) {
		text(w, p.x(v), y, style, exact(v))
	}
	text(w, p.x(c.xMax/2), y+18, style, c.xTitle)
}

func (s series) draw(w io.Writer, p plot, colour string, markers bool) {
	fmt.Fprintf(w, `<polyline fill="none" stroke="%s" stroke-width="1.6" stroke-linejoin="round" points="`, colour)
	for _, pt := range s.points {
		fmt.Fprintf(w, "%.1f,%.1f ", p.x(pt.x), p.y(pt.mean))
	}
	fmt.Fprintln(w, `"/>`)
	for _, pt := range s.points {
		if markers {
			fmt.Fprintf(w, `<circle cx="%.1f" cy="%.1f" r="3" fill="%s"/>`+"\n", p.x(pt.x), p.y(pt.mean), colour)
		}
		if pt.margin > 0 {
			fmt.Fprintf(w, `<path d="M%.1f %.1fh8m-4 0V%.1fm-4 0h8" fill="none" stroke="%s"/>`+"\n",
				p.x(pt.x)-4, p.y(pt.mean+pt.margin), p.y(pt.mean-pt.margin), colour)
		}
	}
}

// tickStep is the round number that cuts an axis into at most six steps.
func tickStep(length float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(length/6)))
	for _, multiple := range []float64{1, 2, 5} {
		if length <= 6*multiple*unit {
			return multiple * unit
		}
	}
	return 10 * unit
}
