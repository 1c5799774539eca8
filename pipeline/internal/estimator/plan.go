package estimator

import (
	"sort"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/model/hawkes"
	"kappa/schemas"
	"kappa/spike"
)

// The time of these fits is cubic in the units. Repairing a Gaussian fit takes
// dozens of eigendecompositions, so its limit is the lower.
const maxDGUnits, maxHawkesUnits = 512, 1024

// plan shares the memory budget among the sums. Each kind covers the units
// below some index, and ingest numbers the most active first.
type plan struct {
	pairUnits, tripletUnits, lagUnits int
}

func hawkesOptions(settings schemas.Settings) hawkes.Options {
	return hawkes.Options{Tau: settings.HawkesTau, Delay: settings.HawkesDelay}
}

// newPlan plans for the units known so far, and leaves room for the pairs of more.
func newPlan(settings schemas.Settings, units int) plan {
	// A cell takes 8 bytes in each kind of sums, at each width.
	kinds := int64(1)
	if settings.DriftWindow > 0 {
		kinds++
	}
	if settings.Fits(schemas.ModelDG) {
		kinds++
	}
	const screenBytes = 4 // a generous share for the p-values below 1
	cellBytes := 8*kinds*int64(len(settings.Bins)) + screenBytes
	pairBytes := func(n int64) int64 { return cellBytes * n * (n + 1) / 2 }
	tripletBytes := func(n int64) int64 { return pairBytes(n) * (n + 2) / 3 }
	lagBytes := func(n int64) int64 { return 8 * n * n * int64(hawkesOptions(settings).MaxLag()+1) }

	var p plan
	left := settings.Memory
	p.pairUnits = mostUnits(pairBytes, min(left, max(left/8, pairBytes(int64(units)))), spike.MaxUnits)
	left -= pairBytes(int64(p.pairUnits))
	if settings.Fits(schemas.ModelHawkes) {
		p.lagUnits = mostUnits(lagBytes, left/4, maxHawkesUnits)
		left -= lagBytes(int64(p.lagUnits))
	}
	if settings.Order >= 3 {
		p.tripletUnits = mostUnits(tripletBytes, left, spike.MaxUnits)
	}
	return p
}

func mostUnits(bytes func(units int64) int64, budget int64, limit int) int {
	return sort.Search(limit, func(n int) bool { return bytes(int64(n+1)) > budget })
}

// admit refuses more units than there is room to pair.
func (p plan) admit(units int) error {
	if units > p.pairUnits {
		return fault.Input("--memory has room for the pairs of %s, and the session has %s; raise it, or choose fewer with --units or --quality",
			prose.Count(p.pairUnits, "unit"), prose.Number(units))
	}
	return nil
}
