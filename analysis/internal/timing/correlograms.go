package timing

import (
	"kappa/analysis/internal/discover"
	"kappa/analysis/internal/sets"
	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/rank"
	"kappa/schemas"
)

// The correlograms reach this many milliseconds, in so many of the strongest triplets, or three times as many pairs.
const correlogramLag, correlogramSets = 30, 3

// crossLags holds the covariances of counts at every lag.
type crossLags struct {
	*cumulant.Lags
	at []func(later, earlier int) float64
}

func newCrossLags(lags *cumulant.Lags, reach int) crossLags {
	c := crossLags{Lags: lags}
	for lag := range reach + 1 {
		c.at = append(c.at, lags.Covariance(lag))
	}
	return c
}

// covariance is that of unit j, `lag` bins after unit i.
func (c crossLags) covariance(i, j, lag int) float64 {
	if lag < 0 {
		return c.at[-lag](i, j)
	}
	return c.at[lag](j, i)
}

// correlogramRows reads the lag histograms, if a fit has asked for them.
func correlogramRows(v *view.View, found *discover.Results) (rows []schemas.Correlogram) {
	if v.Lags == nil || v.Segment > 0 {
		return nil
	}
	reach := min(correlogramLag, v.Lags.MaxLag())
	c := newCrossLags(v.Lags, reach)
	for _, pair := range strongestPairs(found) {
		i, j := pair[0], pair[1]
		if max(i.Index, j.Index) >= v.LagUnits {
			continue
		}
		mean := float64(c.Spikes(i.Index)) / float64(c.Bins())
		for lag := -reach; lag <= reach; lag++ {
			rows = append(rows, schemas.Correlogram{
				Scope: v.Scope, UnitI: i.Label, UnitJ: j.Label, LagNS: int64(lag) * int64(family.LagBin),
				ExcessHz: schemas.Nullable(c.covariance(i.Index, j.Index, lag) / mean / family.LagBin.Seconds()),
			})
		}
	}
	return rows
}

func strongestPairs(found *discover.Results) (pairs []sets.Set) {
	triplets := rank.First(found.Top(), correlogramSets)
	if len(triplets) == 0 {
		return found.Pairs.Strongest(3 * correlogramSets)
	}
	for _, u := range triplets {
		for _, pair := range []sets.Set{{u[0], u[1]}, {u[0], u[2]}, {u[1], u[2]}} {
			pairs = sets.AppendNew(pairs, pair)
		}
	}
	return pairs
}
