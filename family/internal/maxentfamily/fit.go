// Package maxentfamily is the family of maximum-entropy models: its fit, its tables and its model files.
package maxentfamily

import (
	"context"
	"errors"
	"math"
	"slices"

	"kappa/family"
	"kappa/family/internal/spec"
	"kappa/model"
	"kappa/model/maxent"
	"kappa/schemas"
)

const (
	// The default group is all units if there are wholeGroup at most, and else the defaultGroup most active.
	wholeGroup, defaultGroup = 15, 10
	patternBlocks            = 20
	// minPatternBins is the fewest bins that are fitted.
	minPatternBins = 5 * patternBlocks
)

// Family implements [family.Family], [family.PoolFitter] and [family.ConditionComparer].
type Family struct{}

// About names the family.
func (Family) About() family.About {
	return family.About{
		Name:      schemas.ModelMaxEnt,
		Title:     "Pairwise maximum entropy",
		Mechanism: "couplings in pairs",
		Method:    "a pairwise maximum-entropy model (Cayco-Gajic et al. 2015)",
		Reference: "Cayco-Gajic NA, Zylberberg J, Shea-Brown E (2015). Front Comput Neurosci 9:57.",
	}
}

// Needs asks for binarised sums. The patterns take a pass, since their units are known only at the end.
func (Family) Needs(schemas.Settings) family.Needs { return family.Needs{Binary: true, Pass: true} }

// detail is what comparing the conditions needs of a fit.
type detail struct {
	scope schemas.Scope
	// analysis is nil if there is no valid fit.
	analysis *maxent.Analysis
}

// Bytes tells the analysis what it costs to keep the fit until every condition has one.
func (d detail) Bytes() int64 {
	// There are ten models, each with a probability and a moment for every pattern, and the patterns' counts.
	const patternBytes = 256
	if d.analysis == nil {
		return 0
	}
	return patternBytes * int64(len(d.analysis.Pairwise.P))
}

// Fit fits the patterns of a small group with pair terms, and with triplet terms too.
func (Family) Fit(ctx context.Context, data *family.Data) (*family.Fit, error) {
	fit := &family.Fit{Binarised: true, Detail: detail{scope: data.Scope}}
	group, constant := chooseGroup(data)
	fit.Units = group
	fit.NoteUnits("Left out, as active in no bin or in every bin", constant)
	if len(group) == 0 || data.Plain.Bins() < minPatternBins {
		fit.Notef("The fit needs a unit that varies, and %d bins.", minPatternBins)
		return fit, nil
	}
	if len(group)+len(constant) < len(data.Units) && data.Settings.MaxEntUnits == nil {
		fit.NoteUnits("Covers the most active units, for which --maxent-units can choose others", group)
	}
	modelOnly := data.ModelOnly || data.Panel != nil
	blocks, slowBlocks, err := countPatterns(ctx, data, group, !modelOnly)
	if err != nil {
		return nil, err
	}
	analysis := &maxent.Analysis{}
	if modelOnly { // this is the first step of Analyse
		analysis.Pairwise, err = blocks.Pooled().FitPairwise(ctx, len(group))
	} else {
		analysis, err = maxent.Analyse(ctx, len(group), blocks)
	}
	if errors.Is(err, maxent.ErrInfeasible) {
		fit.Notef("The fit did not converge.")
		return fit, nil
	}
	if err != nil {
		return nil, err
	}
	fit.Converged = true
	fit.Predictor = analysis.Pairwise
	fit.Simulator = analysis.Pairwise.Sampler(data.Bin().Seconds())
	if modelOnly {
		return fit, nil
	}
	fit.Detail = detail{data.Scope, analysis}
	moments := maxent.MomentsOf(blocks.Pooled().Frequencies(len(group)))
	describeFit(fit, data, analysis, moments)
	if len(group) >= 3 {
		if err := judgeGain(ctx, fit, data, analysis, slowBlocks); err != nil {
			return nil, err
		}
	}
	fit.Tables = func(out family.Output) error {
		return family.Write(out, termRows(data.Scope, spec.LabelsOf(group), analysis.Fits, moments)...)
	}
	fit.Files = func() ([]family.File, error) {
		pairwise, pairwiseErr := encode(analysis.Pairwise, group, data.Bin())
		triplet, tripletErr := encode(analysis.Triplet, group, data.Bin())
		return []family.File{
			{Name: schemas.ModelMaxEnt, Text: pairwise},
			{Name: schemas.ModelMaxEnt + "-triplet", Text: triplet},
		}, errors.Join(pairwiseErr, tripletErr)
	}
	return fit, nil
}

// chooseGroup returns the units whose patterns are fitted, which are the same in every segment.
func chooseGroup(data *family.Data) (varying, constant []model.Unit) {
	labels := data.Settings.MaxEntUnits
	if data.Panel != nil {
		labels = spec.LabelsOf(data.Panel)
	}
	for _, unit := range data.Units {
		active := data.AllEpochs.Active(unit.Index)
		switch {
		case labels != nil && !slices.Contains(labels, unit.Label):
		case active == 0 || active == data.AllEpochs.Bins():
			constant = append(constant, unit)
		default:
			varying = append(varying, unit)
		}
	}
	if len(varying) > wholeGroup && labels == nil {
		top := family.ByActivity(data.AllEpochs, varying)[:defaultGroup]
		varying = slices.DeleteFunc(varying, func(unit model.Unit) bool { return !slices.Contains(top, unit) })
	}
	return varying, constant
}

func describeFit(fit *family.Fit, data *family.Data, analysis *maxent.Analysis, moments []float64) {
	units := len(fit.Units)
	varies := func(unit model.Unit) bool { return data.Binary.K2(unit.Index, unit.Index) > 0 }
	fit.NoteUnits("Given half a bin, as constant in this condition", slices.DeleteFunc(slices.Clone(fit.Units), varies))
	neverTogether := slices.DeleteFunc(maxent.Sets(units, 2), func(set uint32) bool { return moments[set] > 0 })
	if len(neverTogether) > 0 {
		fit.Notef("Only the prior keeps J finite for pairs that are never active together, of which there are %d.",
			len(neverTogether))
	}
	fit.Set("entropy_pairwise_bits", maxent.Entropy(analysis.Pairwise.P))
	if units < 3 {
		return
	}
	fit.Set("entropy_triplet_bits", maxent.Entropy(analysis.Triplet.P))
	fit.Set("divergence_bits", maxent.Divergence(analysis.Triplet.P, analysis.Pairwise.P))
	fit.Set("divergence_bias_bits", float64(len(maxent.Sets(units, 3)))/(2*float64(data.Plain.Bins())*math.Ln2))
	fit.Set("mean_excess", analysis.MeanExcess())
}
