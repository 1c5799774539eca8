package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"kappa/internal/prose"
	"kappa/internal/rank"
	"kappa/report/internal/markup"
	"kappa/schemas"
)

// The table lists so many assemblies, and the lags of so many members.
const listedAssemblies, listedLags = 50, 20

// assembly has its members in firing order.
type assembly []schemas.GTaSMarking

func (a assembly) labels() (labels []string) {
	for _, member := range a {
		labels = append(labels, member.Unit)
	}
	return labels
}

func lagOf(member schemas.GTaSMarking) float64 { return *cmp.Or(member.LagS, new(0.0)) }

// assemblies returns the most frequent first.
func (s *scope) assemblies() (all []assembly) {
	for _, members := range groups(s.own.Assemblies, func(m schemas.GTaSMarking) int64 { return m.Marking }) {
		slices.SortStableFunc(members, func(a, b schemas.GTaSMarking) int { return cmp.Compare(lagOf(a), lagOf(b)) })
		all = append(all, members)
	}
	slices.SortStableFunc(all, func(a, b assembly) int { return cmp.Compare(b[0].RateHz, a[0].RateHz) })
	return all
}

func (s *scope) drawAssemblies(b *markup.Builder) {
	if !s.settings.Fits(schemas.ModelGTaS) {
		return
	}
	all := s.assemblies()
	if all == nil {
		b.Paragraph("The GTaS fit found no set of three or more units that fires in one pattern." +
			s.fitCaveat(schemas.ModelGTaS))
		return
	}
	table := markup.Table{Columns: []markup.Column{
		{Title: "Members, in firing order", Units: true}, {Title: "Size", Number: true}, {Title: "Lags (ms)"},
		{Title: "Jitter (ms)", Number: true}, {Title: "Participation", Number: true},
		{Title: "Events (Hz)", Number: true}, {Title: "Suspect because", Optional: true},
	}}
	for _, a := range rank.First(all, listedAssemblies) {
		table.Rows = append(table.Rows, s.assemblyRow(a))
	}
	table.Caption = leadingText(len(table.Rows), int64(len(all)), "firing pattern") + " Each has three or more " +
		"units, and comes from the GTaS fit. Participation is the chance that a member fires in an event. It and " +
		"the jitter are means over the members. " + s.evidenceHint(table)
	b.Table(table)
}

func (s *scope) assemblyRow(a assembly) []markup.Cell {
	var lags []string
	var jitter, participation float64
	for _, member := range a {
		lags = append(lags, fmt.Sprintf("%.1f", 1000*(lagOf(member)-lagOf(a[0]))))
		jitter += 1000 * valueOf(member.JitterS) / float64(len(a))
		participation += member.Participation / float64(len(a))
	}
	if len(lags) > listedLags {
		lags = append(lags[:listedLags-2], "…", lags[len(lags)-1])
	}
	rate, suspect := withError(a[0].RateHz, valueOf(a[0].RateSE)), textOf(a[0].Suspect)
	row := markup.Cells("", prose.Number(len(a)), strings.Join(lags, ", "), fmt.Sprintf("%.2g", jitter),
		fmt.Sprintf("%.0f%%", 100*participation), rate, s.reason(suspect))
	row[0] = s.setCell(schemas.KindAssembly, a.labels()...)
	row[0].Text = s.Names(a.labels()...)
	facts := fmt.Sprintf("the fit gives it %s events a second, with lags of %s ms", rate, row[2].Text)
	s.evidence.describe(row[0].Target, s.title(), facts, suspect)
	return row
}
