package report

import (
	"fmt"
	"slices"

	"kappa/internal/prose"
	"kappa/internal/rank"
	"kappa/report/internal/markup"
	"kappa/schemas"
	"kappa/spike"
)

// mostWarnings is how many stand beside the answer. The notes at the end have all.
const mostWarnings = 8

func (s *scope) title() string {
	return fmt.Sprintf("Bins of %s, %s", widthText(s.BinNS), segmentText(s.Segment))
}

func (s *scope) drawAnswer(b *markup.Builder) {
	answer := s.own.Answer(s.population)
	b.Format("<div class=\"answer\"><p class=\"headline\">%s</p>\n<dl>", answer.Headline)
	for _, entry := range []struct{ subject, text string }{
		{"Triplets", answer.Triplets},
		{"Pairs", answer.Pairs},
		{"Assemblies", answer.Assemblies},
		{"Cause", answer.Cause},
		{"Drift", s.driftRemark()},
		{"Length", answer.Length},
	} {
		if entry.text != "" {
			b.Format("<dt>%s</dt><dd>%s</dd>\n", entry.subject, entry.text)
		}
	}
	if leads := s.leads(); leads != nil {
		b.Add(`<dt>Evidence</dt><dd class="leads">`)
		for _, lead := range leads {
			b.Add(lead.HTML(), " ")
		}
		b.Add("</dd>")
	}
	b.Add("</dl></div>\n")
	s.drawWarnings(b, `class="warnings"`, s.warnings(func(note schemas.Note) bool {
		return note.Segment != nil && *note.Segment == s.Segment && note.BinNS != nil && *note.BinNS == s.BinNS
	}))
}

// drawHeadline is all that there is room for among thousands of scopes.
func (s *scope) drawHeadline(b *markup.Builder) {
	b.Format(`<div class="answer"><p class="headline">%s</p></div>`, s.own.Answer(s.population).Headline)
}

func (s *scope) driftRemark() string {
	plain := s.population.TripletsSignificantPlain
	if plain == nil || *plain <= 2*s.population.TripletsSignificant+10 {
		return ""
	}
	return fmt.Sprintf("Without the correction for slow changes of rate, %s would pass.",
		prose.Count(*plain, "triplet"))
}

// leads links to the evidence of the strongest set of each kind.
func (s *scope) leads() (leads []markup.Cell) {
	add := func(role, kind string, labels ...string) {
		cell := s.setCell(kind, labels...)
		if cell.Target != "" {
			cell.Text = fmt.Sprintf("%s (%s)", role, cell.Text)
			leads = append(leads, cell)
		}
	}
	strongest := "Strongest triplet"
	for _, t := range rank.First(s.own.Strongest(s.Scope, true), 1) {
		add("Suspect triplet", schemas.KindTriplet, t.UnitI, t.UnitJ, t.UnitK)
		strongest = "Strongest other triplet"
	}
	for _, t := range rank.First(s.own.Strongest(s.Scope, false), 1) {
		add(strongest, schemas.KindTriplet, t.UnitI, t.UnitJ, t.UnitK)
	}
	for _, p := range rank.First(s.pairs.trusted.Sorted(), 1) {
		add("Strongest pair", schemas.KindPair, p.i, p.j)
	}
	for _, a := range rank.First(filter(s.assemblies(), func(a assembly) bool { return a[0].Suspect == nil }), 1) {
		add("Assembly", schemas.KindAssembly, slices.SortedFunc(slices.Values(a.labels()), spike.CompareLabels)...)
	}
	if !s.detailed {
		return leads
	}
	isTrusted := func(l hawkesLink) bool { return s.pairs.suspicionOf(l.source, l.target) == "" }
	for _, l := range rank.First(filter(s.networks[s.Segment].links.Sorted(), isTrusted), 1) {
		add("Surest link", schemas.KindLink, l.source, l.target)
	}
	return leads
}

// drawSessionWarnings gives those that hold in every scope. The script moves them to the one that is shown.
func (r *results) drawSessionWarnings(b *markup.Builder) {
	warnings := r.warnings(func(note schemas.Note) bool { return note.Segment == nil || note.BinNS == nil })
	if r.session.Partial {
		partial := fmt.Sprintf("These results are partial: they end at %v.", spike.Time(r.session.LastNS))
		warnings = append([]string{partial}, warnings...)
	}
	r.drawWarnings(b, `class="warnings" id="warnings"`, warnings)
}

func (r *results) warnings(wanted func(schemas.Note) bool) (texts []string) {
	for _, note := range r.notes {
		if note.Level == schemas.LevelWarning && wanted(note) && len(texts) <= mostWarnings {
			texts = appendNew(texts, note.Text)
		}
	}
	return texts
}

func (r *results) drawWarnings(b *markup.Builder, attributes markup.HTML, warnings []string) {
	if warnings == nil {
		return
	}
	b.Format("<div %s>", attributes)
	for _, text := range rank.First(warnings, mostWarnings) {
		b.Format("<p><b>Warning.</b> %s</p>\n", r.Shorten(text))
	}
	if len(warnings) > mostWarnings {
		b.Add(`<p>There are more among the <a href="#ledger">notes</a>.</p>`)
	}
	b.Add("</div>\n")
}
