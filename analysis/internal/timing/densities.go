package timing

import (
	"context"
	"math"
	"slices"
	"time"

	"kappa/analysis/internal/sets"
	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/prose"
	"kappa/model"
	"kappa/schemas"
)

// setsAtOnce bounds the memory of third-order densities, at a pass over the counts for each group.
const setsAtOnce = 8

// lagAxis is that of a segment's densities: `lags` lags each way, a bin of the scope apart.
type lagAxis struct {
	scope schemas.Scope
	lags  int
}

func (x lagAxis) bin() time.Duration        { return time.Duration(x.scope.BinNS) }
func (x lagAxis) nanoseconds(lag int) int64 { return int64(lag) * x.scope.BinNS }

func lagAxisOf(v *view.View) lagAxis {
	lagBin, lags := v.Settings.Lags()
	return lagAxis{schemas.Scope{BinNS: int64(lagBin), Segment: v.Scope.Segment}, lags}
}

func writeThirdOrder(ctx context.Context, v *view.View, chosen []sets.Set, out family.Output) error {
	// A set of two stands for those units with all others.
	var third []sets.Set
	for _, set := range chosen {
		if len(set) == 3 {
			third = append(third, set)
		}
		if len(set) <= 3 {
			third = sets.AppendNew(third, set[:2])
		}
	}
	for group := range slices.Chunk(third, setsAtOnce) {
		if err := writeGroup(ctx, v, group, out); err != nil {
			return err
		}
	}
	return nil
}

// pairDensities turns lag histograms into densities of second order.
type pairDensities struct {
	lagAxis
	crossLags
	units []model.Unit
}

func addSecondOrder(ctx context.Context, v *view.View, tables *view.Tables) error {
	axis, units := lagAxisOf(v), v.Below(v.DensityUnits)
	if len(units) < len(v.Units) {
		tables.Warn("Densities of second order cover %s of %s, which is what fits in --memory.",
			v.Leading(len(units)), prose.Count(len(v.Units), "unit"))
	}
	lags := cumulant.NewLags(axis.lags, v.DensityUnits)
	if err := v.Replay(ctx, axis.bin(), view.Into(lags)); err != nil {
		return err
	}
	d := pairDensities{axis, newCrossLags(lags, axis.lags), units}
	view.Stream(tables, d.pairRows)
	view.Stream(tables, d.populationRows)
	return nil
}

// value scales a covariance of counts with the given variances, and gives it the error of [cumulant.Sums.K2Error].
func (d pairDensities) value(lag int, covariance, varianceProduct float64) schemas.DensityValue {
	area := d.bin().Seconds() * d.bin().Seconds()
	excess := max(covariance, 0)
	variance := (excess + varianceProduct + excess*excess) / float64(d.Rows(max(lag, -lag)))
	return schemas.DensityValue{
		Density: schemas.Nullable(covariance / area),
		SE:      schemas.Nullable(math.Sqrt(variance) / area),
	}
}

func (d pairDensities) pairRows(yield func(schemas.PairDensity) bool) {
	for a, i := range d.units {
		for _, j := range d.units[a:] {
			variances := d.covariance(i.Index, i.Index, 0) * d.covariance(j.Index, j.Index, 0)
			for lag := -d.lags; lag <= d.lags; lag++ {
				row := schemas.PairDensity{Scope: d.scope, UnitI: i.Label, UnitJ: j.Label, LagNS: d.nanoseconds(lag)}
				row.DensityValue = d.value(lag, d.covariance(i.Index, j.Index, lag), variances)
				if i == j && lag == 0 {
					row.DensityValue = d.ownPeak(i.Index)
				}
				if !yield(row) {
					return
				}
			}
		}
	}
}

// ownPeak parts a unit's variance into each spike's pairing with itself, and the rest.
func (d pairDensities) ownPeak(i int) schemas.DensityValue {
	seconds := d.bin().Seconds()
	mean := float64(d.Spikes(i)) / float64(d.Bins())
	return schemas.DensityValue{
		Density:  schemas.Nullable((d.covariance(i, i, 0) - mean) / (seconds * seconds)),
		Singular: schemas.Nullable(mean / seconds),
	}
}

