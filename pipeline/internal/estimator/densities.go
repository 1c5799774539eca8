package estimator

import (
	"context"
	"math"
	"slices"

	"kappa/cumulant"
	"kappa/internal/prose"
	"kappa/model"
	"kappa/schemas"
)

// setsAtOnce bounds the memory of third-order densities, at a pass over the counts for each group.
const setsAtOnce = 8

// densities reports the cumulant densities of one segment.
type densities struct {
	*width
	lane  *lane
	scope schemas.Scope
	// There are `lags` lags each way, `seconds` apart.
	lags    int
	seconds float64
}

func (w *width) reportDensities(ctx context.Context, sets [][]model.Unit) error {
	lagBin, lags := w.session.Settings.Lags()
	d := densities{w, w.lanes[w.laneOf(lagBin)], schemas.Scope{BinNS: int64(lagBin), Segment: w.segment.name}, lags, lagBin.Seconds()}
	if err := d.reportSecondOrder(ctx); err != nil {
		return err
	}
	// A set of two stands for those units with all others.
	var third [][]model.Unit
	for _, set := range sets {
		if len(set) == 3 {
			third = append(third, set)
		}
		if len(set) <= 3 {
			third = appendNew(third, set[:2])
		}
	}
	for group := range slices.Chunk(third, setsAtOnce) {
		if err := d.reportThirdOrder(ctx, group); err != nil {
			return err
		}
	}
	return nil
}

func (d densities) nanoseconds(lag int) int64 { return int64(lag) * d.scope.BinNS }

// crossLags holds the covariances of counts at every lag.
type crossLags struct {
	*cumulant.Lags
	at []func(later, earlier int) float64
}

// covariance is that of unit j, `lag` bins after unit i.
func (c crossLags) covariance(i, j, lag int) float64 {
	if lag < 0 {
		return c.at[-lag](i, j)
	}
	return c.at[lag](j, i)
}

// value scales a covariance of counts with the given variances, and gives it the error of [cumulant.Sums.K2Error].
func (d densities) value(c crossLags, lag int, covariance, varianceProduct float64) schemas.DensityValue {
	excess, area := max(covariance, 0), d.seconds*d.seconds
	variance := (excess + varianceProduct + excess*excess) / float64(c.Rows(max(lag, -lag)))
	return schemas.DensityValue{Density: number(covariance / area), SE: number(math.Sqrt(variance) / area)}
}

func (d densities) reportSecondOrder(ctx context.Context) error {
	c, units := crossLags{Lags: cumulant.NewLags(d.lags, d.plan.densityUnits)}, d.below(d.plan.densityUnits)
	if len(units) < len(d.units) {
		d.notes.Warn("Densities of second order cover the %s most active of %s, which is what fits in --memory.", prose.Number(len(units)), prose.Count(len(d.units), "unit"))
	}
	if err := d.lane.replayInto(ctx, d.segment, []stretchSums{c}); err != nil {
		return err
	}
	for lag := range d.lags + 1 {
		c.at = append(c.at, c.Covariance(lag))
	}
	if err := sendRows(ctx, d.out, func(yield func(schemas.PairDensity) bool) {
		for a, i := range units {
			for _, j := range units[a:] {
				if !d.pairRows(c, i, j, yield) {
					return
				}
			}
		}
	}); err != nil {
		return err
	}
	return sendRows(ctx, d.out, func(yield func(schemas.PopulationDensity) bool) { d.populationRows(c, units, yield) })
}

