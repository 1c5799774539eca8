package clean

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/spike"
)

// excluded is the index of a unit that is not selected.
const excluded = math.MaxUint32

// Selection maps a source's units to those that are kept.
type Selection struct {
	Kept []spike.Unit

	options Options
	filters []filter
	// all and indices follow the source's numbering.
	all     []spike.Unit
	indices []uint32
	// restored has the indices that an earlier process gave.
	restored map[string]uint32
}

func newSelection(options Options) Selection {
	filters, _ := parseFilters(options.Where) // CheckWhere has reported any fault
	return Selection{options: options, filters: filters, restored: map[string]uint32{}}
}

// Select returns those of a source's units that the options keep.
func Select(options Options, location string, units []spike.Unit) ([]spike.Unit, error) {
	s := newSelection(options)
	if err := s.AddUnits(spike.Batch{NewUnits: units}); err != nil {
		return nil, err
	}
	return s.Kept, s.Check(location, true)
}

// AddUnits takes a batch's new units, and checks that its spikes have known ones.
// The most active come first, since limits of memory cut off the highest indices.
func (s *Selection) AddUnits(batch spike.Batch) error {
	var chosen []int
	for _, unit := range batch.NewUnits {
		index, known := s.restored[unit.Label]
		if !known {
			index = excluded
			if s.wants(unit) {
				chosen = append(chosen, len(s.all))
			}
		}
		s.all = append(s.all, unit)
		s.indices = append(s.indices, index)
	}
	slices.SortFunc(chosen, func(a, b int) int {
		x, y := s.all[a], s.all[b]
		return cmp.Or(cmp.Compare(y.Spikes, x.Spikes), spike.CompareLabels(x.Label, y.Label))
	})
	for _, index := range chosen {
		s.indices[index] = uint32(len(s.Kept))
		s.Kept = append(s.Kept, s.all[index])
	}
	if len(batch.Units) != len(batch.Times) || len(batch.Units) > 0 && int(slices.Max(batch.Units)) >= len(s.all) {
		return errors.New("the source gave a spike without an announced unit")
	}
	return nil
}

// Restore keeps the units that an earlier process kept, under the same indices.
func (s *Selection) Restore(units []spike.Unit) {
	for _, unit := range units {
		s.restored[unit.Label] = uint32(len(s.Kept))
		s.Kept = append(s.Kept, unit)
	}
}

func (s *Selection) wants(unit spike.Unit) bool {
	named, qualities := s.options.Units, s.options.Quality
	switch {
	case len(named) > 0 && !slices.Contains(named, unit.Label):
		return false
	case slices.ContainsFunc(s.filters, func(f filter) bool { return !f.accepts(unit) }):
		return false
	case len(qualities) > 0:
		return slices.Contains(qualities, "all") || slices.Contains(qualities, unit.Quality)
	}
	return len(named) > 0 || unit.Quality != "noise"
}

// Labels returns those of the kept units.
func (s *Selection) Labels() []string { return labelsOf(s.Kept) }

// AllLabels returns those of all the units that the source has announced.
func (s *Selection) AllLabels() []string { return labelsOf(s.all) }

func labelsOf(units []spike.Unit) []string {
	labels := make([]string, len(units))
	for i, unit := range units {
		labels[i] = unit.Label
	}
	return labels
}

// Check refuses a selection that leaves nothing or, once every unit is known, that names what the source lacks.
func (s *Selection) Check(location string, complete bool) error {
	known := s.AllLabels()
	for _, label := range s.options.Units {
		if complete && !slices.Contains(known, label) {
			return fault.Input("--units: %s has no unit %q; its units are %s", location, label, prose.Labels(known))
		}
	}
	nothingLeft := len(s.Kept) == 0 && len(s.all) > 0
	for _, f := range s.filters {
		if err := f.check(location, s.all); err != nil && (complete || nothingLeft) {
			return err
		}
	}
	switch {
	case !nothingLeft:
		return nil
	case len(s.filters) > 0:
		return fault.Input("%s: no unit passes --where together with --quality and --units; "+
			"'kappa inspect' lists the units", location)
	}
	var qualities []string
	for _, unit := range s.all {
		qualities = append(qualities, cmp.Or(unit.Quality, "unlabelled"))
	}
	slices.Sort(qualities)
	return fault.Input("%s: no unit is selected, as its units are %s; change --quality or --units, "+
		"or pass --quality all", location, strings.Join(slices.Compact(qualities), " or "))
}

func (s *Selection) describe(notes Notes) {
	var left []string
	for index, unit := range s.all {
		if s.indices[index] == excluded {
			left = append(left, unit.Label)
		}
	}
	if len(left) == 0 {
		return
	}
	reason := "as noise (--quality all keeps them)"
	switch {
	case len(s.filters) > 0:
		reason = "by --where, --units or --quality"
	case len(s.options.Units)+len(s.options.Quality) > 0:
		reason = "by --units or --quality"
	}
	notes.Info("Left out %s %s: %s.", prose.Count(len(left), "unit"), reason, prose.Labels(left))
}