// withOthers sums the pairs, since a cumulant is linear in each of its arguments.
func (d pairDensities) withOthers(i model.Unit, lag int) (sum float64) {
	for _, j := range d.units {
		if j != i {
			sum += d.covariance(i.Index, j.Index, lag)
		}
	}
	return sum
}

func (d pairDensities) populationRows(yield func(schemas.PopulationDensity) bool) {
	var total float64
	for _, i := range d.units {
		total += d.covariance(i.Index, i.Index, 0) + d.withOthers(i, 0)
	}
	for _, i := range d.units {
		own := d.covariance(i.Index, i.Index, 0)
		variances := own * max(total-own-2*d.withOthers(i, 0), 0)
		for lag := -d.lags; lag <= d.lags; lag++ {
			row := schemas.PopulationDensity{Scope: d.scope, Order: 2, UnitI: i.Label, LagNS: d.nanoseconds(lag)}
			row.DensityValue = d.value(lag, d.withOthers(i, lag), variances)
			if !yield(row) {
				return
			}
		}
	}
}

func writeGroup(ctx context.Context, v *view.View, group []sets.Set, out family.Output) error {
	axis := lagAxisOf(v)
	sums := make([]*cumulant.TripletLags, len(group))
	for s, set := range group {
		last := cumulant.Others
		if len(set) == 3 {
			last = set[2].Index
		}
		sums[s] = cumulant.NewTripletLags(set[0].Index, set[1].Index, last, axis.lags)
	}
	if err := v.Replay(ctx, axis.bin(), view.Into(sums...)); err != nil {
		return err
	}
	for s, set := range group {
		cumulants := sums[s].Cumulants()
		for a := -axis.lags; a <= axis.lags; a++ {
			if err := out.Write(thirdOrderRows(axis, set, a, cumulants)); err != nil {
				return err
			}
		}
	}
	return nil
}

// thirdOrderRows returns the rows with one lag, a, of the second unit.
func thirdOrderRows(x lagAxis, set []model.Unit, a int, cumulants func(a, b int) cumulant.LaggedCumulant) schemas.Rows {
	area := x.bin().Seconds() * x.bin().Seconds()
	volume := area * x.bin().Seconds()
	var triplets []schemas.TripletDensity
	var population []schemas.PopulationDensity
	for b := -x.lags; b <= x.lags; b++ {
		k := cumulants(a, b)
		value := schemas.DensityValue{
			Density: schemas.Nullable(k.Smooth / volume),
			SE:      schemas.Nullable(k.Error / volume),
		}
		if meetsItself(set, a, b) {
			value.Singular = schemas.Nullable(k.Singular / area)
		}
		if len(set) == 3 {
			triplets = append(triplets, schemas.TripletDensity{
				Scope: x.scope, UnitI: set[0].Label, UnitJ: set[1].Label, UnitK: set[2].Label,
				LagJNS: x.nanoseconds(a), LagKNS: x.nanoseconds(b), DensityValue: value,
			})
			continue
		}
		population = append(population, schemas.PopulationDensity{
			Scope: x.scope, Order: 3, UnitI: set[0].Label, UnitJ: &set[1].Label,
			LagJNS: new(x.nanoseconds(a)), LagNS: x.nanoseconds(b), DensityValue: value,
		})
	}
	if len(set) == 3 {
		return schemas.RowsOf(triplets...)
	}
	return schemas.RowsOf(population...)
}

// meetsItself reports whether one spike can stand for two members of a set at lags a and b.
func meetsItself(set []model.Unit, a, b int) bool {
	if set[0] == set[1] && a == 0 {
		return true
	}
	return len(set) == 3 && (set[0] == set[2] && b == 0 || set[1] == set[2] && a == b)
}
