package estimator

import (
	"slices"

	"kappa/analysis"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

// edition is all that one whole set of result tables is made from. A later edition replaces it.
type edition struct {
	snapshot *analysis.Snapshot
	totals   schemas.Close
	epochs   []schemas.Epoch
	// review is nil in the final edition, and in a snapshot before the first is done.
	review *review
}

// finalEdition lends the sums themselves, which no longer change.
func (s *state) finalEdition(totals schemas.Close) edition {
	excerptWidth := slices.Index(analysis.Widths(s.session.Settings), analysis.ExcerptWidth(s.session.Settings))
	snapshot := &analysis.Snapshot{
		Settings:  s.session.Settings,
		Units:     slices.Clone(s.covered()),
		Segments:  s.segments,
		Limits:    forAnalysis(s.plan.Limits),
		Spare:     s.plan.memoryOf(s.session).Spare(s.plan.Limits, len(s.covered()), totals.Snapshot),
		ByArrival: s.session.Live,
		Given:     s.given,
		History:   historyOf(s.widths),
		Excerpt:   s.widths[excerptWidth].excerpt, // it only grows

		ExcerptWidth: analysis.ExcerptWidth(s.session.Settings), // which narrower settings would misplace
	}
	return edition{snapshot: snapshot, totals: totals, epochs: epochRows(s.session)}
}

// interimEdition copies what a snapshot's share of the memory holds, and asks for less of the analysis.
// Only a review reads the lag histograms.
func (s *state) interimEdition(totals schemas.Close, forReview bool) edition {
	e := s.finalEdition(totals)
	snapshot := e.snapshot
	snapshot.Limits = forAnalysis(s.plan.memoryOf(s.session).Copy(s.plan.Limits, len(snapshot.Units), forReview))

	settings := &snapshot.Settings
	settings.MaxLag = 0
	settings.Sets = nil
	settings.Align = nil
	if settings.Triplets != schemas.TripletsNone {
		settings.Triplets = schemas.TripletsSignificant
	}
	var notes schemas.Notes
	notes.Info("This is a snapshot of a running session. It lists only significant triplets, and lacks densities, " +
		"trial cumulants and the source's warnings. Its q holds for one look, " +
		"and not for the first of many that passes.")
	if s.session.Shards > 1 {
		settings.Order = 2
		settings.HawkesMatch = false
		snapshot.Limits.TripletUnits = 0
		notes.Info("Third order comes at the end, when the shards are merged.")
	} else if snapshot.Limits.TripletUnits < min(s.plan.TripletUnits, len(snapshot.Units)) {
		notes.Info("A snapshot has an eighth of --memory, so the final results will cover more units.")
	}
	snapshot.DropUnmet() // the units may yet come, so it is too soon to warn
	e.totals.Notes = slices.Concat(e.totals.Notes, notes.Rows)

	snapshot.Segments = nil
	for _, segment := range s.segments {
		copied := analysis.Segment{Name: segment.Name, Lags: segment.Lags.Copy(snapshot.Limits.LagUnits)}
		for _, sums := range segment.Sums {
			copied.Sums = append(copied.Sums, sums.Copy(snapshot.Limits.TripletUnits))
		}
		snapshot.Segments = append(snapshot.Segments, copied)
	}
	return e
}

func epochRows(session stage.Preamble) (rows []schemas.Epoch) {
	bound := func(t spike.Time) *int64 {
		if t == spike.MaxTime || t == -spike.MaxTime {
			return nil
		}
		return new(int64(t))
	}
	epochs := session.Epochs
	if session.Live && len(epochs.Start) == 1 && !epochs.TrialStart[0] && epochs.Condition[0] == "" {
		return nil // one unbroken span, which the ledger gives
	}
	for i, start := range epochs.Start {
		row := schemas.Epoch{StartNS: bound(start), StopNS: bound(epochs.Stop[i]), TrialStart: epochs.TrialStart[i]}
		if condition := epochs.Condition[i]; condition != "" {
			row.Condition = &condition
		}
		rows = append(rows, row)
	}
	return rows
}
