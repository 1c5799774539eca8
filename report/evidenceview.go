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

// A set's article has what so many scopes say of it, and shows so many conditions and members.
const shownFacts, shownConditions, shownMembers = 4, 16, 24

func (r *results) drawSet(b *markup.Builder, set *evidenceSet, name string) {
	class := "evidence"
	if r.isPrinted(set) {
		class += " printed"
	}
	b.Format("<article class=\"%s\" id=\"%s\" tabindex=\"-1\">", class, set.id())
	b.Format("<h3>%s %s</h3>\n", capitalised(set.Kind), name)
	if set.suspect != "" {
		b.Format(`<div class="warnings"><p><b>Suspect:</b> %s.</p></div>`, r.reason(set.suspect))
	}
	for _, facts := range rank.First(set.facts, shownFacts) {
		b.Paragraph(facts)
	}
	if set.facts == nil {
		b.Paragraph("This set is in none of the page's lists of discoveries.")
	}
	r.drawCorrelograms(b, set)
	r.drawEvents(b, set)
	var members []schemas.Unit
	for _, label := range rank.First(set.labels, shownMembers) {
		if index := r.axis.indexOf(label); index >= 0 {
			members = append(members, r.Units[index])
		}
	}
	b.Table(r.unitTable(members))
	b.Add("</article>\n")
}

// isPrinted is true of the leading triplet, and of the leading suspect.
func (r *results) isPrinted(set *evidenceSet) bool {
	first := slices.IndexFunc(r.evidence.sets, func(other *evidenceSet) bool {
		return other.Kind == schemas.KindTriplet && (other.suspect == "") == (set.suspect == "")
	})
	return first >= 0 && r.evidence.sets[first] == set
}

// drawCorrelograms has a row of figures for each scale.
func (r *results) drawCorrelograms(b *markup.Builder, set *evidenceSet) {
	pairs := set.correlatedPairs()
	columns, size := 3, chart.Size{Width: chart.Third.Width, Height: 190}
	if len(pairs) == 1 {
		columns, size = 2, chart.Size{Width: chart.Half.Width, Height: 240}
	}
	var wide, closeUp []markup.Figure
	for _, pair := range pairs {
		for s, bars := range r.evidence.correlograms[pair] {
			figure := markup.Figure{Name: "correlogram", SVG: r.correlogramChart(pair, bars, size).SVG()}
			if s == 0 {
				wide = append(wide, figure)
			} else {
				closeUp = append(closeUp, figure)
			}
		}
	}
	b.Figures(columns, append(wide, closeUp...)...)
	note := "Correlograms over all epochs, in which a lag between two bars counts half in each. " +
		"The dashed line is the level for independent units at constant rates."
	if closeUp != nil {
		note += " Synapses and common input give peaks of a millisecond or more. A narrower peak at lag 0 points to " +
			"an artefact, a gap there to the sorter's dead time, and an even comb to the recording's clock."
	}
	b.Note(note)
}

func (r *results) correlogramChart(pair [2]string, bars []bar, size chart.Size) chart.Chart {
	width := milliseconds(bars[0].width)
	counts := chart.Series{Style: chart.Bars, Colour: chart.Sky, Extent: width}
	chance := chart.Series{Style: chart.Dashed, Colour: chart.Ink, Tip: "By chance"}
	for place, bar := range bars {
		counts.Add(milliseconds(bar.lag), bar.count)
		// The level is straight on each side of lag 0, unless the epochs are very short.
		if place%10 == 0 || place == len(bars)-1 {
			chance.Add(milliseconds(bar.lag), bar.expected)
		}
	}
	edge := milliseconds(bars[len(bars)-1].lag) + width/2
	return chart.Chart{
		Title: r.shortName(pair[1]) + " after " + r.shortName(pair[0]), Size: size,
		X:      chart.Axis{Label: "Lag (ms)", Min: -edge, Max: edge},
		Y:      chart.Axis{Label: "Count per " + widthText(bars[0].width), FromZero: true},
		Series: []chart.Series{counts, chance},
	}
}

func (r *results) drawEvents(b *markup.Builder, set *evidenceSet) {
	if set.Events == 0 {
		b.Paragraph("No single event of this set was found, so it has no raster and no course.")
		return
	}
	parts := filter(set.course, func(row schemas.EvidenceCourse) bool { return row.Condition == nil })
	conditions := filter(set.course, func(row schemas.EvidenceCourse) bool { return row.Condition != nil })
	events := groups(set.spikes, func(s schemas.EvidenceSpike) int64 { return s.EventNS })
	columns, size := 2, chart.Half
	if len(conditions) > 1 {
		columns, size = 3, chart.Size{Width: chart.Third.Width, Height: chart.Half.Height}
	}
	figures := []markup.Figure{
		{Name: "event-raster", SVG: r.rasterChart(set, events, size).SVG()},
		{Name: "course", SVG: courseChart(parts, size).SVG()},
	}
	if len(conditions) > 1 {
		figures = append(figures, markup.Figure{Name: "by-condition", SVG: conditionChart(conditions, size).SVG()})
	}
	b.Figures(columns, figures...)

	if set.EventBinNS == nil {
		b.Note(fmt.Sprintf("The fit finds %s that are more likely the assembly's than chance. The raster has an "+
			"even sample of them in each unit's band.", prose.Count(set.Events, "event")))
		return
	}
	var expected float64
	for _, part := range parts {
		expected += valueOf(part.Expected)
	}
	b.Note(fmt.Sprintf("An event is a bin of %s in which each of these units fires; with several spikes of a unit, "+
		"it holds several coincidences. There are %s events. Shuffling each unit within windows of %d bins would "+
		"leave %s, a chance level that keeps slow changes of rate but no correlation of pairs. The raster repeats an "+
		"even sample of the events in each unit's band. They were chosen for coinciding, so judge how tight they are.",
		widthText(*set.EventBinNS), prose.Number(set.Events),
		cmp.Or(r.settings.DriftWindow, schemas.DefaultSettings().DriftWindow), rounded(expected)))
}

