package study

import (
	"context"
	"errors"
	"maps"
	"slices"

	"kappa/analysis"
	"kappa/family"
	"kappa/internal/clean"
	"kappa/internal/fault"
	"kappa/internal/memory"
	"kappa/internal/prose"
	"kappa/pipeline"
	"kappa/spike"
)

// part is one session of a recording.
type part struct {
	pipeline.Session
	// recording is the name that it would have without a group, which is "" without --each.
	location, recording, group string
	units                      int
	fingerprint                string
}

var errEnough = errors.New("the rest is not needed")

// Units returns the units of a source that knows its last spike, and so announces them all at once.
func Units(ctx context.Context, src spike.Source) (units []spike.Unit, err error) {
	err = src.Stream(ctx, func(batch spike.Batch) error {
		units = slices.Clone(batch.NewUnits)
		return errEnough
	})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return units, err
}

// plan reads a recording, and returns its sessions.
func (r *runner) plan(ctx context.Context, location string) ([]part, error) {
	session, err := r.Open(location)
	if err != nil {
		return nil, err
	}
	if session.Source.Info().Last == nil {
		return nil, fault.Input("%s can be read only once, and a study reads it more often; give a file", location)
	}
	session.Interrupt = nil // a part of a session would pass for the whole in the next run
	all, err := Units(ctx, session.Source)
	if err != nil {
		return nil, err
	}
	settings := session.Settings
	choice := clean.Options{Units: settings.Units, Quality: settings.Quality, Where: settings.Where}
	units, err := clean.Select(choice, location, all)
	if err != nil {
		return nil, err
	}
	session.Name = r.names.of[location]
	parts := []part{{Session: session, location: location, recording: session.Name, units: len(units)}}
	if r.Each != "" {
		parts, err = r.split(parts[0], units)
		if err != nil {
			return nil, err
		}
	}
	return parts, sign(ctx, parts)
}

// split makes a session of each group. Each streams the whole recording, so that all have its span.
func (r *runner) split(whole part, units []spike.Unit) (parts []part, err error) {
	members := map[string][]string{}
	for _, unit := range units {
		group := clean.Property(unit, r.Each)
		members[group] = append(members[group], unit.Label)
	}
	lacking := members[""]
	delete(members, "")
	if len(members) == 0 {
		return nil, fault.Input("--each: %s does not give the %s of its units; add it with --unit-info",
			whole.location, r.Each)
	}
	if lacking != nil {
		r.log.Warn("units without a "+r.Each+" are in no session",
			"source", whole.location, "units", prose.Labels(lacking))
	}
	for _, group := range slices.SortedFunc(maps.Keys(members), spike.CompareLabels) {
		p := whole
		p.Name = whole.recording + "-" + group
		p.group = group
		p.units = len(members[group])
		p.Settings.Units = slices.SortedFunc(slices.Values(members[group]), spike.CompareLabels)
		parts = append(parts, p)
	}
	return parts, nil
}

// need bounds from above the bytes that a session takes. Within its own --memory it makes do with less.
func (p part) need() int64 {
	// fixedBytes is for the bus, the blocks of counts and the fits of a few units.
	const fixedBytes = 256 << 20
	epochs := p.Epochs
	if epochs == nil {
		epochs = p.Source.Info().Coverage.Epochs
	}
	segments := map[string]bool{"": true}
	for _, epoch := range epochs {
		segments[epoch.Condition] = true
	}
	session := memory.Session{
		Budget: p.Settings.Memory, Segments: len(segments), Widths: len(p.Settings.Bins), Kinds: memory.AllKinds,
		MaxLag: analysis.Needs(p.Settings, nil).MaxLag, MaxLagUnits: family.MaxLagUnits,
		ThirdOrder: p.Settings.Order >= 3,
	}
	return fixedBytes + session.Sums(session.Plan(p.units), p.units)
}
