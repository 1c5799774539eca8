package findings

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"kappa/family/catalog"
	"kappa/internal/prose"
	"kappa/schemas"
)

const (
	// shownCauses is how many models a sentence gives the share of.
	shownCauses = 2
	// little is the share below which a sentence gives no figure for one that is within noise of 0.
	little = 0.25
	// largeError is the error from which the first digit of a percentage is in doubt.
	largeError = 0.1
)

// structures names what each statistic measures.
var structures = map[string]string{
	schemas.StatisticTriplets:     "the third-order structure",
	schemas.StatisticPairs:        "the structure in pairs",
	schemas.StatisticFastTriplets: "the fast third-order structure",
	schemas.StatisticFastPairs:    "the fast structure in pairs",
	schemas.StatisticFastLags:     "the fast structure between neighbouring bins",
}

// causes words what explains the structure of one scope.
type causes struct {
	*Results
	// namesAssemblies is set if the answer names any.
	namesAssemblies bool
}

// cause returns the sentences, and the model that explains most.
func (r causes) cause(p schemas.Population) (text, best string) {
	overall := r.sharesOf(p.Scope, schemas.StatisticOverall)
	if len(overall) == 0 {
		return r.causeWithoutShares(p)
	}
	fastText, fastExplained := r.fastCause(p.Scope)
	best, bestText := r.bestModel(overall, fastExplained)
	sentences := []string{r.slowCause(p.Scope), fastText, bestText}
	return strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " "), best
}

// sharesOf returns those of a statistic that are not null, the highest first. The share of a model that covers only
// some units is no match for the others', so it comes last, unless the model outranks them all.
func (r *Results) sharesOf(scope schemas.Scope, statistic string) []schemas.Share {
	shares := slices.DeleteFunc(slices.Clone(r.Shares), func(s schemas.Share) bool {
		return s.Scope != scope || s.Statistic != statistic || s.Share == nil || s.SE == nil || s.Rank == nil
	})
	leaders := slices.DeleteFunc(slices.Clone(shares), func(s schemas.Share) bool { return *s.Rank > 1 })
	tier := func(s schemas.Share) int {
		switch {
		case !isPartial(s):
			return 1
		case *s.Rank == 1 && len(leaders) == 1:
			return 0
		}
		return 2
	}
	slices.SortStableFunc(shares, func(a, b schemas.Share) int {
		return cmp.Or(cmp.Compare(tier(a), tier(b)), cmp.Compare(*b.Share, *a.Share))
	})
	return shares
}

// Leaders names the models that share the first rank overall. One that covers only some units must lead alone.
func Leaders(shares []schemas.Share, scope schemas.Scope) (models []string) {
	for place, s := range (&Results{Shares: shares}).sharesOf(scope, schemas.StatisticOverall) {
		if *s.Rank == 1 && (place == 0 || !isPartial(s)) {
			models = append(models, s.Model)
		}
	}
	return models
}

func isPartial(s schemas.Share) bool { return s.ModelUnits != nil && *s.ModelUnits < s.Units }

// coverage follows the share of a model that covers only some units.
func coverage(s schemas.Share) string {
	if !isPartial(s) {
		return ""
	}
	return fmt.Sprintf(" among the %s that it covers", prose.Count(*s.ModelUnits, "unit"))
}

// isOutranked reports whether another model is clearly better overall.
func (r *Results) isOutranked(scope schemas.Scope, model string) bool {
	return slices.ContainsFunc(r.sharesOf(scope, schemas.StatisticOverall), func(s schemas.Share) bool {
		return s.Model == model && *s.Rank > 1
	})
}

// explainsSome asks for 2 errors, and for enough to round to 5%.
func explainsSome(s schemas.Share) bool { return *s.Share > max(2**s.SE, 0.045) }

// percent hides that noise can take a share a little over 1, and gives the error where it is large.
func percent(s schemas.Share) string {
	if *s.SE < largeError {
		return fmt.Sprintf("%.0f%%", 100*min(*s.Share, 1))
	}
	return fmt.Sprintf("%.0f ± %.0f%%", 100*min(*s.Share, 1), 100**s.SE)
}

