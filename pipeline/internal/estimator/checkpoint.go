package estimator

import (
	"kappa/analysis"
	"kappa/internal/codec"
	"kappa/spike"
)

// code describes the state for a checkpoint. The order of the steps is the stored format.
func (s *state) code(c *codec.Codec) {
	s.session.CodeMarks(c)
	s.codeUnits(c)
	s.plan.code(c)
	if s.isOverfull() { // which no checkpoint of format 1 is
		for _, counts := range s.widths {
			codec.Int(c, &counts.uncovered)
		}
	}
	planned := s.segments != nil
	codec.Bool(c, &planned)
	if planned && c.Reading() {
		c.Fail(s.reserve())
		s.makeSegments()
	}
	for _, segment := range s.segments {
		for w := range s.widths {
			sums, lags := s.sumsAt(segment, w)
			sums.Plain.Code(c)
			sums.Binary.Code(c)
			sums.Local.Code(c)
			lags.Code(c)
			sums.Summed.Code(c)
			sums.Active.Code(c)
			sums.Timeline.Code(c)
		}
	}
	for _, counts := range s.widths {
		counts.layout.Follow(s.session)
		counts.code(c)
	}
	for _, counts := range s.widths {
		if counts.use == analysis.ForTests {
			counts.codeLogForTests(c)
		}
	}
}

// storedUnit is a unit in a checkpoint, where they may stand in any order. Fields may be added.
type storedUnit struct {
	Index int
	spike.Unit
}

func (s *state) codeUnits(c *codec.Codec) {
	var stored []storedUnit
	var qualities []string
	for index, unit := range s.units {
		stored = append(stored, storedUnit{index, unit})
		qualities = append(qualities, unit.Quality)
	}
	codec.JSON(c, &stored, &qualities)
	if !c.Reading() || len(stored) != len(qualities) {
		return
	}
	s.units = make([]spike.Unit, len(stored))
	for _, unit := range stored {
		unit.Quality = qualities[unit.Index]
		s.units[unit.Index] = unit.Unit
	}
}

func (p *plan) code(c *codec.Codec) {
	codec.Int(c, &p.PairUnits, &p.TripletUnits, &p.LagUnits, &p.DensityUnits, &p.maxLag)
	codec.Bool(c, &p.binary)
}

func (w *widthCounts) code(c *codec.Codec) {
	w.block.Code(c)
	w.excerpt.Code(c)
	codec.Int(c, &w.blockEntries, &w.open)
	if w.use == analysis.ForTables {
		w.log.Code(c, w.layout.Width)
	}
}

// codeLogForTests codes the last section, which a checkpoint of format 1 lacks.
// A run that resumes from one has lost the earlier counts, and goes on without.
func (w *widthCounts) codeLogForTests(c *codec.Codec) {
	kept := w.log != nil && !c.AtEnd()
	if !c.AtEnd() {
		codec.Bool(c, &kept)
	}
	if !kept {
		w.log = nil
		return
	}
	w.log.Code(c, w.layout.Width)
}
