package maxentfamily

import (
	"context"
	"errors"
	"slices"

	"kappa/family"
	"kappa/internal/prose"
	"kappa/model"
	"kappa/model/maxent"
)

// isClear asks for 2 errors.
func isClear(gain maxent.Estimate) bool { return gain.Value > 2*gain.Error }

// judgeGain says what the triplet terms' gain on held-out time means. Slow rates alone give
// a gain too, so a clear one is set against that of patterns which have nothing else.
func judgeGain(
	ctx context.Context, fit *family.Fit, data *family.Data, analysis *maxent.Analysis, slowBlocks maxent.Blocks,
) error {
	gain := analysis.TripletGain()
	fit.Set("held_out_gain_bits", gain.Value)
	fit.Set("held_out_gain_se_bits", gain.Error)
	fit.Notef("Predictions are the pairwise fit's, with units coded 0 and 1. "+
		"Triplet terms gain %.2g ± %.1g bit a bin on held-out time.", gain.Value, gain.Error)
	found := tripletsAmong(data, fit.Units)
	if !isClear(gain) {
		noteNoGain(fit, found, "That is no evidence of structure beyond pairs in this group.")
		return nil
	}
	slow, err := maxent.Analyse(ctx, len(fit.Units), slowBlocks)
	if errors.Is(err, maxent.ErrInfeasible) {
		fit.Notef("How much of that slow rates give is unknown, since their fit did not converge.")
		return nil
	}
	if err != nil {
		return err
	}
	fast := analysis.TripletGainOver(slow)
	fit.Set("fast_gain_bits", fast.Value)
	fit.Set("fast_gain_se_bits", fast.Error)
	switch {
	case !isClear(fast):
		noteNoGain(fit, found, "Slow changes of rate alone give about as much, so it is no sign of joint firing.")
	case found == 0 && data.TripletTests != nil:
		fit.Notef("Set against slow rates alone, the gain is %.2g ± %.1g bit. "+
			"Yet no triplet of this group passes the triplet test: "+
			"the gain pools all triplets, and also counts too little joint firing, "+
			"and pairs whose strength follows the slow rates.", fast.Value, fast.Error)
	default:
		fit.Notef("Set against slow rates alone, the gain is %.2g ± %.1g bit, "+
			"so this group has structure beyond pairs.",
			fast.Value, fast.Error)
	}
	return nil
}

func noteNoGain(fit *family.Fit, found int, conclusion string) {
	if found == 0 {
		fit.Notef("%s", conclusion)
		return
	}
	fit.Notef("The gain is too small to count beyond slow rates, though the triplet test finds %s in this group. "+
		"That test looks at each on its own, where the gain pays for fitting all.", prose.Count(found, "triplet"))
}

// tripletsAmong counts the triplet test's discoveries in a group.
func tripletsAmong(data *family.Data, group []model.Unit) (found int) {
	outside := func(index int) bool {
		return !slices.ContainsFunc(group, func(unit model.Unit) bool { return unit.Index == index })
	}
	for _, triplet := range data.Triplets {
		if !slices.ContainsFunc(triplet.Units[:], outside) {
			found++
		}
	}
	return found
}