// rasterChart has a band for each member, and in it a row for each event, with the earliest at the top.
func (r *results) rasterChart(set *evidenceSet, events [][]schemas.EvidenceSpike, size chart.Size) chart.Chart {
	const filled = 0.86
	labels := rank.First(set.labels, shownMembers)
	step := filled / float64(max(len(events), 1))
	var names []string
	var bands []chart.Series
	for member, label := range labels {
		names = append(names, r.shortName(label))
		bands = append(bands, chart.Series{Style: chart.Spikes, Colour: chart.Colours[member%3], Extent: step})
	}
	slices.Reverse(names)
	for e, spikes := range events {
		for _, s := range spikes {
			if member := slices.Index(labels, s.Unit); member >= 0 {
				bands[member].Add(milliseconds(s.LagNS), float64(len(labels)-1-member)+filled/2-step*(float64(e)+0.5))
			}
		}
	}
	origin := "the event"
	if set.EventBinNS != nil {
		origin = "the spike of " + r.shortName(labels[0])
	}
	reach := milliseconds(set.ReachNS)
	return chart.Chart{
		Title: "Spikes around " + prose.Count(len(events), "event"), Size: size, Series: bands,
		X: chart.Axis{Label: "Time from " + origin + " (ms)", Min: -reach, Max: reach},
		Y: chart.Categories("", names),
	}
}

func perMinute(events float64, row schemas.EvidenceCourse) float64 {
	return 60 * events / row.DurationS
}

func courseChart(parts []schemas.EvidenceCourse, size chart.Size) chart.Chart {
	length := *parts[0].StopNS - *parts[0].StartNS
	measured := chart.Series{Name: "Measured", Style: chart.Bars, Colour: chart.Sky, Extent: seconds(length)}
	chance := chart.Series{Name: "By chance", Style: chart.Dashed, Colour: chart.Ink}
	for p, part := range parts {
		middle := seconds(*part.StartNS + length/2)
		if p > 0 && *part.StartNS > *parts[p-1].StopNS { // the line breaks where nothing was observed
			chance.Add(middle-seconds(length), math.NaN())
		}
		measured.Add(middle, perMinute(float64(part.Events), part))
		chance.Add(middle, perMinute(valueOf(part.Expected), part))
	}
	c := chart.Chart{
		Title: "Events over the recording", Size: size, Series: []chart.Series{measured},
		X: chart.Axis{Label: "Time (s)", Min: seconds(*parts[0].StartNS), Max: seconds(*parts[len(parts)-1].StopNS)},
		Y: chart.Axis{Label: "Events a minute", FromZero: true},
	}
	if parts[0].Expected != nil {
		c.Series = append(c.Series, chance)
	}
	return c
}

// conditionChart has a row for each condition, or for those with most events a minute.
func conditionChart(conditions []schemas.EvidenceCourse, size chart.Size) chart.Chart {
	rate := func(row schemas.EvidenceCourse) float64 { return perMinute(float64(row.Events), row) }
	title := "Events by condition"
	if len(conditions) > shownConditions {
		title = fmt.Sprintf("Events in the leading %d of %d conditions", shownConditions, len(conditions))
		byRate := func(a, b schemas.EvidenceCourse) int { return cmp.Compare(rate(b), rate(a)) }
		slices.SortStableFunc(conditions, byRate)
	}
	measured := chart.Series{Name: "Measured ± Poisson error", Style: chart.Points, Colour: chart.Colours[0]}
	chance := chart.Series{Name: "By chance", Style: chart.Points, Colour: chart.Grey}
	var names []string
	for at, row := range slices.Backward(rank.First(conditions, shownConditions)) {
		y := float64(min(len(conditions), shownConditions) - 1 - at)
		names = append(names, chart.Shorten(*row.Condition, chart.NameRoom))
		measured.Add(rate(row), y)
		measured.ErrorX = append(measured.ErrorX, perMinute(math.Sqrt(float64(row.Events)), row))
		measured.Tips = append(measured.Tips, fmt.Sprintf("%s\n%s in %s s", *row.Condition,
			prose.Count(row.Events, "event"), rounded(row.DurationS)))
		chance.Add(perMinute(valueOf(row.Expected), row), y)
	}
	c := chart.Chart{
		Title: title, Size: size, Series: []chart.Series{measured},
		X: chart.Axis{Label: "Events a minute", FromZero: true}, Y: chart.Categories("", names),
	}
	if conditions[0].Expected != nil {
		c.Series = []chart.Series{chance, measured}
	}
	return c
}
