package sets

import (
	"cmp"
	"slices"

	"kappa/internal/rank"
)

// MostRanked is how many findings of one size are ranked, and examined for artefacts.
const MostRanked = 100_000

// Finding is a set that fires together significantly.
type Finding struct {
	Set Set
	// Q is its false-discovery-adjusted p-value.
	Q float64
	// Specific says that it also exceeds what input shared by the population predicts.
	Specific bool
	// P is what it is ranked by, which for a specific set is the p-value of that test. Z, its estimate in errors,
	// decides where P has underflowed.
	P float64
	Z float32
}

// NewTop returns an empty ranking: the specific findings first, and then the more significant.
func NewTop() *rank.Top[Finding] { return rank.NewTop(MostRanked, compare) }

func compare(a, b Finding) int {
	switch {
	case a.Specific && !b.Specific:
		return -1
	case b.Specific && !a.Specific:
		return 1
	case a.P != b.P:
		return cmp.Compare(a.P, b.P)
	case a.Z != b.Z:
		return cmp.Compare(b.Z, a.Z)
	}
	return a.Set.Compare(b.Set)
}

// Doubts holds the reason to take each suspect set for an artefact.
type Doubts map[Key]string

// Findings holds those of one size.
type Findings struct {
	Tested, Significant int64
	// Ranked has the leading ones, in order.
	Ranked []Finding
	// Doubts may hold other sets too, and is nil unless the findings were examined.
	Doubts Doubts
}

// Reason returns why a set is suspect, or nil.
func (f *Findings) Reason(set Set) *string {
	if reason, suspect := f.Doubts[set.Key()]; suspect {
		return new(reason)
	}
	return nil
}

// Leading returns up to n of the findings that are suspect, or of those that are not.
func (f *Findings) Leading(n int, suspect bool) (leading []Set) {
	for _, finding := range f.Ranked {
		if len(leading) == n {
			break
		}
		if (f.Reason(finding.Set) != nil) == suspect {
			leading = append(leading, finding.Set)
		}
	}
	return leading
}

// Strongest returns up to n findings in the order of their rank, with the suspects last.
func (f *Findings) Strongest(n int) []Set {
	sound := f.Leading(n, false)
	return slices.Concat(sound, f.Leading(n-len(sound), true))
}

// Suspects counts the findings that are suspect, and those of them that are specific.
func (f *Findings) Suspects() (all, specific int64) {
	for _, finding := range f.Ranked {
		if f.Reason(finding.Set) == nil {
			continue
		}
		all++
		if finding.Specific {
			specific++
		}
	}
	return all, specific
}
