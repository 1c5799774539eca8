package estimator

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"kappa/cumulant"
	"kappa/internal/modelfile/maxentfile"
	"kappa/internal/modelfile/spec"
	"kappa/internal/prose"
	"kappa/model"
	"kappa/model/maxent"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
)

const (
	// The default group is all units if there are wholeGroup at most, and else the defaultGroup most active.
	wholeGroup, defaultGroup = 15, 10
	patternBlocks            = 20
	// minPatternBins is the fewest bins that are fitted.
	minPatternBins = 5 * patternBlocks
)

// group returns the units whose patterns are fitted, which are the same in every segment.
func (w *width) group() (varying, constant []model.Unit) {
	all := w.newWidth(w.segments[0], w.laneOf(w.sums.width))
	chosen := w.units
	if labels := w.session.Settings.MaxEntUnits; labels != nil {
		chosen = slices.DeleteFunc(slices.Clone(w.units), func(unit model.Unit) bool { return !slices.Contains(labels, unit.Label) })
	}
	for _, unit := range chosen {
		if active := all.sums.plain.Active(unit.Index); active == 0 || active == all.sums.plain.Bins() {
			constant = append(constant, unit)
		} else {
			varying = append(varying, unit)
		}
	}
	if len(varying) > wholeGroup && w.session.Settings.MaxEntUnits == nil {
		top := all.byActivity(varying)[:defaultGroup]
		varying = slices.DeleteFunc(varying, func(unit model.Unit) bool { return !slices.Contains(top, unit) })
	}
	return varying, constant
}

// countPatterns passes over the counts once more, since the most active units are known only at the end.
func (w *width) countPatterns(ctx context.Context, group []model.Unit) (maxent.Blocks, error) {
	masks, bins := make([]uint32, len(w.units)), w.sums.plain.Bins()
	for a, unit := range group {
		masks[unit.Index] = 1 << a
	}
	blocks := make(maxent.Blocks, patternBlocks)
	edge := func(block int64) int64 { return (block*bins + patternBlocks - 1) / patternBlocks }
	for b := range int64(patternBlocks) {
		blocks[b] = maxent.Patterns{0: edge(b+1) - edge(b)}
	}
	var done int64
	return blocks, w.lane.replay(ctx, w.segment, func(_ stage.Stretch, c cumulant.Counts, _ bool) error {
		var pattern uint32
		for e, bin := range c.Bin {
			if pattern |= masks[c.Unit[e]]; pattern != 0 && (e+1 == len(c.Bin) || c.Bin[e+1] != bin) {
				block := blocks[(done+bin-c.From)*patternBlocks/bins]
				block[pattern]++
				block[0]--
				pattern = 0
			}
		}
		done += c.To - c.From
		return nil
	})
}

func (w *width) fitMaxEnt(ctx context.Context) (*fitted, error) {
	fit := &fitted{binarised: true}
	var constant []model.Unit
	fit.Units, constant = w.group()
	fit.NoteUnits("Left out, as active in no bin or in every bin", constant)
	if len(fit.Units) == 0 || w.sums.plain.Bins() < minPatternBins {
		fit.Notef("The fit needs a unit that varies, and %d bins.", minPatternBins)
		return fit, nil
	}
	if len(fit.Units)+len(constant) < len(w.units) && w.session.Settings.MaxEntUnits == nil {
		fit.NoteUnits("Covers the most active units, for which --maxent-units can choose others", fit.Units)
	}
	blocks, err := w.countPatterns(ctx, fit.Units)
	if err == nil {
		w.patterns, err = maxent.Analyse(ctx, len(fit.Units), blocks)
	}
	if errors.Is(err, maxent.ErrInfeasible) {
		w.patterns = nil
		fit.Notef("The fit did not converge.")
		return fit, nil
	} else if err != nil {
		return nil, err
	}
	fit.Converged, fit.predictor = true, w.patterns.Pairwise
	moments := maxent.MomentsOf(blocks.Pooled().Frequencies(len(fit.Units)))
	w.describeMaxEnt(fit, moments)
	var tripletErr error
	fit.file, err = maxentfile.Encode(w.patterns.Pairwise, fit.Units, w.sums.width)
	fit.tripletFile, tripletErr = maxentfile.Encode(w.patterns.Triplet, fit.Units, w.sums.width)
	return fit, cmp.Or(err, tripletErr, sendRows(ctx, w.out, slices.Values(maxentfile.TermRows(w.scope, spec.LabelsOf(fit.Units), w.patterns.Fits, moments))))
}

