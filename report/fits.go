package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"kappa/internal/prose"
	"kappa/internal/rank"
	"kappa/report/internal/chart"
	"kappa/report/internal/columns"
	"kappa/report/internal/findings"
	"kappa/report/internal/markup"
	"kappa/schemas"
)

// cloudHalf is how many of its largest sets a cloud shows, and at most how many of the rest.
const cloudHalf = 80

// cloud holds a model's comparisons of one order, for sets of distinct units.
type cloud struct {
	model   string
	order   int64
	binary  bool
	largest *rank.Top[comparison]
	// sample has every stride-th set.
	sample []comparison
	stride int
}

type comparison struct {
	units               [3]int32
	observed, predicted float64
}

func (c comparison) compare(other comparison) int {
	size := func(c comparison) float64 { return max(math.Abs(c.observed), math.Abs(c.predicted)) }
	return cmp.Compare(size(other), size(c))
}

func (c *cloud) add(point comparison) {
	if c.largest.Seen()%c.stride == 0 && len(c.sample) == cloudHalf {
		for i := range cloudHalf / 2 {
			c.sample[i] = c.sample[2*i]
		}
		c.sample = c.sample[:cloudHalf/2]
		c.stride *= 2
	}
	if c.largest.Seen()%c.stride == 0 {
		c.sample = append(c.sample, point)
	}
	c.largest.Add(point)
}

func (r *results) loadFits() error {
	return cmp.Or(
		r.eachDetailed(schemas.Comparison{}, r.addComparisons),
		eachRow(r, func(row *schemas.ActiveCount) {
			if s := r.detailedScope(row.Scope); s != nil {
				s.activeCounts = append(s.activeCounts, *row)
			}
		}),
	)
}

func (r *results) addComparisons(group *columns.Group, scopes []*scope) {
	models, orders := group.Strings("model"), group.Ints("order")
	binary := columns.Convert(group, "statistic", func(s string) bool { return s == schemas.StatisticBinaryCumulant })
	is, js, ks := r.axis.read(group, "unit_i"), r.axis.read(group, "unit_j"), r.axis.read(group, "unit_k")
	observed, predicted := group.Floats("observed"), group.Floats("predicted")
	var current *cloud
	for row, s := range scopes {
		if row == 0 || s != scopes[row-1] {
			current = nil
		}
		areDistinct := js[row] >= 0 && is[row] != js[row] && js[row] != ks[row]
		if s == nil || !areDistinct || math.IsNaN(observed[row]+predicted[row]) {
			continue
		}
		if current == nil || current.order != orders[row] || current.model != models[row] {
			current = s.cloudOf(models[row], orders[row], binary[row])
		}
		current.add(comparison{[3]int32{is[row], js[row], ks[row]}, observed[row], predicted[row]})
	}
}

func (s *scope) cloudOf(model string, order int64, binary bool) *cloud {
	for _, c := range s.clouds {
		if c.model == model && c.order == order {
			return c
		}
	}
	c := &cloud{model: model, order: order, binary: binary, stride: 1}
	c.largest = rank.NewTop(cloudHalf, comparison.compare)
	s.clouds = append(s.clouds, c)
	return c
}

func (s *scope) drawFits(b *markup.Builder) {
	b.Table(s.fitTable())
	var remarks, clouds, counts markup.Builder
	for _, fit := range s.own.Fits {
		if fit.Notes != "" {
			remarks.Format("<p><b>%s.</b> %s</p>\n", findings.Title(fit.Model), s.Shorten(fit.Notes))
		}
	}
	b.Folded("Remarks of each fit: what was left out or repaired, and what does not suit", &remarks)
	s.drawClouds(&clouds)
	b.Folded("Measured against predicted cumulants", &clouds)
	if s.activeCounts != nil {
		counts.Figures(2, markup.Figure{Name: "population-count", SVG: s.activeCountChart().SVG()})
		counts.Note("The lines are models in which all units are alike, with the measurement's first moments.")
	}
	b.Folded("How many units fire at once", &counts)
}

func (s *scope) fitTable() markup.Table {
	table := markup.Table{
		Caption: "A misfit is the root mean square of measured less predicted cumulants, in standard errors, on the " +
			"data that the model was fitted to. It describes a fit, and does not compare models.",
		Columns: []markup.Column{
			{Title: "Model"}, {Title: "Units", Number: true}, {Title: "Converged"},
			{Title: "Misfit of pairs", Number: true}, {Title: "Misfit of triplets", Number: true},
		},
	}
	for _, fit := range s.own.Fits {
		name := fit.Model
		if title := findings.Title(fit.Model); title != name {
			name = title + " (" + name + ")"
		}
		table.Rows = append(table.Rows, markup.Cells(name, prose.Number(fit.Units), yesOrNo(fit.Converged),
			rounded(valueOf(fit.PairMisfit)), rounded(valueOf(fit.TripletMisfit))))
	}
	return table
}

