package overview

import (
	"io"
	"maps"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"kappa/internal/outdir"
	"kappa/internal/prose"
	"kappa/report/internal/findings"
	"kappa/report/internal/markup"
	"kappa/spike"
)

const (
	// mostValues is how many values a fact may have to get figures, each of which has a row for every value.
	mostValues = 24
	// A fact that gives each of more sessions than mostSingles a value of its own only repeats their list.
	mostSingles = 4
)

const head markup.HTML = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>%[1]s · Kappa</title>
<style>%[2]s
td { white-space: nowrap; }</style>
</head>
<body>
<header><h1>%[1]s</h1></header>
<main>
`

const caution = "The share of pairs or triplets that is found grows with a session's length and rates, so compare " +
	"those too. The mean correlation weights each pair by its units' standard deviations, and includes slow changes " +
	"of rate. Nothing here tests a difference between sessions."

// WritePage draws the comparison, with the style of the sessions' own pages.
func (study *Study) WritePage(w io.Writer, style string) error {
	var b markup.Builder
	b.Format(head, prose.Count(len(study.sessions), "session"), markup.HTML(style))
	if doubts := study.doubts(); doubts != nil {
		b.Add(`<div class="warnings">`)
		for _, doubt := range doubts {
			b.Paragraph(doubt)
		}
		b.Add("</div>\n")
	}
	for _, width := range study.widths {
		b.Format("<section><h2>Sessions, in bins of %s</h2>\n", time.Duration(width).String())
		study.drawSessions(&b, width)
		b.Note(caution)
		for _, fact := range study.facts {
			study.drawFact(&b, fact, width)
		}
		b.Add("</section>\n")
	}
	if study.facts == nil {
		b.Note("To compare the sessions by animal, day or treatment, give kappa run a table of those with --facts.")
	}
	study.drawWarnings(&b)
	b.Add("</main>\n</body>\n</html>\n")
	_, err := io.WriteString(w, string(b.HTML()))
	return err
}

func (s *session) page() string { return url.PathEscape(outdir.OwnReport(s.name)) }

// drawSessions writes its own table, since a cell of [markup.Table] links only within a page.
func (study *Study) drawSessions(b *markup.Builder, width int64) {
	numbers := []string{"Units", "Time", measures[0].title, measures[1].title, "Pairs", "Triplets", "Warnings"}
	b.Add(`<div class="table"><div class="scroll"><table><thead><tr><th scope="col">Session</th>`)
	for _, fact := range study.facts {
		b.Format(`<th scope="col">%s</th>`, fact)
	}
	for _, title := range numbers {
		b.Format(`<th scope="col" class="n">%s</th>`, title)
	}
	b.Add("<th scope=\"col\">Models ranked first</th></tr></thead><tbody>\n")
	for _, s := range study.sessions {
		own := s.byWidth[width]
		if own == nil {
			continue
		}
		b.Format(`<tr><td><a href="%s">%s</a></td>`, s.page(), s.name)
		for _, fact := range study.facts {
			b.Format("<td>%s</td>", s.facts[fact])
		}
		for _, text := range []string{
			strconv.Itoa(len(own.units)), findings.RoughTime(own.seconds()), spell(own.meanRate()),
			spell(own.meanCorrelation()), own.pairs(), own.triplets(), strconv.Itoa(len(s.warnings)),
		} {
			b.Format(`<td class="n">%s</td>`, text)
		}
		b.Format("<td>%s</td></tr>\n", strings.Join(findings.Leaders(own.shares, own.Scope), ", "))
	}
	b.Add("</tbody></table></div></div>\n")
}

// group is the sessions that have one value of a fact.
type group struct {
	value    string
	sessions []*session
}

// groupsOf returns nil for a fact that would compare nothing.
func (study *Study) groupsOf(fact string, width int64) (groups []group) {
	members := map[string][]*session{}
	for _, s := range study.sessions {
		if s.byWidth[width] != nil {
			members[s.facts[fact]] = append(members[s.facts[fact]], s)
		}
	}
	areNames := len(members) == len(study.sessions) && len(members) > mostSingles
	if len(members) < 2 || len(members) > mostValues || areNames {
		return nil
	}
	for _, value := range slices.SortedFunc(maps.Keys(members), spike.CompareLabels) {
		groups = append(groups, group{value, members[value]})
	}
	if groups[0].value == "" {
		groups = append(groups[1:], group{"(not given)", groups[0].sessions})
	}
	return groups
}

// values returns those that the sessions have of a measure, in rising order.
func (g group) values(m measure, width int64) (values []float64) {
	for _, s := range g.sessions {
		if value := m.of(s.byWidth[width]); !math.IsNaN(value) {
			values = append(values, value)
		}
	}
	slices.Sort(values)
	return values
}

func median(sorted []float64) float64 {
	if len(sorted) == 0 {
		return math.NaN()
	}
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

func (study *Study) drawFact(b *markup.Builder, fact string, width int64) {
	groups := study.groupsOf(fact, width)
	if groups == nil {
		return
	}
	b.Format("<h2>By %s</h2>\n", fact)
	table := markup.Table{
		Caption: "Medians of the sessions that have a value. Below, a dot is a session and a bar the median.",
		Columns: []markup.Column{{Title: fact}, {Title: "Sessions", Number: true}},
	}
	var figures []markup.Figure
	for _, m := range measures {
		table.Columns = append(table.Columns, markup.Column{Title: m.title, Number: true})
		if svg := drawStrips(m, groups, width); svg != "" {
			figures = append(figures, markup.Figure{Name: m.title, SVG: svg})
		}
	}
	for _, g := range groups {
		row := []string{g.value, strconv.Itoa(len(g.sessions))}
		for _, m := range measures {
			row = append(row, spell(median(g.values(m, width))))
		}
		table.Rows = append(table.Rows, markup.Cells(row...))
	}
	b.Table(table)
	b.Figures(2, figures...)
}

func (study *Study) drawWarnings(b *markup.Builder) {
	var list markup.Builder
	for _, s := range study.sessions {
		for _, warning := range s.warnings {
			list.Format("<p><a href=\"%s\">%s</a>: %s</p>\n", s.page(), s.name, warning)
		}
	}
	b.Folded("The warnings of all sessions", &list)
}
