// Package sets holds sets of units of any size, what the tests have found of them, and their ranking.
package sets

import (
	"encoding/binary"
	"slices"

	"kappa/model"
	"kappa/spike"
)

// Set lists distinct units, in the natural order of their labels unless it says otherwise.
type Set []model.Unit

// Indices returns the units' numbers in the sums.
func (s Set) Indices() []int {
	indices := make([]int, len(s))
	for a, unit := range s {
		indices[a] = unit.Index
	}
	return indices
}

// Compare orders sets as their tables do.
func (s Set) Compare(other Set) int {
	return slices.CompareFunc(s, other, func(a, b model.Unit) int {
		if a.Index == b.Index {
			return 0
		}
		return spike.CompareLabels(a.Label, b.Label)
	})
}

// Key stands for a set in a map. It stays the same while a session runs.
type Key string

// Key returns the set's key. Two bytes hold an index, since there are at most [spike.MaxUnits].
func (s Set) Key() Key {
	key := make([]byte, 0, 16)
	for _, unit := range s {
		key = binary.BigEndian.AppendUint16(key, uint16(unit.Index))
	}
	return Key(key)
}

// Labelled returns the units with some labels, which must exist, in the order of the labels.
func Labelled(units []model.Unit, labels []string) (chosen Set) {
	for _, label := range labels {
		at := slices.IndexFunc(units, func(unit model.Unit) bool { return unit.Label == label })
		chosen = append(chosen, units[at])
	}
	return chosen
}

// Sorted returns the same units in natural order.
func (s Set) Sorted() Set {
	return slices.SortedFunc(slices.Values(s), func(a, b model.Unit) int { return Set{a}.Compare(Set{b}) })
}

// AppendNew appends a set unless the list has it.
func AppendNew(list []Set, set Set) []Set {
	if slices.ContainsFunc(list, func(other Set) bool { return slices.Equal(other, set) }) {
		return list
	}
	return append(list, set)
}

// Fill appends the candidates that are new to a panel of units, up to a size. Every panel is made so: from the units
// of the strongest sets, and then from the most active.
func Fill(panel []model.Unit, size int, candidates ...Set) []model.Unit {
	for _, set := range candidates {
		for _, unit := range set {
			if len(panel) < size && !slices.Contains(panel, unit) {
				panel = append(panel, unit)
			}
		}
	}
	return panel
}
