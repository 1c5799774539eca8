package scores

import (
	"slices"

	"kappa/analysis/internal/verdict/folds"
	"kappa/analysis/internal/view"
	"kappa/model"
	"kappa/schemas"
)

// entry is a model in the contest. Its tally is nil if it has no simulation.
type entry struct {
	name  string
	tally *Tally
}

// addScores takes the baseline as the first entry.
func addScores(tables *view.Tables, v *view.View, panel []model.Unit, judge *Judge, entries []entry) {
	var units []schemas.ScoreUnit
	for _, unit := range panel {
		units = append(units, schemas.ScoreUnit{Scope: v.Scope, Unit: unit.Label})
	}
	var counts []schemas.ScoreCount
	observed, se := judge.Counts()
	scores := make([][]Score, len(entries))
	for m, e := range entries {
		if e.tally == nil {
			continue
		}
		var predicted []float64
		scores[m], predicted = judge.Score(e.tally)
		for active, p := range predicted {
			counts = append(counts, schemas.ScoreCount{
				Scope: v.Scope, Model: e.name, Active: int64(active),
				Observed: observed[active], SE: se[active], Predicted: p,
			})
		}
	}
	var rows []schemas.Score
	for s, statistic := range append(slices.Clone(Statistics[:judge.Statistics]), schemas.StatisticOverall) {
		for m, e := range entries {
			row := schemas.Score{Scope: v.Scope, Model: e.name, Statistic: statistic}
			if scores[m] != nil {
				fillScore(&row, scores, m, s)
			}
			rows = append(rows, row)
		}
	}
	view.Add(tables, units...)
	view.Add(tables, rows...)
	view.Add(tables, counts...)
}

// fillScore ranks model m on statistic s.
func fillScore(row *schemas.Score, scores [][]Score, m, s int) {
	own := scores[m][s]
	fits := own.Fits()
	if row.Statistic == schemas.StatisticOverall {
		fits = !slices.ContainsFunc(scores[m], func(score Score) bool { return !score.Fits() })
	}
	row.Score = schemas.Nullable(own.Value)
	row.SE = schemas.Nullable(own.Error())
	row.Rank = folds.Rank(len(scores), func(rival int) bool {
		return scores[rival] != nil && scores[rival][s].Beats(own)
	})
	row.Fits = &fits
	row.BeatsIndependent = new(own.Beats(scores[0][s]))
}
