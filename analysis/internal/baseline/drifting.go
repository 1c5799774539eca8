package baseline

import (
	"context"

	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/prose"
	"kappa/schemas"
)

// drifting gives each unit its own rate in each drift window.
type drifting struct {
	plain  steady
	local  *cumulant.LocalSums
	errors *cumulant.Errors
}

// Left falls back on the plain cumulant if the windows give none, as the fits do.
func (d drifting) Left(set []int) float64 {
	if d.local.Windows() == 0 || d.local.Overflowed() {
		return d.plain.Left(set)
	}
	return ofSet(set, d.local.K2, d.local.K3)
}

func (d drifting) Error(set []int) float64  { return ofSet(set, d.errors.Pair, d.errors.Triplet) }
func (d drifting) Screen() *cumulant.Screen { return cumulant.NewScreen(d.plain.sums, d.local) }

func (drifting) Shuffles() bool { return true }

func (drifting) Learn(ctx context.Context, data *family.Data) error {
	_, err := data.SlowRates(ctx, nil)
	return err
}

func (d drifting) FillPair(row *schemas.Pair, i, j int) {
	row.K2Local = schemas.Nullable(d.local.K2(i, j))
	row.SELocal = schemas.Nullable(d.errors.Pair(i, j))
}

func (d drifting) FillTriplet(row *schemas.Triplet, i, j, k int) {
	row.K3Local = schemas.Nullable(d.local.K3(i, j, k))
	row.SELocal = schemas.Nullable(d.errors.Triplet(i, j, k))
}

func (d drifting) FillPopulation(row *schemas.Population, units int) {
	row.K2Local = schemas.Nullable(d.local.PopulationK(2))
	row.K3Local = schemas.Nullable(d.local.PopulationK(3))
	row.CuBICOrder = OrderOrNull(cumulant.LocalCuBIC(d.local, CuBICLevel, units))
}

func (d drifting) Explain(notes *schemas.Notes) {
	windowed := d.local.Windows() * int64(d.local.Window())
	switch {
	case windowed == 0:
		notes.Warn("No unbroken stretch of time is as long as --drift-window, " +
			"so k2_local, k3_local, q and cubic_order are null.")
	case d.local.Overflowed():
		notes.Warn("The counts are too large for exact drift correction, " +
			"so k2_local, k3_local, q and cubic_order are null. Use narrower bins.")
	case windowed < d.plain.sums.Bins()*2/3:
		notes.Warn("Whole windows hold only %s of the %s, and only those enter k2_local, k3_local and q. "+
			"Choose a --drift-window that divides the epochs.",
			prose.Number(windowed), prose.Count(d.plain.sums.Bins(), "bin"))
	}
}
