package overview

import (
	"math"

	"kappa/report/internal/chart"
	"kappa/report/internal/markup"
)

// The layout of a figure, in its own pixels.
const (
	figureWidth, rowHeight = 500, 28
	left, right            = 130, 470
	top, bottom            = 28, 26
	// nameRoom is how many letters of a value fit left of the axis.
	nameRoom = 18
)

// drawStrips gives each group a row, with a dot for each session that links to its page. It returns "" if no session
// has the measure.
func drawStrips(m measure, groups []group, width int64) markup.HTML {
	var least, most float64
	drawn := 0
	for _, g := range groups {
		for _, value := range g.values(m, width) {
			least = min(least, value)
			most = max(most, value)
			drawn++
		}
	}
	if drawn == 0 {
		return ""
	}
	if most == least {
		most = 1
	}
	x := func(value float64) float64 { return left + (right-left)*(value-least)/(most-least) }
	axis := top + rowHeight*len(groups)

	var b markup.Builder
	b.Format(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-size="12" role="group" aria-label="%s">`,
		figureWidth, axis+bottom, m.title)
	b.Format(`<text x="%d" y="16" font-weight="600">%s</text>`, left, m.title)
	b.Format(`<path d="M%d %dH%dM%.1f %dV%d" stroke="#999"/>`, left, axis, right, x(0), top, axis)
	for _, tick := range []float64{least, (least + most) / 2, most} {
		b.Format(`<path d="M%.1f %dv4" stroke="#999"/>`, x(tick), axis)
		b.Format(`<text x="%.1f" y="%d" text-anchor="middle">%s</text>`, x(tick), axis+17, spell(tick))
	}
	for row, g := range groups {
		y := top + rowHeight*row + rowHeight/2
		b.Format(`<text x="%d" y="%d" text-anchor="end">%s</text>`, left-10, y+4, chart.Shorten(g.value, nameRoom))
		if middle := median(g.values(m, width)); !math.IsNaN(middle) {
			b.Format(`<path d="M%.1f %dv22" stroke="#1a1a1a" stroke-width="2"/>`, x(middle), y-11)
		}
		for at, s := range g.sessions {
			if value := m.of(s.byWidth[width]); !math.IsNaN(value) {
				spread := (at+1)%3*5 - 5 // so that equal values do not hide each other
				b.Format(`<a href="%s"><circle cx="%.1f" cy="%d" r="4" fill="#0072b2" fill-opacity="0.7">`+
					`<title>%s: %s</title></circle></a>`, s.page(), x(value), y+spread, s.name, spell(value))
			}
		}
	}
	b.Add("</svg>")
	return b.HTML()
}
