package estimator

import (
	"slices"
	"sort"

	"kappa/internal/codec"
	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

// maxLagUnits bounds the lag histograms, since the fits that read them are cubic in the units.
const maxLagUnits = 1024

// plan shares the memory budget among the sums. Each kind covers the units
// below some index, and ingest numbers the most active first.
type plan struct {
	pairUnits, tripletUnits, lagUnits, densityUnits int
	// maxLag is that of the lag histograms, and binary says that binarised sums are kept.
	maxLag int
	binary bool
}

// newPlan plans for the units known so far, and leaves room for the pairs of more.
func (e *estimator) newPlan() plan {
	settings, units, segments := e.session.Settings, len(e.units), int64(1+len(e.session.Conditions()))
	p := plan{binary: settings.Fits(schemas.ModelDG) || settings.Fits(schemas.ModelMaxEnt) ||
		slices.ContainsFunc(e.given, func(given givenModel) bool { return given.Binarised })}
	if settings.Fits(schemas.ModelHawkes) {
		p.maxLag = hawkesOptions(settings).MaxLag()
	}
	if settings.Fits(schemas.ModelGTaS) {
		p.maxLag = max(p.maxLag, gtasMaxLag(settings))
	}
	// A cell takes 8 bytes in each kind of sums, at each width and in each segment.
	kinds := int64(1)
	if settings.DriftWindow > 0 {
		kinds++
	}
	if p.binary {
		kinds++
	}
	const screenBytes = 4 // a generous share for the p-values below 1
	cellBytes := 8*kinds*segments*int64(len(settings.Bins)) + screenBytes
	pairBytes := func(n int64) int64 { return cellBytes * n * (n + 1) / 2 }
	tripletBytes := func(n int64) int64 { return pairBytes(n) * (n + 2) / 3 }
	lagBytes := func(n int64) int64 { return 8 * segments * n * n * int64(p.maxLag+1) }

	left := settings.Memory
	p.pairUnits = mostUnits(pairBytes, min(left, max(left/8, pairBytes(int64(units)))), spike.MaxUnits)
	left -= pairBytes(int64(p.pairUnits))
	if stage.NeedsLags(settings) {
		p.lagUnits = mostUnits(lagBytes, left/4, maxLagUnits)
		left -= lagBytes(int64(p.lagUnits))
	}
	if _, lags := settings.Lags(); lags > 0 { // one segment at a time
		densityBytes := func(n int64) int64 { return 8 * n * n * int64(lags+1) }
		p.densityUnits = mostUnits(densityBytes, left/4, spike.MaxUnits)
		left -= densityBytes(int64(p.densityUnits))
	}
	if settings.Order >= 3 {
		p.tripletUnits = mostUnits(tripletBytes, left, spike.MaxUnits)
	}
	return p
}

func (p *plan) code(c *codec.Codec) {
	codec.Int(c, &p.pairUnits, &p.tripletUnits, &p.lagUnits, &p.densityUnits, &p.maxLag)
	codec.Bool(c, &p.binary)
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