func (w *width) describeMaxEnt(fit *fitted, moments []float64) {
	a, gain := w.patterns, w.patterns.TripletGain()
	fit.NoteUnits("Given half a bin, as constant in this condition", slices.DeleteFunc(slices.Clone(fit.Units), func(unit model.Unit) bool { return w.sums.binary.K2(unit.Index, unit.Index) > 0 }))
	if never := slices.DeleteFunc(maxent.Sets(len(fit.Units), 2), func(set uint32) bool { return moments[set] > 0 }); len(never) > 0 {
		fit.Notef("Only the prior keeps J finite for pairs that are never active together, of which there are %d.", len(never))
	}
	fit.set("entropy_pairwise_bits", maxent.Entropy(a.Pairwise.P))
	if len(fit.Units) < 3 {
		return
	}
	verdict := "no evidence of structure beyond pairs in this group"
	if gain.Value > 2*gain.Error {
		verdict = "this group has structure beyond pairs"
	}
	fit.Notef("Predictions are the pairwise fit's, with units coded 0 and 1. Triplet terms gain %.2g ± %.1g bit a bin on held-out time: %s.", gain.Value, gain.Error, verdict)
	fit.set("entropy_triplet_bits", maxent.Entropy(a.Triplet.P))
	fit.set("divergence_bits", maxent.Divergence(a.Triplet.P, a.Pairwise.P))
	fit.set("divergence_bias_bits", float64(len(maxent.Sets(len(fit.Units), 3)))/(2*float64(w.sums.plain.Bins())*math.Ln2))
	fit.set("held_out_gain_bits", gain.Value)
	fit.set("held_out_gain_se_bits", gain.Error)
	fit.set("mean_excess", a.MeanExcess())
}

// reportCoding follows the reports on one bin width, of all epochs and of each condition that has bins.
func reportCoding(ctx context.Context, all *width, conditions []*width) error {
	if len(conditions) < 2 || all.patterns == nil {
		return nil
	}
	var analyses []*maxent.Analysis
	var names, unfitted []string
	for _, w := range conditions {
		if w.patterns == nil {
			unfitted = append(unfitted, w.segment.name)
		} else {
			analyses, names = append(analyses, w.patterns), append(names, w.segment.name)
		}
	}
	if unfitted != nil {
		all.notes.Warn("The coding results leave out conditions that have no maximum-entropy fit: %s.", prose.List(unfitted))
	}
	if len(analyses) < 2 {
		return nil
	}
	all.progress("testing the coding gain", 0, 0)
	units, runs := all.patterns.Pairwise.Units, 99
	if units > 12 || len(analyses) > 8 {
		runs = 19
	}
	c, err := maxent.Code(ctx, analyses, runs, 1)
	if errors.Is(err, maxent.ErrInfeasible) {
		all.notes.Warn("There are no coding results, since a fit to the null data did not converge.")
		return nil
	} else if err != nil {
		return err
	}
	return all.out.Send(ctx, schemas.RowsOf(schemas.Coding{
		BinNS: all.scope.BinNS, Conditions: int64(len(analyses)), Units: int64(units),
		Pairwise: c.Pairwise, Triplet: c.Triplet, Gain: c.Gain(), RelativeGain: number(c.Gain() / c.Pairwise), PairwiseAccuracy: c.PairwiseAccuracy, TripletAccuracy: c.TripletAccuracy,
		HeldOutPairwise: c.HeldOutPairwise.Value, HeldOutTriplet: c.HeldOutTriplet.Value, HeldOutGain: c.HeldOutGain.Value, HeldOutGainSE: c.HeldOutGain.Error,
		NullGain: c.NullGain, P: c.P, Significant: c.Significant(), Preferred: names[c.Preferred], NonPreferred: names[c.NonPreferred], Quadrant: c.Quadrant,
	}))
}

// excess is the three-cell excess probability of distinct units, which needs binarised sums.
func (w *width) excess(i, j, k int) (excess, se *float64) {
	b := w.sums.binary
	if b == nil || i == j || j == k || !w.session.Settings.Fits(schemas.ModelMaxEnt) {
		return nil, nil
	}
	all, _ := b.TripletSum(i, j, k) // it is at most the number of bins
	value, noise := maxent.Excess([8]int64{b.Bins(), b.Spikes(i), b.Spikes(j), b.PairSum(i, j), b.Spikes(k), b.PairSum(i, k), b.PairSum(j, k), all})
	return number(value), number(noise)
}
