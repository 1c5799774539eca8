package discover

import (
	"cmp"

	"kappa/analysis/internal/sets"
	"kappa/analysis/internal/view"
	"kappa/internal/rank"
	"kappa/model"
)

// members holds ascending positions in a list of units; a pair leaves the last 0. It is the form of a [sets.Set] for
// going through all of them. [spike.MaxUnits] fits the element type.
type members [3]uint16

func membersOf(a, b, c int) members { return members{uint16(a), uint16(b), uint16(c)} }

func (m members) key() uint64 { return uint64(m[0])<<32 | uint64(m[1])<<16 | uint64(m[2]) }

func (m members) compare(other members) int { return cmp.Compare(m.key(), other.key()) }

// findings is what the outcomes for pairs and for triplets have in common.
type findings struct {
	sets.Findings
	Units []model.Unit
	// size is the number of units in a set.
	size int
	// testable is false for a unit that never varies.
	testable []bool
}

func newFindings(v *view.View, units []model.Unit, size int) findings {
	f := findings{Units: units, size: size}
	for _, unit := range units {
		f.testable = append(f.testable, !v.IsConstant(unit))
	}
	return f
}

func (f *findings) wasTested(set members) bool {
	for i, position := range set[:f.size] {
		repeated := i > 0 && position == set[i-1]
		if repeated || !f.testable[position] {
			return false
		}
	}
	return f.Tested > 0
}

// suspicion returns the cell `suspect` of a set with some q.
func (f *findings) suspicion(set members, q float64) *string {
	if q >= rank.DiscoveryRate || len(f.Doubts) == 0 {
		return nil
	}
	return f.Reason(f.setOf(set))
}

func (f *findings) setOf(set members) sets.Set {
	units := make(sets.Set, f.size)
	for i := range units {
		units[i] = f.Units[set[i]]
	}
	return units
}