func (s *scope) drawClouds(b *markup.Builder) {
	if s.clouds == nil {
		return
	}
	var figures []markup.Figure
	for _, c := range s.clouds {
		name := fmt.Sprint(c.model, "-order-", c.order)
		figures = append(figures, markup.Figure{Name: name, SVG: s.cloudChart(c).SVG()})
	}
	b.Figures(4, figures...)
	b.Note(fmt.Sprintf("A point is a set of distinct units, and lies on the line if the model gets its cumulant "+
		"right. A figure shows the %d largest and an even sample of the rest.", cloudHalf))
}

// fitCaveat is a sentence with a space before it, if a fit may have missed something for its own limits.
func (s *scope) fitCaveat(model string) string {
	for _, fit := range s.own.Fits {
		switch {
		case fit.Model != model:
		case !fit.Converged:
			return " It did not converge; the remarks under Fits say why."
		case fit.Units < s.session.Units:
			return fmt.Sprintf(" It covers %s of the %s units.", prose.Number(fit.Units), prose.Number(s.session.Units))
		}
	}
	return ""
}

func (s *scope) cloudChart(c *cloud) chart.Chart {
	points := c.largest.Sorted()
	for _, point := range c.sample {
		points = appendNew(points, point)
	}
	series := chart.Series{Style: chart.Points, Colour: colourOf(c.model)}
	for _, point := range points {
		var labels []string
		for _, unit := range point.units[:c.order] {
			labels = append(labels, s.shortName(s.Units[unit].Unit))
		}
		series.Add(point.predicted, point.observed)
		series.Tips = append(series.Tips, strings.Join(labels, ", ")+
			"\nMeasured "+rounded(point.observed)+", predicted "+rounded(point.predicted))
	}
	sets, unit := "Pairs", " (spikes² per bin)"
	if c.order == 3 {
		sets, unit = "Triplets", " (spikes³ per bin)"
	}
	if c.binary {
		unit = " (of 0/1 activity)"
	}
	return chart.Chart{
		Title: sets + " by " + c.model, Size: chart.Size{Width: 280, Height: 250}, Diagonal: true,
		X: chart.Axis{Label: "Predicted" + unit}, Y: chart.Axis{Label: "Measured" + unit},
		Series: []chart.Series{series},
	}
}

func (s *scope) activeCountChart() chart.Chart {
	var measured chart.Series
	gaussian := chart.Series{Name: findings.Title(schemas.ModelDG), Colour: colourOf(schemas.ModelDG)}
	pairwise := chart.Series{Name: findings.Title(schemas.ModelMaxEnt), Colour: colourOf(schemas.ModelMaxEnt)}
	triplet := chart.Series{Name: "With triplet terms", Style: chart.Dashed, Colour: pairwise.Colour}
	for _, count := range s.activeCounts {
		active := float64(count.Active)
		measured.Add(active, count.Observed)
		gaussian.Add(active, valueOf(count.DG))
		pairwise.Add(active, valueOf(count.MaxEntPairwise))
		triplet.Add(active, valueOf(count.MaxEntTriplet))
	}
	isFitted := func(s chart.Series) bool { return !math.IsNaN(s.Y[0]) }
	fitted := filter([]chart.Series{gaussian, pairwise, triplet}, isFitted)
	return countChart("How many of all units fire at once", measured, fitted)
}

// countChart shows the range that the measurement covers. All series start at 0 active units.
func countChart(title string, measured chart.Series, predicted []chart.Series) chart.Chart {
	measured.Name, measured.Style, measured.Colour = "Measured", chart.Points, chart.Ink
	least, most := 1.0, 1
	for active, probability := range measured.Y {
		measured.Tips = append(measured.Tips, fmt.Sprintf("%d active: %s", active, rounded(probability)))
		if probability > 0 {
			least = min(least, probability)
			most = max(most, active)
		}
	}
	series := append(slices.Clone(predicted), measured)
	for s := range series {
		series[s].X, series[s].Y = rank.First(series[s].X, most+2), rank.First(series[s].Y, most+2)
		series[s].Error = rank.First(series[s].Error, most+2)
	}
	return chart.Chart{
		Title: title, Size: chart.Half, Series: series,
		X: chart.Axis{Label: "Units active in a bin", Min: -0.02 * float64(most), Max: float64(most + 1)},
		Y: chart.Axis{Label: "Probability", Log: true, Min: least / 5, Max: 1.5},
	}
}
