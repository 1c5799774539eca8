package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"kappa/internal/rank"
	"kappa/report/internal/chart"
	"kappa/report/internal/columns"
	"kappa/report/internal/markup"
	"kappa/schemas"
)

const (
	significance = rank.DiscoveryRate
	// The tables list so many pairs that fire together, and so many that are suspect or do so too little.
	listedPairs, listedOthers = 100, 25
	// correlationSteps cuts the range from -1 to 1, and the histogram pools them into about histogramBars.
	correlationSteps, histogramBars = 20_000, 60
	// unclipped is the share of pairs within the colour scale. The largest few would wash out all others.
	unclipped = 0.995
)

// pairs is what a scope's figures need of the table pairs.
type pairs struct {
	// correlations is a triangle over the units of the axis.
	correlations               []float32
	histogram                  []int32
	trusted, suspect, deficits *rank.Top[pair]
	// reasons has why each suspect pair is, for the links between its units.
	reasons map[[2]string]string
}

// pair has the tested estimate, and the q of an excess or of a deficit.
type pair struct {
	i, j, suspect          string
	correlation, k2, se, q float64
}

// compare ranks as the evidence does.
func (p pair) compare(other pair) int {
	return cmp.Or(cmp.Compare(p.q, other.q), cmp.Compare(math.Abs(other.k2/other.se), math.Abs(p.k2/p.se)))
}

func newPairs(units int) pairs {
	return pairs{
		correlations: slices.Repeat([]float32{float32(math.NaN())}, units*(units-1)/2),
		histogram:    make([]int32, correlationSteps+1),
		reasons:      map[[2]string]string{},
		trusted:      rank.NewTop(listedPairs, pair.compare),
		suspect:      rank.NewTop(listedOthers, pair.compare),
		deficits:     rank.NewTop(listedOthers, pair.compare),
	}
}

func (r *results) loadPairs() error {
	for _, s := range r.scopes {
		if s.detailed {
			s.pairs = newPairs(len(r.axis.names))
		}
	}
	return r.eachDetailed(schemas.Pair{}, func(group *columns.Group, scopes []*scope) {
		is, js := r.axis.read(group, "unit_i"), r.axis.read(group, "unit_j")
		correlations := group.Floats("correlation")
		for row, s := range scopes {
			if s == nil || is[row] == js[row] || math.IsNaN(correlations[row]) {
				continue
			}
			s.pairs.histogram[int(math.Round((correlations[row]+1)*correlationSteps/2))]++
			i, j := r.axis.places[is[row]], r.axis.places[js[row]]
			if min(i, j) >= 0 {
				s.pairs.correlations[chart.PairIndex(min(i, j), max(i, j))] = float32(correlations[row])
			}
		}
		r.addDiscoveries(group, scopes, func(row int) pair {
			return pair{i: r.Units[is[row]].Unit, j: r.Units[js[row]].Unit, correlation: correlations[row]}
		})
	})
}

func (r *results) addDiscoveries(group *columns.Group, scopes []*scope, pairAt func(row int) pair) {
	qs, deficits := group.Floats("q"), group.Floats("q_deficit")
	var k2s, ses []float64
	var suspects []string
	for row, s := range scopes {
		isExcess, isDeficit := qs[row] < significance, deficits[row] < significance
		if s == nil || !isExcess && !isDeficit {
			continue
		}
		if k2s == nil {
			k2s, ses = r.testedCovariances(group)
			suspects = group.Strings("suspect")
		}
		p := pairAt(row)
		p.k2, p.se, p.q, p.suspect = k2s[row], ses[row], qs[row], suspects[row]
		switch {
		case !isExcess:
			p.q = deficits[row]
			s.pairs.deficits.Add(p)
		case p.suspect != "":
			s.pairs.suspect.Add(p)
			s.pairs.reasons[[2]string{p.i, p.j}] = p.suspect
		default:
			s.pairs.trusted.Add(p)
		}
	}
}

func (r *results) testedCovariances(group *columns.Group) (k2, se []float64) {
	if r.settings.DriftWindow == 0 {
		return group.Floats("k2"), group.Floats("se")
	}
	return group.Floats("k2_local"), group.Floats("se_local")
}

