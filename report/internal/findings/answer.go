package findings

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"kappa/internal/prose"
	"kappa/schemas"
	"kappa/spike"
)

// These bound what one sentence names.
const shownSuspects, shownAssemblies, shownMembers = 3, 2, 6

// Answer is what a recording says at one bin width, in one segment. A part that has nothing to say is empty.
type Answer struct {
	// Headline says whether there is structure beyond pairs, and how much of it is suspect.
	Headline string
	// Triplets and Pairs count the discoveries, and Assemblies names the strongest.
	Triplets, Pairs, Assemblies string
	// Cause says what explains the structure, and Length whether the recording is long enough.
	Cause, Length string
	// Best is the name of the model that explains most, or empty.
	Best string
}

// Answer words the findings of one row of the population table.
func (r *Results) Answer(p schemas.Population) Answer {
	a := Answer{
		Headline:   r.headline(p),
		Triplets:   tripletCounts(p),
		Pairs:      pairCounts(p),
		Assemblies: r.assemblies(p),
		Length:     length(p),
	}
	a.Cause, a.Best = causes{r, a.Assemblies != ""}.cause(p)
	if a.Cause != "" && isMostlySuspect(p) {
		a.Cause = "The models fit the suspects too, so run again with --drop-artefacts. " + a.Cause
	}
	if age := r.ageOfFits(p); age != "" && a.Cause+a.Assemblies != "" {
		a.Cause = strings.TrimSpace(a.Cause + " " + age)
	}
	return a
}

// ageOfFits is empty unless the fits have seen less than the tests, as in a running session.
func (r *Results) ageOfFits(p schemas.Population) string {
	for _, fit := range r.Fits {
		if fit.Scope == p.Scope && fit.Bins != nil && *fit.Bins < p.Bins {
			unseen := time.Duration((p.Bins - *fit.Bins) * p.BinNS)
			return fmt.Sprintf("The models have yet to see the last %s.", RoughTime(unseen.Seconds()))
		}
	}
	return ""
}

// Sentences returns the parts of the answer that are not empty, each as a paragraph that can stand alone.
func (a Answer) Sentences() []string {
	parts := []string{a.Headline, withSubject("Triplets", a.Triplets), withSubject("Pairs", a.Pairs),
		withSubject("Assemblies", a.Assemblies), a.Cause, a.Length}
	return slices.DeleteFunc(parts, func(part string) bool { return part == "" })
}

func withSubject(subject, text string) string {
	if text == "" {
		return ""
	}
	return subject + ": " + text
}

// Strongest returns the strongest triplets of a scope that are suspect, or those that are not.
func (r *Results) Strongest(scope schemas.Scope, suspect bool) []schemas.TopTriplet {
	return slices.DeleteFunc(slices.Clone(r.Top), func(t schemas.TopTriplet) bool {
		return t.Scope != scope || (t.Suspect != nil) != suspect
	})
}

// countOf takes a count that a run could not make as 0.
func countOf(count *int64) int64 { return *cmp.Or(count, new(int64)) }

// isMostlySuspect is true if over half of the significant triplets are suspect.
func isMostlySuspect(p schemas.Population) bool {
	return 2*countOf(p.TripletsSuspect) > p.TripletsSignificant
}

func (r *Results) headline(p schemas.Population) string {
	common := p.TripletsSignificant - countOf(p.TripletsSuspect) - countOf(p.TripletsSpecific)
	var text string
	switch {
	case p.TripletsTested == 0:
		return "No triplet was tested, so nothing can be said of structure beyond pairs."
	case p.TripletsSignificant == 0:
		return "No structure beyond pairs was found."
	case p.TripletsSpecific == nil:
		text = "There is structure beyond pairs."
	case *p.TripletsSpecific > 0 && common > *p.TripletsSpecific:
		text = fmt.Sprintf("There is structure beyond pairs. In %s it is more than input shared by the population "+
			"would give, and in %s others it is not.",
			prose.Count(*p.TripletsSpecific, "triplet"), prose.Number(common))
	case *p.TripletsSpecific > 0:
		text = fmt.Sprintf("There is structure beyond pairs, and in %s it is more than input shared by the "+
			"population would give.", prose.Count(*p.TripletsSpecific, "triplet"))
	case isMostlySuspect(p):
		text = "No structure beyond pairs was found that can be trusted."
	default:
		text = "There is structure beyond pairs, but no more than input shared by the population would give."
	}
	return text + r.suspects(p)
}

// suspects ends the headline.
func (r *Results) suspects(p schemas.Population) string {
	if p.TripletsSuspect == nil {
		return " Artefacts were not looked for."
	}
	doubted := r.Strongest(p.Scope, true)
	var names []string
	for _, t := range doubted[:min(len(doubted), shownSuspects)] {
		names = append(names, "("+r.Names(t.UnitI, t.UnitJ, t.UnitK)+")")
	}
	switch {
	case names == nil:
		return ""
	case *p.TripletsSuspect == 1:
		return fmt.Sprintf(" The triplet %s is suspect: %s.", names[0], *doubted[0].Suspect)
	}
	return fmt.Sprintf(" %s are suspect, led by %s. For the first, %s.",
		prose.Count(*p.TripletsSuspect, "triplet"), strings.Join(names, ", "), *doubted[0].Suspect)
}

func tripletCounts(p schemas.Population) string {
	if p.TripletsTested == 0 {
		return ""
	}
	text := counts(p.TripletsSignificant, p.TripletsTested, "their pairs")
	var among []string
	if p.TripletsSignificant > 0 && p.TripletsSpecific != nil {
		among = append(among, prose.Number(*p.TripletsSpecific)+" specific (beyond shared input)")
	}
	return text + remarks(among, countOf(p.TripletsSuspect), countOf(p.TripletsDeficit))
}

