package source

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/scan"
	"kappa/source/internal/trials"
	"kappa/source/internal/unitinfo"
	"kappa/spike"
)

// Companions holds the small tables that a user gives beside a recording.
type Companions struct {
	// Epochs is nil if no file of them was given.
	Epochs []spike.Epoch

	unitInfo string
	units    map[string]spike.Unit
	// notes has what was assumed of the files, and what looked wrong.
	notes scan.Sink
}

// ReadCompanions reads a file of epochs, as [ReadEpochs] does, and a table with a row for each unit and any of
// the columns name, channel, group, depth_um, region and quality. Either path may be empty.
func ReadCompanions(epochs, unitInfo string, options Options) (*Companions, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	c := &Companions{unitInfo: unitInfo}
	spelling := options.forScan()
	var err error
	if epochs != "" {
		sink := &scan.Sink{}
		c.Epochs, err = trials.Read(epochs, spelling, sink)
		if err != nil {
			return nil, err
		}
		c.note("--epochs", sink)
	}
	if unitInfo != "" {
		sink := &scan.Sink{}
		c.units, err = unitinfo.Read(unitInfo, spelling, sink)
		if err != nil {
			return nil, err
		}
		c.note("--unit-info", sink)
	}
	return c, nil
}

func (c *Companions) note(flag string, sink *scan.Sink) {
	for _, assumption := range sink.Assumptions {
		c.notes.Assume("%s: %s", flag, assumption)
	}
	for _, warning := range sink.Warnings {
		c.notes.Warn("%s: %s", flag, warning)
	}
}

// Attach returns the source with the units' properties, which replace its own, and with the notes on the files.
func (c *Companions) Attach(src spike.Source) spike.Source {
	if c.units == nil && len(c.notes.Assumptions)+len(c.notes.Warnings) == 0 {
		return src
	}
	return &accompanied{Source: src, companions: c}
}

type accompanied struct {
	spike.Source
	companions *Companions
	// mismatches is set by Stream, which several sessions may call at once.
	mismatches atomic.Pointer[[]string]
}

func (a *accompanied) Info() spike.Info {
	info := a.Source.Info()
	info.Assumptions = slices.Concat(info.Assumptions, a.companions.notes.Assumptions)
	info.Warnings = slices.Concat(info.Warnings, a.companions.notes.Warnings)
	if mismatches := a.mismatches.Load(); mismatches != nil {
		info.Warnings = append(info.Warnings, *mismatches...)
	}
	return info
}

func (a *accompanied) Stream(ctx context.Context, emit func(spike.Batch) error) error {
	rows := a.companions.units
	if rows == nil {
		return a.Source.Stream(ctx, emit)
	}
	complete := a.Source.Info().Last != nil
	matched := map[string]bool{}
	var unlisted []string
	err := a.Source.Stream(ctx, func(batch spike.Batch) error {
		batch.NewUnits = slices.Clone(batch.NewUnits)
		for u, unit := range batch.NewUnits {
			row, listed := rows[unit.Label]
			if !listed {
				unlisted = append(unlisted, unit.Label)
				continue
			}
			matched[unit.Label] = true
			batch.NewUnits[u] = updated(unit, row)
		}
		if complete && len(matched) == 0 {
			return fault.Input("%s: it names none of the source's units, which are %s; "+
				"write the labels as 'kappa inspect' shows them", a.companions.unitInfo, prose.Labels(unlisted))
		}
		return emit(batch)
	})
	a.describeMismatches(matched, unlisted)
	return err
}

func (a *accompanied) describeMismatches(matched map[string]bool, unlisted []string) {
	var unknown []string
	for label := range a.companions.units {
		if !matched[label] {
			unknown = append(unknown, label)
		}
	}
	var notes scan.Sink
	if len(unknown) > 0 {
		notes.Warn("--unit-info names %s that the source lacks: %s. Check that both number the units alike.",
			prose.Count(len(unknown), "unit"), prose.Labels(unknown))
	}
	if len(unlisted) > 0 {
		notes.Warn("--unit-info has no row for %s: %s.", prose.Count(len(unlisted), "unit"), prose.Labels(unlisted))
	}
	a.mismatches.Store(&notes.Warnings)
}

// updated returns a unit with the properties that a row gives.
func updated(unit, row spike.Unit) spike.Unit {
	unit.Quality = cmp.Or(row.Quality, unit.Quality)
	unit.Name = cmp.Or(row.Name, unit.Name)
	unit.Channel = cmp.Or(row.Channel, unit.Channel)
	unit.Group = cmp.Or(row.Group, unit.Group)
	unit.DepthUM = cmp.Or(row.DepthUM, unit.DepthUM)
	unit.Region = cmp.Or(row.Region, unit.Region)
	return unit
}