func (s *scope) drawPairs(b *markup.Builder) {
	if slices.Max(s.pairs.histogram) == 0 {
		return
	}
	units := len(s.axis.names)
	matrix := chart.Chart{
		Title: "Correlation of each pair", Size: chart.Square, X: s.axis.labelled("Unit"), Y: s.axis.labelled("Unit"),
		Heat: &chart.Heat{
			Label: "Correlation", Limit: s.pairs.colourLimit(),
			Values: s.pairs.correlations, Rows: units, Columns: units, Pairs: true,
		},
	}
	b.Figures(2, markup.Figure{Name: "correlations", SVG: matrix.SVG()},
		markup.Figure{Name: "correlation-histogram", SVG: s.pairs.histogramChart().SVG()})
	note := fmt.Sprintf("Pearson's correlation of the counts in bins of %s, before drift correction. The colours "+
		"stop short of the largest 0.5%%, and grey has no value.", widthText(s.BinNS))
	if block := chart.Block(units); block > 1 {
		note += fmt.Sprintf(" A pixel is the mean of %d by %d pairs.", block, block)
	}
	b.Note(note + s.axis.limitNote)

	listed := slices.Concat(s.pairs.trusted.Sorted(), s.pairs.suspect.Sorted())
	table := s.pairTable(listed, "q")
	for _, p := range listed {
		facts := fmt.Sprintf("q = %s, with a correlation of %s", qText(p.q), rounded(p.correlation))
		s.evidence.describe(s.setCell(schemas.KindPair, p.i, p.j).Target, s.title(), facts, p.suspect)
	}
	table.Caption = leadingText(len(listed), s.population.PairsSignificant, "significant pair") +
		" The covariance is the one that was tested, in spikes² per bin. " + s.evidenceHint(table)
	b.Table(table)

	var deficits markup.Builder
	table = s.pairTable(s.pairs.deficits.Sorted(), "q deficit")
	table.Caption = leadingText(len(table.Rows), int64(s.pairs.deficits.Seen()), "pair") + " " + s.evidenceHint(table)
	deficits.Table(table)
	b.Folded("Pairs that fire together less than their rates explain", &deficits)
	b.Figures(3, s.olderCorrelograms()...)
}

func (s *scope) pairTable(listed []pair, qTitle string) markup.Table {
	table := markup.Table{Columns: []markup.Column{
		{Title: "Units", Units: true}, {Title: "Correlation", Number: true}, {Title: "Covariance", Number: true},
		{Title: qTitle, Number: true}, {Title: "Suspect because", Optional: true},
	}}
	for _, p := range listed {
		row := markup.Cells("", rounded(p.correlation), withError(p.k2, p.se), qText(p.q), s.reason(p.suspect))
		row[0] = s.setCell(schemas.KindPair, p.i, p.j)
		row[0].Target = cmp.Or(row[0].Target, s.evidence.byPair[s.pairKey(p.i, p.j)])
		table.Rows = append(table.Rows, row)
	}
	return table
}

func (p *pairs) suspicionOf(a, b string) string {
	return cmp.Or(p.reasons[[2]string{a, b}], p.reasons[[2]string{b, a}])
}

func (p *pairs) colourLimit() float64 {
	const zero = correlationSteps / 2
	var total float64
	for _, count := range p.histogram {
		total += float64(count)
	}
	within, steps := float64(p.histogram[zero]), 0
	for within < unclipped*total {
		steps++
		within += float64(p.histogram[zero-steps] + p.histogram[zero+steps])
	}
	return float64(max(steps, 1)) / zero
}

func (p *pairs) histogramChart() chart.Chart {
	first, end := slices.IndexFunc(p.histogram, func(count int32) bool { return count > 0 }), len(p.histogram)
	for p.histogram[end-1] == 0 {
		end--
	}
	const step = 2.0 / correlationSteps
	pooled := (end-first)/histogramBars + 1
	series := chart.Series{Style: chart.Bars, Colour: chart.Grey, Extent: float64(pooled) * step}
	for from := first; from < end; from += pooled {
		var pairs float64
		for _, count := range p.histogram[from:min(from+pooled, end)] {
			pairs += float64(count)
		}
		series.Add((float64(from)+float64(pooled-1)/2)*step-1, pairs)
	}
	return chart.Chart{
		Title: "Distribution of the correlations", Size: chart.Square, Series: []chart.Series{series},
		X: chart.Axis{Label: "Correlation"},
		Y: chart.Axis{Label: "Pairs", Log: true, Min: 0.5, Max: max(1.5*slices.Max(series.Y), 15)},
	}
}