func pairCounts(p schemas.Population) string {
	if p.PairsTested == 0 {
		return ""
	}
	return counts(p.PairsSignificant, p.PairsTested, "their rates") +
		remarks(nil, countOf(p.PairsSuspect), countOf(p.PairsDeficit))
}

func counts(significant, tested int64, cause string) string {
	return fmt.Sprintf("%s of %s fire together more than %s explain (q < 0.05)",
		prose.Number(significant), prose.Number(tested), cause)
}

// remarks ends a sentence of counts.
func remarks(among []string, suspects, deficits int64) (text string) {
	if suspects > 0 {
		among = append(among, prose.Number(suspects)+" suspect")
	}
	if among != nil {
		text = ", with " + strings.Join(among, " and ")
	}
	switch {
	case deficits == 1:
		text += "; 1 fires together less than expected"
	case deficits > 1:
		text += fmt.Sprintf("; %s fire together less than expected", prose.Number(deficits))
	}
	return text + "."
}

// assemblies names those that are not suspect, the most frequent first. It names none
// unless the tests bear them out, and says so if another model does better.
func (r *Results) assemblies(p schemas.Population) string {
	if p.TripletsSpecific != nil && *p.TripletsSpecific == 0 {
		return ""
	}
	type assembly struct {
		rate  float64
		units []string
	}
	var trusted []*assembly
	byMarking, suspects := map[int64]*assembly{}, map[int64]bool{}
	for _, member := range r.Assemblies {
		switch {
		case member.Scope != p.Scope:
		case member.Suspect != nil:
			suspects[member.Marking] = true
		default:
			if byMarking[member.Marking] == nil {
				byMarking[member.Marking] = &assembly{rate: member.RateHz}
				trusted = append(trusted, byMarking[member.Marking])
			}
			byMarking[member.Marking].units = append(byMarking[member.Marking].units, member.Unit)
		}
	}
	slices.SortStableFunc(trusted, func(a, b *assembly) int { return cmp.Compare(b.rate, a.rate) })
	var parts []string
	for _, a := range trusted[:min(len(trusted), shownAssemblies)] {
		slices.SortFunc(a.units, spike.CompareLabels)
		names := r.Names(a.units[:min(len(a.units), shownMembers)]...)
		if len(a.units) > shownMembers {
			names += fmt.Sprintf(" and %d more", len(a.units)-shownMembers)
		}
		parts = append(parts, fmt.Sprintf("(%s) fire as one %s", names, howOften(a.rate)))
	}
	if more := len(trusted) - shownAssemblies; more > 0 {
		parts = append(parts, fmt.Sprintf("%d more in the report", more))
	}
	if len(suspects) > 0 {
		parts = append(parts, fmt.Sprintf("%d left out as suspect", len(suspects)))
	}
	if parts == nil {
		return ""
	}
	text := strings.Join(parts, "; ") + "."
	if len(trusted) > 0 && r.isOutranked(p.Scope, schemas.ModelGTaS) {
		return "Another model explains more, but if there are assemblies: " + text
	}
	return text
}

func howOften(rateHz float64) string {
	if rateHz >= 1 {
		return fmt.Sprintf("%.2g times a second", rateHz)
	}
	return "every " + RoughTime(1/rateHz)
}

// leastMeasuredBins is what a probability of a half needs to be measured to 10% (Cayco-Gajic et al. 2015, Eq 13).
// That formula asks for fewer bins as the probability nears 1, where it is the rare silence that must be measured.
const leastMeasuredBins = 400

// length is empty with fewer than three units. It calls no recording long enough in which no triplet was tested.
func length(p schemas.Population) string {
	if p.MeanTripletProbability == nil {
		return ""
	}
	observed := float64(p.Bins) * time.Duration(p.BinNS).Seconds()
	switch needed := p.MeanTripletTimeS; {
	case p.Bins < leastMeasuredBins:
		return fmt.Sprintf("There is too little data for triplets: %s cannot measure one.", prose.Count(p.Bins, "bin"))
	case needed == nil:
		return "There is too little data for triplets: no three units ever fire in one bin."
	case *needed > observed && p.TripletsSignificant > countOf(p.TripletsSuspect):
		return fmt.Sprintf("Weaker triplets may have been missed in %s; "+
			"to measure an average one to 10%% would take %s.",
			RoughTime(observed), RoughTime(*needed))
	case *needed > observed:
		return fmt.Sprintf("Only strong triplets can be found in %s; an average one would need %s.",
			RoughTime(observed), RoughTime(*needed))
	case p.TripletsTested == 0:
		return ""
	}
	return fmt.Sprintf("At %s, the recording is long enough to measure an average triplet.", RoughTime(observed))
}

// RoughTime gives two or three digits, in a unit that suits them.
func RoughTime(seconds float64) string {
	const minute, hour, day, year = 60, 3600, 86400, 365 * 86400
	value, unit := seconds, "seconds"
	switch {
	case seconds >= 2*year:
		value, unit = seconds/year, "years"
	case seconds >= 3*day:
		value, unit = seconds/day, "days"
	case seconds >= 2*hour:
		value, unit = seconds/hour, "hours"
	case seconds >= 2*minute:
		value, unit = seconds/minute, "minutes"
	}
	if value >= 9.95 {
		return prose.Number(int64(math.Round(value))) + " " + unit
	}
	if digits := fmt.Sprintf("%.2g", value); digits != "1" {
		return digits + " " + unit
	}
	return "1 second"
}
