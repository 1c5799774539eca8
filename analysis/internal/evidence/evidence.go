// Package evidence writes the tables that lead from a discovery to its spikes: correlograms,
// rasters around its events, and its course over the recording and by condition.
//
// A [Chooser] picks the strongest sets of each scope. One pass over the finest counts then serves all of them,
// at whichever bin width they were found.
package evidence

import (
	"context"
	"slices"
	"time"

	"kappa/analysis/internal/sets"
	"kappa/family"
	"kappa/model"
	"kappa/schemas"
	"kappa/spike"
)

// Session is what the evidence needs to know of a snapshot.
type Session struct {
	Settings schemas.Settings
	Units    []model.Unit
	// Observed holds, for each bin width of the settings, the stretches of whole bins in time order.
	Observed map[time.Duration][]Stretch
	// Resolution is the finest width whose counts Replay has, or 0 if none were kept.
	Resolution time.Duration
	Replay     family.Replay
}

// Stretch is unbroken observed time.
type Stretch struct {
	spike.Interval
	Condition string
}

// Stretches returns the time that the first bins of a grid cover.
func Stretches(grid spike.Grid, bins int64) (stretches []Stretch) {
	for _, s := range grid.Stretches {
		if to := min(s.To, bins); to > s.From {
			stop := s.Start + spike.Time(to-s.From)*grid.Width
			stretches = append(stretches, Stretch{spike.Interval{Start: s.Start, Stop: stop}, s.Condition})
		}
	}
	return stretches
}

// WriteTables passes over the counts and writes the evidence, unless there is no set or there are no counts.
func (c *Chooser) WriteTables(ctx context.Context, out family.Output) error {
	if len(c.sets) == 0 || c.session.Resolution == 0 {
		return nil
	}
	p := newPass(c.session, c.sets)
	if err := c.session.Replay(ctx, c.session.Resolution, p.add); err != nil {
		return err
	}
	var members []schemas.EvidenceSet
	var spikes []schemas.EvidenceSpike
	var courses []schemas.EvidenceCourse
	for number, s := range c.sets {
		s.finish()
		members = append(members, s.memberRows(int64(number))...)
		spikes = append(spikes, s.raster.rows(int64(number), s.units)...)
		courses = append(courses, s.course.rows(int64(number), s.detector != nil)...)
	}
	if err := family.Write(out, members...); err != nil {
		return err
	}
	if err := family.Write(out, spikes...); err != nil {
		return err
	}
	if err := family.Write(out, courses...); err != nil {
		return err
	}
	return family.Write(out, p.correlogramRows()...)
}

// set is a pair, triplet, link or assembly, and the evidence gathered on it.
type set struct {
	kind string
	// units is in the order in which those of a link or an assembly fire.
	units sets.Set
	// detector is nil for an assembly, whose events are given.
	detector *detector
	raster   raster
	course   *course
}

// is ignores the order of an assembly's members, which may differ between two fits.
func (s *set) is(kind string, units sets.Set) bool {
	if s.kind == schemas.KindAssembly && kind == s.kind {
		return slices.Equal(s.units.Sorted(), units.Sorted())
	}
	return s.kind == kind && slices.Equal(s.units, units)
}

func (s *set) finish() {
	if s.detector != nil {
		s.detector.closeWindow()
	}
}

func (s *set) memberRows(number int64) (rows []schemas.EvidenceSet) {
	row := schemas.EvidenceSet{Set: number, Kind: s.kind, Events: s.raster.offered, ReachNS: int64(s.raster.reach)}
	if s.detector != nil {
		row.EventBinNS = new(int64(s.detector.width))
	}
	for _, unit := range s.units {
		row.Unit = unit.Label
		rows = append(rows, row)
	}
	return rows
}