func (d densities) pairRows(c crossLags, i, j model.Unit, yield func(schemas.PairDensity) bool) bool {
	variances := c.covariance(i.Index, i.Index, 0) * c.covariance(j.Index, j.Index, 0)
	for lag := -d.lags; lag <= d.lags; lag++ {
		row := schemas.PairDensity{Scope: d.scope, UnitI: i.Label, UnitJ: j.Label, LagNS: d.nanoseconds(lag)}
		covariance := c.covariance(i.Index, j.Index, lag)
		row.DensityValue = d.value(c, lag, covariance, variances)
		if i == j && lag == 0 {
			mean := float64(c.Spikes(i.Index)) / float64(c.Bins())
			row.DensityValue = schemas.DensityValue{Density: number((covariance - mean) / (d.seconds * d.seconds)), Singular: number(mean / d.seconds)}
		}
		if !yield(row) {
			return false
		}
	}
	return true
}

// populationRows sums the pairs, since a cumulant is linear in each of its arguments.
func (d densities) populationRows(c crossLags, units []model.Unit, yield func(schemas.PopulationDensity) bool) {
	withOthers := func(i model.Unit, lag int) (sum float64) {
		for _, j := range units {
			if j != i {
				sum += c.covariance(i.Index, j.Index, lag)
			}
		}
		return sum
	}
	var total float64
	for _, i := range units {
		total += c.covariance(i.Index, i.Index, 0) + withOthers(i, 0)
	}
	for _, i := range units {
		own := c.covariance(i.Index, i.Index, 0)
		variances := own * max(total-own-2*withOthers(i, 0), 0)
		for lag := -d.lags; lag <= d.lags; lag++ {
			if !yield(schemas.PopulationDensity{
				Scope: d.scope, Order: 2, UnitI: i.Label, LagNS: d.nanoseconds(lag), DensityValue: d.value(c, lag, withOthers(i, lag), variances),
			}) {
				return
			}
		}
	}
}

func (d densities) reportThirdOrder(ctx context.Context, sets [][]model.Unit) error {
	sums := make([]stretchSums, len(sets))
	for s, set := range sets {
		last := cumulant.Others
		if len(set) == 3 {
			last = set[2].Index
		}
		sums[s] = cumulant.NewTripletLags(set[0].Index, set[1].Index, last, d.lags)
	}
	if err := d.lane.replayInto(ctx, d.segment, sums); err != nil {
		return err
	}
	for s, set := range sets {
		cumulants := sums[s].(*cumulant.TripletLags).Cumulants()
		for a := -d.lags; a <= d.lags; a++ {
			if err := d.out.Send(ctx, d.thirdOrderRows(set, a, cumulants)); err != nil {
				return err
			}
		}
	}
	return nil
}

// thirdOrderRows returns the rows with one lag of the second unit.
func (d densities) thirdOrderRows(set []model.Unit, a int, cumulants func(a, b int) cumulant.LaggedCumulant) schemas.Rows {
	var triplets []schemas.TripletDensity
	var population []schemas.PopulationDensity
	for b := -d.lags; b <= d.lags; b++ {
		k, volume := cumulants(a, b), d.seconds*d.seconds*d.seconds
		value := schemas.DensityValue{Density: number(k.Smooth / volume), SE: number(k.Error / volume)}
		if set[0] == set[1] && a == 0 || len(set) == 3 && (set[0] == set[2] && b == 0 || set[1] == set[2] && a == b) {
			value.Singular = number(k.Singular / (d.seconds * d.seconds))
		}
		if len(set) == 3 {
			triplets = append(triplets, schemas.TripletDensity{
				Scope: d.scope, UnitI: set[0].Label, UnitJ: set[1].Label, UnitK: set[2].Label, LagJNS: d.nanoseconds(a), LagKNS: d.nanoseconds(b), DensityValue: value,
			})
		} else {
			population = append(population, schemas.PopulationDensity{
				Scope: d.scope, Order: 3, UnitI: set[0].Label, UnitJ: &set[1].Label, LagJNS: new(d.nanoseconds(a)), LagNS: d.nanoseconds(b), DensityValue: value,
			})
		}
	}
	if len(set) == 3 {
		return schemas.RowsOf(triplets...)
	}
	return schemas.RowsOf(population...)
}
