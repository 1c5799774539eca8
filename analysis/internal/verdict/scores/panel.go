package scores

import (
	"slices"

	"kappa/analysis/internal/discover"
	"kappa/analysis/internal/sets"
	"kappa/analysis/internal/verdict/folds"
	"kappa/analysis/internal/view"
	"kappa/family"
	"kappa/internal/rank"
	"kappa/model"
)

const (
	// contextUnits of the strongest discoveries are fitted by the models of spike times, for which a unit outside the
	// panel can still be a cause.
	contextUnits = 32
	// tripletPlaces of the panel may go to triplets, which leaves some for the strongest pairs.
	tripletPlaces = MaxUnits * 3 / 4
)

// Context returns the units that the models are fitted to: those of the strongest triplets and pairs, and a panel's
// worth of the most active in the fitted half.
func Context(v *view.View, found *discover.Results, mostActive []model.Unit) []model.Unit {
	units := sets.Fill(nil, contextUnits/2, found.Top()...)
	units = sets.Fill(units, contextUnits, found.Pairs.Strongest(4*contextUnits)...)
	return sets.Fill(varying(v, units), folds.MaxUnits, rank.First(varying(v, mostActive), MaxUnits))
}

func varying(v *view.View, units []model.Unit) []model.Unit {
	return slices.DeleteFunc(slices.Clone(units), func(unit model.Unit) bool {
		return !folds.VariesInActivity(v.Plain, unit)
	})
}

// choosePanel takes the units of what the fitted half discovers on its own, and then its most active. A set that
// only the held-out half made significant would be judged on the very noise that chose it.
func choosePanel(contest *folds.Contest, whole *discover.Results, context []model.Unit) []model.Unit {
	triplets := confirmed(&contest.Found.Triplets.Findings, &whole.Triplets.Findings, context)
	pairs := confirmed(&contest.Found.Pairs.Findings, &whole.Pairs.Findings, context)
	panel := sets.Fill(nil, tripletPlaces, triplets...)
	panel = sets.Fill(panel, MaxUnits, pairs...)
	return sets.Fill(panel, MaxUnits, family.ByActivity(contest.Data.Plain, contest.Data.Units))
}

// confirmed returns a half's findings that would stand if it had tested as many sets as the whole, suspects last.
func confirmed(half, whole *sets.Findings, context []model.Unit) []sets.Set {
	var sound, suspect []sets.Set
	for _, finding := range half.Ranked {
		switch {
		case finding.Q*float64(whole.Tested) >= rank.DiscoveryRate*float64(half.Tested):
		case whole.Reason(sets.Set(view.Pick(context, finding.Set.Indices())).Sorted()) == nil:
			sound = append(sound, finding.Set)
		default:
			suspect = append(suspect, finding.Set)
		}
	}
	return append(sound, suspect...)
}
