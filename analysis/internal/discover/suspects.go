package discover

import (
	"context"
	"slices"
	"time"

	"kappa/analysis/internal/sets"
	"kappa/analysis/internal/view"
	"kappa/family"
	"kappa/internal/artefact"
	"kappa/internal/prose"
	"kappa/internal/record"
	"kappa/model"
)

// findSuspects examines the ranked pairs and triplets together. It returns nil if that cannot be done.
func (r *Results) findSuspects(ctx context.Context, v *view.View) (sets.Doubts, error) {
	ranked := slices.Concat(r.Pairs.Ranked, r.Triplets.Ranked)
	if fine := v.Settings.FineBin(); !artefact.CanResolve(fine) || !v.CanReplay(fine) || !v.CanReplay(v.Bin()) {
		if len(ranked) > 0 {
			r.notes.Info("The discoveries were not examined for artefacts, so suspect is null. That needs a " +
				"new run with --precision above 0, and with drift correction or a model.")
		}
		return nil, nil
	}
	indices := make([][]int, len(ranked))
	for f, finding := range ranked {
		indices[f] = finding.Set.Indices()
	}
	reasons, coarse, err := artefact.Examine(ctx, recordingOf(v), indices)
	if err != nil {
		return nil, err
	}
	if coarse {
		r.notes.Info("The spike times lie on a grid too coarse to show artefacts, so no discovery is marked suspect.")
		return nil, nil
	}
	doubts := sets.Doubts{}
	for f, reason := range reasons {
		if reason != "" {
			doubts[ranked[f].Set.Key()] = reason
		}
	}
	if max(r.Pairs.Significant, r.Triplets.Significant) > sets.MostRanked {
		r.notes.Info("Only the leading %s pairs and as many triplets were examined for artefacts.",
			prose.Number(sets.MostRanked))
	}
	return doubts, nil
}

// examineSets serves [family.Data.Suspect].
func examineSets(ctx context.Context, v *view.View, given [][]model.Unit) ([]*string, error) {
	indices := make([][]int, len(given))
	for s, set := range given {
		indices[s] = sets.Set(set).Indices()
	}
	reasons, _, err := artefact.Examine(ctx, recordingOf(v), indices)
	cells := make([]*string, len(reasons))
	for s := range reasons {
		if reasons[s] != "" {
			cells[s] = &reasons[s]
		}
	}
	return cells, err
}

func recordingOf(v *view.View) artefact.Recording {
	return artefact.Recording{
		Units: v.Details, Bin: v.Bin(), Fine: v.Settings.FineBin(), Bins: v.Plain.Bins(),
		Joint: func(set []int) artefact.Joint { return jointOf(v, set) },
		Replay: func(ctx context.Context, width time.Duration, take record.Take) error {
			return v.Replay(ctx, width, func(block family.Block) error {
				return take(block.Stretch, block.Counts, block.Ended)
			})
		},
	}
}

func jointOf(v *view.View, set []int) artefact.Joint {
	coincidences := v.Plain.PairSum(set[0], set[1])
	if len(set) == 3 {
		if slices.Max(set) >= v.TripletUnits {
			return artefact.Joint{}
		}
		coincidences, _ = v.Plain.TripletSum(set[0], set[1], set[2])
	}
	excess := max(v.Baseline.Left(set)*float64(v.Plain.Bins()), 0)
	return artefact.Joint{Coincidences: float64(coincidences), Excess: min(excess, float64(coincidences))}
}
