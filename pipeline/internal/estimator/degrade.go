package estimator

// A pipe or a rig cannot be read again, so what would refuse a file only narrows their analysis, with a warning.

import (
	"context"
	"fmt"
	"slices"
	"time"

	"kappa/analysis"
	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/schemas"
	"kappa/spike"
)

// labelPatience is the recorded time after which a label that has not come is taken for a typing error.
// A unit that fires at 0.5 Hz stays silent for this long once in 150 sessions.
const labelPatience = 10 * time.Second

// warnOfLabels tells once of the labels that have not come, while there is time to correct them.
func (e *estimator) warnOfLabels(position spike.Time) {
	session := e.state.session
	if e.labelsChecked || session.Last != nil || position-session.First < spike.Time(labelPatience) {
		return
	}
	e.labelsChecked = true
	for _, choice := range analysis.MissingLabels(session.Settings, e.state.covered()) {
		e.warn("%s names %s, which no unit has had so far. Check the spelling: "+
			"if it never comes, the results will do without it.", choice.Flag, prose.List(choice.Labels))
	}
	if err := analysis.CheckGiven(e.state.given, e.state.covered()); err != nil {
		e.warn("So far, %v.", err)
	}
}

// covered returns the units that the sums have room for, which are those that fired first.
func (s *state) covered() []spike.Unit { return s.units[:min(len(s.units), s.plan.PairUnits)] }

func (s *state) isOverfull() bool { return len(s.units) > s.plan.PairUnits }

func (s *state) overfullWarning() string {
	return fmt.Sprintf("--memory has room for the pairs of %s, so the units that began to fire later are left out "+
		"of the analysis, and their spikes count as filtered. "+
		"They are in the archive; analyse that with more --memory.",
		prose.Count(s.plan.PairUnits, "unit"))
}

// dropUncovered removes the counts of the units from an index on, and returns how many spikes they held.
func dropUncovered(counts *schemas.Counts, units int) (spikes int64) {
	kept := 0
	for e, unit := range counts.Unit {
		if int(unit) >= units {
			spikes += int64(counts.Count[e])
			continue
		}
		counts.Bin[kept] = counts.Bin[e]
		counts.Unit[kept] = unit
		counts.Count[kept] = counts.Count[e]
		kept++
	}
	counts.Bin = counts.Bin[:kept]
	counts.Unit = counts.Unit[:kept]
	counts.Count = counts.Count[:kept]
	return spikes
}

// account returns the binner's totals with the spikes of the uncovered units as filtered.
func (s *state) account(totals schemas.Close) schemas.Close {
	if !s.isOverfull() {
		return totals
	}
	totals.Ledgers = slices.Clone(totals.Ledgers)
	for w := range min(len(totals.Ledgers), len(s.widths)) {
		totals.Ledgers[w].Binned -= s.widths[w].uncovered
		totals.Ledgers[w].Filtered += s.widths[w].uncovered
	}
	notes := schemas.Notes{Rows: slices.Clone(totals.Notes)}
	notes.Warn("%s", s.overfullWarning())
	totals.Notes = notes.Rows
	return totals
}

// fallback is a smaller analysis, to be tried when a larger one fails. Each goes on from the one before.
type fallback struct {
	without string
	narrow  func(*analysis.Snapshot)
}

var fallbacks = []fallback{
	{"models, densities and chosen sets", func(s *analysis.Snapshot) {
		s.Given = nil
		s.Settings.Models = nil
		s.Settings.MaxLag = 0
		s.Settings.Sets = nil
		s.Settings.Align = nil
	}},
	{"models, densities and third order", func(s *analysis.Snapshot) {
		s.Settings.Order = 2
		s.Limits.TripletUnits = 0
	}},
}

// publishWhatWorks publishes an edition, or for a live session the largest part of it that does not fail.
func (p *publisher) publishWhatWorks(ctx, analysing context.Context, e edition, progress analysis.Progress) error {
	attempt := func(e edition) error {
		return fault.Confine("analysis", func() error { return p.publish(ctx, analysing, e, progress) })
	}
	err := attempt(e)
	for _, smaller := range fallbacks {
		if err == nil || !p.session.Live || analysing.Err() != nil || isOfSending(err) {
			break
		}
		warning := fmt.Sprintf("The results do without %s, because the analysis failed: %s.",
			smaller.without, fault.Brief(err))
		p.link.Warn(warning)
		smaller.narrow(e.snapshot)
		narrowed := e
		notes := schemas.Notes{Rows: slices.Clone(e.totals.Notes)}
		notes.Warn("%s", warning)
		narrowed.totals.Notes = notes.Rows
		err = attempt(narrowed)
	}
	return err
}