func (r causes) slowCause(scope schemas.Scope) string {
	var parts []string
	for _, statistic := range []string{schemas.StatisticTriplets, schemas.StatisticPairs} {
		for _, s := range r.sharesOf(scope, statistic) {
			switch {
			case s.Model != schemas.ModelSlow:
			case explainsSome(s):
				parts = append(parts, percent(s)+" of "+structures[statistic])
			case *s.Share+2**s.SE < little:
				parts = append(parts, "little of "+structures[statistic])
			default:
				parts = append(parts, "an uncertain part of "+structures[statistic])
			}
		}
	}
	if parts == nil {
		return ""
	}
	return "Slow changes of rate explain " + strings.Join(parts, ", and ") + "."
}

// fastCause also reports whether any model explains some of the fast structure.
func (r causes) fastCause(scope schemas.Scope) (sentence string, explained bool) {
	structure := ""
	for _, statistic := range []string{
		schemas.StatisticFastTriplets, schemas.StatisticFastPairs, schemas.StatisticFastLags,
	} {
		var parts []string
		for _, s := range r.sharesOf(scope, statistic) {
			structure = cmp.Or(structure, structures[statistic])
			if s.Model != schemas.ModelSlow && explainsSome(s) && len(parts) < shownCauses {
				parts = append(parts, fmt.Sprintf("%s by %s%s", percent(s), r.mechanism(s.Model), coverage(s)))
			}
		}
		if parts == nil {
			continue
		}
		parts[0] = strings.Replace(parts[0], " by ", " is explained by ", 1)
		sentence = fmt.Sprintf("Of %s, %s.", structures[statistic], strings.Join(parts, ", or "))
		if structure != structures[statistic] {
			sentence = fmt.Sprintf("No model clearly explains %s. %s", structure, sentence)
		}
		return sentence, true
	}
	if structure == "" {
		return "The faster structure is too faint to be apportioned.", false
	}
	return fmt.Sprintf("No model clearly explains %s.", structure), false
}

// mechanism names a model by what it takes to be the cause.
func (r causes) mechanism(model string) string {
	if model == schemas.ModelGTaS && r.namesAssemblies {
		return "assemblies"
	}
	if named := catalog.Named(model); named != nil {
		return named.About().Mechanism
	}
	return "slow changes of rate"
}

// bestModel takes the overall shares, the highest first. Slow rates are part
// of the other models, and so win a tie unless one of those explains fast structure.
func (r causes) bestModel(overall []schemas.Share, fastExplained bool) (name, sentence string) {
	isSlow := func(s schemas.Share) bool { return s.Model == schemas.ModelSlow }
	if at := slices.IndexFunc(overall, isSlow); at >= 0 && !fastExplained && *overall[at].Rank == 1 {
		if !explainsSome(overall[at]) {
			return "", ""
		}
		return "", fmt.Sprintf("No model clearly adds to slow rates, which explain %s over all statistics.",
			percent(overall[at]))
	}
	families := slices.DeleteFunc(slices.Clone(overall), isSlow)
	if len(families) == 0 || !explainsSome(families[0]) {
		return "", "The recording is too short or too uneven to say which model is best."
	}
	best := families[0]
	var ties []string
	for _, s := range families[1:] {
		if *s.Rank == *best.Rank && explainsSome(s) {
			ties = append(ties, s.Model+coverage(s))
		}
	}
	return best.Model, fmt.Sprintf("Over all statistics, the best model is %s (%s), with %s%s%s.",
		best.Model, r.mechanism(best.Model), percent(best), coverage(best), tied(ties))
}

func tied(models []string) string {
	if models == nil {
		return ""
	}
	return "; within noise of it: " + strings.Join(models, ", ")
}

// causeWithoutShares falls back on the scores, which look at the units of the strongest discoveries alone.
func (r causes) causeWithoutShares(p schemas.Population) (text, best string) {
	at := slices.IndexFunc(r.Shares, func(s schemas.Share) bool { return s.Scope == p.Scope })
	if at < 0 {
		return Scores(r.Scores, p.Scope), ""
	}
	text = fmt.Sprintf("Across the %s, too little structure repeats between two halves of the recording to be "+
		"apportioned.", prose.Count(r.Shares[at].Units, "most active unit"))
	leaders := slices.DeleteFunc(overallScores(r.Scores, p.Scope), func(s schemas.Score) bool {
		return *s.Rank != 1 || !*s.BeatsIndependent
	})
	if len(leaders) == 0 {
		return text + " No model does better than independent units.", ""
	}
	best = leaders[0].Model
	text += fmt.Sprintf(" On the units of the strongest discoveries, the best model is %s (%s)",
		best, r.mechanism(best))
	var ties []string
	for _, s := range leaders[1:] {
		ties = append(ties, s.Model)
	}
	return text + tied(ties) + ".", best
}
