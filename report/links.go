package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"kappa/internal/prose"
	"kappa/internal/rank"
	"kappa/report/internal/chart"
	"kappa/report/internal/columns"
	"kappa/report/internal/markup"
	"kappa/schemas"
)

// The matrix draws so many links, and the table lists so many.
const drawnLinks, listedLinks = 1500, 50

// network is the Hawkes fit of one segment, which is the same at every bin width.
type network struct {
	links  *rank.Top[hawkesLink]
	motifs []schemas.HawkesMotif
}

type hawkesLink struct {
	source, target string
	weight, se, q  float64
}

// compare ranks as the evidence does.
func (l hawkesLink) compare(other hawkesLink) int {
	return cmp.Or(cmp.Compare(l.q, other.q), cmp.Compare(math.Abs(other.weight/other.se), math.Abs(l.weight/l.se)))
}

func (r *results) loadLinks() error {
	r.networks = map[string]*network{}
	for _, s := range r.scopes {
		if s.detailed {
			r.networks[s.Segment] = &network{links: rank.NewTop(drawnLinks, hawkesLink.compare)}
		}
	}
	return cmp.Or(
		r.eachGroup(schemas.HawkesEdge{}, r.addLinks),
		eachRow(r, func(motif *schemas.HawkesMotif) {
			if own := r.networks[motif.Segment]; own != nil && motif.Lengths == nil && motif.Tree > 0 {
				own.motifs = append(own.motifs, *motif)
			}
		}),
	)
}

func (r *results) addLinks(group *columns.Group) {
	connected := group.Bools("connected")
	if !slices.Contains(connected, true) {
		return
	}
	networks := columns.Convert(group, "segment", func(segment string) *network { return r.networks[segment] })
	if !slices.ContainsFunc(networks, func(n *network) bool { return n != nil }) {
		return
	}
	sources, targets := r.axis.read(group, "source"), r.axis.read(group, "target")
	weights, ses, qs := group.Floats("weight"), group.Floats("se"), group.Floats("q")
	for row, own := range networks {
		if own != nil && connected[row] && sources[row] != targets[row] {
			source, target := r.Units[sources[row]].Unit, r.Units[targets[row]].Unit
			own.links.Add(hawkesLink{source, target, weights[row], ses[row], qs[row]})
		}
	}
}

func (s *scope) drawLinks(b *markup.Builder) {
	if !s.settings.Fits(schemas.ModelHawkes) {
		return
	}
	own := s.networks[s.Segment]
	links := own.links.Sorted()
	if len(links) == 0 {
		b.Paragraph("The Hawkes fit found no link between two units." + s.fitCaveat(schemas.ModelHawkes))
		return
	}
	found := prose.Count(own.links.Seen(), "link") + " between units"
	if !math.IsNaN(links[0].q) {
		found += ", at a false-discovery rate of 5%"
	}
	b.Paragraph("The Hawkes fit has " + found + "." + s.fitCaveat(schemas.ModelHawkes) +
		" A weight counts the spikes that one spike of the source adds to the target. A link need not be a synapse: " +
		"it may stand for input that was not recorded.")
	figures := []markup.Figure{{Name: "links", SVG: s.linkChart(links).SVG()}}
	if own.motifs != nil {
		figures = append(figures, markup.Figure{Name: "motifs", SVG: motifChart(own.motifs).SVG()})
	}
	b.Figures(2, figures...)

	table := markup.Table{Columns: []markup.Column{
		{Title: "Source → target", Units: true}, {Title: "Weight", Number: true},
		{Title: "q", Number: true, Optional: true},
		{Title: "The pair is suspect because", Optional: true},
	}}
	for _, l := range rank.First(links, listedLinks) {
		suspect := s.pairs.suspicionOf(l.source, l.target)
		row := markup.Cells("", withError(l.weight, l.se), qText(l.q), s.reason(suspect))
		row[0] = s.setCell(schemas.KindLink, l.source, l.target)
		table.Rows = append(table.Rows, row)
		facts := "q = " + row[2].Text + ", with a weight of " + row[1].Text
		s.evidence.describe(row[0].Target, "Hawkes fit, "+segmentText(s.Segment), facts, suspect)
	}
	table.Caption = leadingText(len(table.Rows), int64(own.links.Seen()), "link") + " " + s.evidenceHint(table)
	if len(links) < own.links.Seen() {
		table.Caption += fmt.Sprintf(" The matrix has the surest %s.", prose.Number(len(links)))
	}
	b.Table(table)
}

func (s *scope) linkChart(links []hawkesLink) chart.Chart {
	cells := chart.Series{Style: chart.Cells}
	var sizes []float64
	// The surest are drawn last, and so lie on top.
	for _, l := range slices.Backward(links) {
		source, target := s.axis.placeOf(l.source), s.axis.placeOf(l.target)
		if min(source, target) < 0 {
			continue
		}
		cell := s.setCell(schemas.KindLink, l.source, l.target)
		cells.Add(float64(source), float64(target))
		cells.Values = append(cells.Values, l.weight)
		cells.Tips = append(cells.Tips, cell.Text+"\nWeight: "+withError(l.weight, l.se))
		cells.Targets = append(cells.Targets, cell.Target)
		sizes = append(sizes, math.Abs(l.weight))
	}
	// Every link should show, so the scale ends at twice a typical weight.
	if sizes != nil {
		slices.Sort(sizes)
		cells.Limit = min(2*sizes[len(sizes)/2], sizes[len(sizes)-1])
	}
	return chart.Chart{
		Title: "Weight of each link", Size: chart.Square, X: s.axis.labelled("Source"), Y: s.axis.labelled("Target"),
		Heat: &chart.Heat{Label: "Weight (spikes per spike)", Limit: cells.Limit}, Series: []chart.Series{cells},
	}
}

func motifChart(motifs []schemas.HawkesMotif) chart.Chart {
	series := chart.Series{Style: chart.Points, Colour: colourOf(schemas.ModelHawkes)}
	var trees []string
	for at, motif := range motifs {
		trees = append(trees, fmt.Sprint("T", motif.Tree))
		series.Add(float64(at), motif.Value)
		series.Tips = append(series.Tips, trees[at]+": "+rounded(motif.Value))
	}
	return chart.Chart{
		Title: "Motifs behind the population's third cumulant", Size: chart.Square, Series: []chart.Series{series},
		X: chart.Categories("Tree of spikes that cause spikes (Jovanović & Rotter 2016)", trees),
		Y: chart.Axis{Label: "Contribution (spikes³/s)", FromZero: true},
	}
}
