package baseline

import (
	"context"

	"kappa/cumulant"
	"kappa/family"
	"kappa/schemas"
)

// steady gives each unit one rate for all time.
type steady struct {
	sums   *cumulant.Sums
	errors *cumulant.Errors
}

func (s steady) Left(set []int) float64   { return ofSet(set, s.sums.K2, s.sums.K3) }
func (s steady) Error(set []int) float64  { return ofSet(set, s.errors.Pair, s.errors.Triplet) }
func (s steady) Screen() *cumulant.Screen { return cumulant.NewScreen(s.sums, nil) }

func (steady) Shuffles() bool                            { return false }
func (steady) Learn(context.Context, *family.Data) error { return nil }

func (steady) FillPair(*schemas.Pair, int, int)            {}
func (steady) FillTriplet(*schemas.Triplet, int, int, int) {}

func (steady) FillPopulation(row *schemas.Population, _ int) { row.CuBICOrder = row.CuBICOrderPlain }

func (steady) Explain(notes *schemas.Notes) {
	notes.Info("Drift correction is off: k2_local and k3_local are null, and q tests the plain estimates, " +
		"in which slow rate changes pass for synchrony.")
}
