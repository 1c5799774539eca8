package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"kappa/internal/prose"
	"kappa/internal/rank"
	"kappa/report/internal/chart"
	"kappa/report/internal/markup"
	"kappa/schemas"
)

// So many triplets have a map of their density, and the older correlograms so many figures.
const shownDensities, shownCorrelograms = 2, 6

func (r *results) loadTriplets() error {
	sets := map[*scope][][3]string{}
	err := eachRow(r, func(row *schemas.TripletDensity) {
		// Densities are taken once, whatever the bin widths.
		s := r.detailedScope(schemas.Scope{BinNS: r.widths[0], Segment: row.Segment})
		set := [3]string{row.UnitI, row.UnitJ, row.UnitK}
		if s != nil && len(sets[s]) < shownDensities {
			sets[s] = appendNew(sets[s], set)
		}
		if slices.Contains(sets[s], set) {
			s.densities = append(s.densities, *row)
		}
	})
	if err != nil || r.evidence.sets != nil {
		return err
	}
	// Tables of format 1 have these in place of the evidence.
	return eachRow(r, func(row *schemas.Correlogram) {
		r.withScope(row.Scope, func(s *scope) { s.correlograms = append(s.correlograms, *row) })
	})
}

func (s *scope) drawTriplets(b *markup.Builder) {
	table := markup.Table{Columns: []markup.Column{
		{Title: "Rank", Number: true}, {Title: "Units", Units: true}, {Title: "Coincidences", Number: true},
		{Title: "Cumulant", Number: true}, {Title: "Drift-corrected", Number: true, Optional: true},
		{Title: "q", Number: true}, {Title: "q specific", Number: true, Optional: true},
		{Title: "Suspect because", Optional: true},
	}}
	for _, t := range s.own.Top {
		var local string
		if t.K3Local != nil {
			local = withError(*t.K3Local, valueOf(t.SELocal))
		}
		row := markup.Cells(prose.Number(t.Rank), "", countText(t.Coincidences),
			withError(valueOf(t.K3), valueOf(t.SE)), local,
			qText(valueOf(t.Q)), qText(valueOf(t.QSpecific)), s.reason(textOf(t.Suspect)))
		row[1] = s.setCell(schemas.KindTriplet, t.UnitI, t.UnitJ, t.UnitK)
		table.Rows = append(table.Rows, row)
		s.evidence.describe(row[1].Target, s.title(), tripletFacts(t), textOf(t.Suspect))
	}
	table.Caption = leadingText(len(table.Rows), s.population.TripletsSignificant, "significant triplet") +
		" The third cumulant, in spikes³ per bin, is the joint firing that pairs do not explain, and q is the " +
		"false-discovery rate at which it passes. A small q specific says that it also exceeds what input shared by " +
		"the population would give. " + s.evidenceHint(table)
	b.Table(table)

	var maps []markup.Figure
	bySet := func(d schemas.TripletDensity) [3]string { return [3]string{d.UnitI, d.UnitJ, d.UnitK} }
	for _, set := range groups(s.densities, bySet) {
		maps = append(maps, markup.Figure{Name: "triplet-density", SVG: s.densityChart(set).SVG()})
	}
	b.Figures(2, maps...)
}

func tripletFacts(t schemas.TopTriplet) string {
	facts := "q = " + qText(valueOf(t.Q))
	if t.QSpecific != nil {
		facts += ", q specific = " + qText(*t.QSpecific)
	}
	if t.Coincidences != nil {
		facts += ", with " + prose.Count(*t.Coincidences, "coincidence")
	}
	return facts
}

// densityChart takes a square of lags, with that of j rising slowest.
func (s *scope) densityChart(set []schemas.TripletDensity) chart.Chart {
	j, k := s.shortName(set[0].UnitJ), s.shortName(set[0].UnitK)
	lines := groups(set, func(d schemas.TripletDensity) int64 { return d.LagJNS })
	slices.Reverse(lines)
	heat := &chart.Heat{Label: "Density (Hz³)", Rows: len(lines), Columns: len(lines[0])}
	for _, line := range lines {
		heat.RowNames = append(heat.RowNames, fmt.Sprintf("%s at %g ms", j, milliseconds(line[0].LagJNS)))
		for _, cell := range line {
			heat.Values = append(heat.Values, float32(valueOf(cell.Density)))
			heat.Limit = max(heat.Limit, math.Abs(*cmp.Or(cell.Density, new(0.0))))
		}
	}
	for _, cell := range lines[0] {
		heat.ColumnNames = append(heat.ColumnNames, fmt.Sprintf("%s at %g ms", k, milliseconds(cell.LagKNS)))
	}
	edge := milliseconds(lines[0][0].LagJNS) * float64(len(lines)) / float64(max(len(lines)-1, 1))
	return chart.Chart{
		Title: "Third-order density after a spike of " + s.shortName(set[0].UnitI), Size: chart.Square, Heat: heat,
		X: chart.Axis{Label: "Lag of " + k + " (ms)", Min: -edge, Max: edge},
		Y: chart.Axis{Label: "Lag of " + j + " (ms)", Min: -edge, Max: edge},
	}
}

// olderCorrelograms draws the table correlograms, for a session without evidence.
func (s *scope) olderCorrelograms() (figures []markup.Figure) {
	byPair := func(c schemas.Correlogram) [2]string { return [2]string{c.UnitI, c.UnitJ} }
	for _, pair := range rank.First(groups(s.correlograms, byPair), shownCorrelograms) {
		series := chart.Series{Colour: chart.Ink}
		for _, row := range pair {
			series.Add(milliseconds(row.LagNS), valueOf(row.ExcessHz))
		}
		c := chart.Chart{
			Title: s.shortName(pair[0].UnitJ) + " after " + s.shortName(pair[0].UnitI), Size: chart.Third,
			X: chart.Axis{Label: "Lag (ms)"}, Y: chart.Axis{Label: "Rate above its mean (Hz)"},
			Series: []chart.Series{series},
		}
		figures = append(figures, markup.Figure{Name: "correlogram", SVG: c.SVG()})
	}
	return figures
}
