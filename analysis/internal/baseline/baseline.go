// Package baseline says what the units' rates alone predict. Every test and fit is of what a baseline leaves.
//
// There are two. Steady rates leave the plain cumulants. Rates that drift leave the cumulants inside short windows,
// and give the fits slow rates to build on. No other step asks which of them a session has.
package baseline

import (
	"context"

	"kappa/cumulant"
	"kappa/family"
	"kappa/schemas"
)

// Baseline is that of one segment at one bin width. Its sets are pairs or triplets of unit indices.
type Baseline interface {
	// Left returns the cumulant that the baseline leaves, and Error its standard error.
	Left(set []int) float64
	Error(set []int) float64
	// Screen tests what is left, from the sums.
	Screen() *cumulant.Screen
	// Shuffles reports whether the baseline makes nearby bins exchangeable, which allows the stronger test.
	Shuffles() bool
	// Learn fits the rates that the models build on, and leaves them in the data's cache. It may take a pass.
	Learn(ctx context.Context, data *family.Data) error

	// These fill in the columns that hold what is left, where the tables have any for this baseline.
	FillPair(row *schemas.Pair, i, j int)
	FillTriplet(row *schemas.Triplet, i, j, k int)
	FillPopulation(row *schemas.Population, units int)
	// Explain notes what the baseline misses, and why any of its columns is null.
	Explain(notes *schemas.Notes)
}

// Of returns the baseline that the sums of some data were kept for, and the errors of the plain cumulants.
func Of(data *family.Data) (Baseline, *cumulant.Errors) {
	plain := steady{data.Plain, cumulant.NewErrors(data.Plain, nil)}
	if data.Local == nil {
		return plain, plain.errors
	}
	return drifting{plain, data.Local, cumulant.NewErrors(data.Plain, data.Local)}, plain.errors
}

// CuBICLevel is the significance level of CuBIC's tests.
const CuBICLevel = 0.05

// OrderOrNull makes a cell of CuBIC's result.
func OrderOrNull(order int, ok bool) *int64 {
	if !ok {
		return nil
	}
	return new(int64(order))
}

// ofSet applies whichever of two functions takes a set of that size.
func ofSet(set []int, pair func(i, j int) float64, triplet func(i, j, k int) float64) float64 {
	if len(set) == 2 {
		return pair(set[0], set[1])
	}
	return triplet(set[0], set[1], set[2])
}
