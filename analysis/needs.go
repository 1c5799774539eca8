package analysis

import (
	"slices"
	"time"

	"kappa/family"
	"kappa/family/catalog"
	"kappa/schemas"
)

// Needs returns the sums that any of the chosen families, or of the given models, reads.
func Needs(settings schemas.Settings, given []Given) family.Needs {
	var all family.Needs
	for _, chosen := range catalog.Chosen(settings) {
		needs := chosen.Needs(settings)
		all.Binary = all.Binary || needs.Binary
		all.SlowRates = all.SlowRates || needs.SlowRates
		all.Finest = all.Finest || needs.Finest
		all.Pass = all.Pass || needs.Pass
		all.MaxLag = max(all.MaxLag, needs.MaxLag)
	}
	for _, file := range given {
		all.Binary = all.Binary || file.Model.Binarised
	}
	return all
}

// Widths returns every width that must be counted: those of the settings, then those
// of the lag histograms, the densities and the check for artefacts if they are needed.
func Widths(settings schemas.Settings) []time.Duration {
	widths := analysedWidths(settings)
	if fine := settings.FineBin(); fine > 0 && !slices.Contains(widths, fine) {
		widths = append(widths, fine)
	}
	return widths
}

func analysedWidths(settings schemas.Settings) []time.Duration {
	widths := slices.Clone(settings.Bins)
	if Needs(settings, nil).MaxLag > 0 && !slices.Contains(widths, family.LagBin) {
		widths = append(widths, family.LagBin)
	}
	if width, lags := settings.Lags(); lags > 0 && !slices.Contains(widths, width) {
		widths = append(widths, width)
	}
	return widths
}

// ExcerptWidth returns the one of [Widths] that the excerpt is taken at.
func ExcerptWidth(settings schemas.Settings) time.Duration {
	return slices.Min(analysedWidths(settings))
}

// Use says what takes a second pass over the counts of a width.
type Use int

// The values of [Use].
const (
	// Unused counts are only summed.
	Unused Use = iota
	// ForTests counts are read by the tests of significance alone, which say so if they must do without.
	ForTests
	// ForTables counts are read by fits, or for tables that the settings ask for.
	ForTables
)

// UseOf says whether the counts of one of [Widths] must be kept.
func UseOf(settings schemas.Settings, width time.Duration) Use {
	densityBin, densityLags := settings.Lags()
	isBin := slices.Contains(settings.Bins, width)
	asked := densityLags + len(settings.Sets) + len(settings.Align) + len(settings.Models)
	switch {
	case width == densityBin && densityLags > 0,
		width == family.LagBin && Needs(settings, nil).MaxLag > 0,
		isBin && asked > 0:
		return ForTables
	case isBin && settings.DriftWindow > 0, width == settings.FineBin():
		return ForTests
	}
	return Unused
}
