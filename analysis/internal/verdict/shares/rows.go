package shares

import (
	"slices"

	"kappa/analysis/internal/verdict/folds"
	"kappa/model"
	"kappa/schemas"
)

// board holds the standing of each candidate.
type board struct {
	scope      schemas.Scope
	candidates []folds.Candidate
	// whole has all units. Grounds has, by candidate, those that it covers.
	whole   *ground
	grounds []*ground
}

func newBoard(scope schemas.Scope, turns [2]*turn, candidates []folds.Candidate) *board {
	whole := newGround(turns, [2][]model.Unit{turns[0].units, turns[1].units}, len(candidates))
	return &board{scope, candidates, whole, slices.Repeat([]*ground{whole}, len(candidates))}
}

// judge takes the turns once they are played.
func (b *board) judge(turns [2]*turn) {
	b.whole.judge(turns)
	for m := range b.candidates {
		covered := [2][]model.Unit{turns[0].covered[m], turns[1].covered[m]}
		coversAll := len(covered[0]) == len(turns[0].units) && len(covered[1]) == len(turns[1].units)
		if b.whole.standings[m] != nil && !coversAll {
			b.grounds[m] = newGround(turns, covered, len(b.candidates))
			b.grounds[m].keepWithin(b.whole)
			b.grounds[m].judge(turns)
		}
	}
}

// rows returns those of each statistic, and then those of the mean over the statistics that are reproducible.
func (b *board) rows() (all []schemas.Share) {
	for statistic, name := range statisticNames {
		leads := func(rival, own *standing) bool { return rival.leadsIn(statistic, own) }
		for m, ground := range b.grounds {
			row := b.newRow(m, name)
			row.Reliability = schemas.Nullable(ground.agreements[statistic].reliability())
			if own := ground.standings[m]; own != nil && ground.judged[statistic] {
				b.fill(&row, m, own.shares[statistic], leads)
			}
			all = append(all, row)
		}
	}
	for m, ground := range b.grounds {
		row := b.newRow(m, schemas.StatisticOverall)
		if own := ground.standings[m]; own != nil {
			b.fill(&row, m, own.overall, (*standing).beats)
		}
		all = append(all, row)
	}
	return all
}

func (b *board) newRow(m int, statistic string) schemas.Share {
	return schemas.Share{Scope: b.scope, Model: b.candidates[m].Name, Statistic: statistic, Units: int64(b.whole.units)}
}

func (b *board) fill(row *schemas.Share, m int, value share, beats func(rival, own *standing) bool) {
	row.Share = schemas.Nullable(value.value())
	row.SE = schemas.Nullable(value.standardError())
	row.ModelUnits = new(int64(b.grounds[m].units))
	row.Rank = folds.Rank(len(b.candidates), func(rival int) bool {
		common := b.grounds[m]
		if b.grounds[rival].units < common.units {
			common = b.grounds[rival]
		}
		return common.standings[rival] != nil && beats(common.standings[rival], common.standings[m])
	})
}
