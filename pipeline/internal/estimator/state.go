package estimator

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"kappa/analysis"
	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/parallel"
	"kappa/internal/record"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

// state is all that a checkpoint holds: the sums, and the counts that second passes need.
type state struct {
	session stage.Preamble
	shard   int
	given   []analysis.Given
	// units is by index.
	units []spike.Unit
	plan  plan
	// segments starts with that of all epochs. It is nil until the sums are planned.
	segments    []analysis.Segment
	byCondition map[string]int
	// widths is in the order of [analysis.Widths].
	widths []*widthCounts
	// reserveWith is [Job.Reserve].
	reserveWith func(bytes int64) error
}

func newState(session stage.Preamble, shard int) (*state, error) {
	given, err := analysis.ParseGiven(session.Models)
	if err != nil {
		return nil, err
	}
	s := &state{session: session, shard: shard, given: given}
	for w, width := range analysis.Widths(session.Settings) {
		counts := &widthCounts{layout: stage.NewLayout(session, width)}
		counts.take = func(blocks []family.Block) error { return s.accumulate(w, blocks) }
		if shard == 0 {
			counts.use = analysis.UseOf(session.Settings, width)
		}
		if counts.use != analysis.Unused {
			counts.log = &record.Log{}
		}
		s.widths = append(s.widths, counts)
	}
	return s, nil
}

func (s *state) release() {
	for _, counts := range s.widths {
		counts.log.Close()
	}
}

// planOnce makes the sums for the first units that are announced.
func (s *state) planOnce() {
	if s.segments == nil {
		s.plan = newPlan(s.session, s.given, len(s.units))
		s.makeSegments()
	}
}

func (s *state) makeSegments() {
	s.segments = []analysis.Segment{s.newSegment(schemas.SegmentAll, true)}
	s.byCondition = map[string]int{}
	for _, condition := range s.session.Conditions() {
		s.byCondition[condition] = len(s.segments)
		s.segments = append(s.segments, s.newSegment(condition, false))
	}
}

func (s *state) newSegment(name string, allEpochs bool) analysis.Segment {
	segment := analysis.Segment{Name: name}
	for _, width := range s.session.Settings.Bins {
		segment.Sums = append(segment.Sums, analysis.NewSums(s.session.Settings, analysis.SumsOptions{
			Width:        width,
			TripletUnits: s.plan.TripletUnits,
			Shard:        cumulant.Shard{Number: s.shard, Count: s.session.Shards},
			Binary:       s.plan.binary,
			Timeline:     allEpochs && s.shard == 0,
		}))
	}
	if s.plan.maxLag > 0 && s.shard == 0 {
		segment.Lags = cumulant.NewLags(s.plan.maxLag, s.plan.LagUnits)
	}
	return segment
}

// sumsAt returns what a segment keeps of the width with an index. What it lacks is nil.
func (s *state) sumsAt(segment analysis.Segment, w int) (sums analysis.Sums, lags *cumulant.Lags) {
	if w < len(segment.Sums) {
		sums = segment.Sums[w]
	}
	if s.widths[w].layout.Width == spike.Time(family.LagBin) {
		lags = segment.Lags
	}
	return sums, lags
}

// accumulate adds blocks to the segment of all epochs, and each to that of its condition.
func (s *state) accumulate(w int, blocks []family.Block) error {
	bySegment := make([][]family.Block, len(s.segments))
	for _, block := range blocks {
		if own, exists := s.byCondition[block.Stretch.Condition]; exists {
			bySegment[own] = append(bySegment[own], block)
		}
	}
	errs := make([]error, len(s.segments))
	errs[0] = s.addTo(0, w, blocks)
	parallel.For(len(s.segments)-1, func(c int) { errs[1+c] = s.addTo(1+c, w, bySegment[1+c]) })
	return cmp.Or(errs...)
}

func (s *state) addTo(segment, w int, blocks []family.Block) error {
	sums, lags := s.sumsAt(s.segments[segment], w)
	if sums.Plain != nil && blocks != nil {
		if err := sums.AddAll(blocks); err != nil {
			return err
		}
	}
	for b := 0; b < len(blocks) && lags != nil; b++ {
		if err := lags.Add(blocks[b].Counts); err != nil {
			return err
		}
		if blocks[b].Ended {
			lags.Break()
		}
	}
	return nil
}

func (s *state) addUnits(units schemas.Units) error {
	s.units = append(s.units, units.List()...)
	s.planOnce()
	if err := s.reserve(); err != nil {
		return err
	}
	s.sizeBlocks()
	if s.session.Last != nil { // no more units will come
		if err := s.checkChoices(); err != nil {
			return err
		}
	}
	if s.session.Live {
		return nil // it goes on with those that are covered
	}
	return s.plan.admit(len(s.units), len(s.byCondition))
}

// sizeBlocks gives each width blocks of a size that pays for going through all its sums.
func (s *state) sizeBlocks() {
	cubed, lagged := min(len(s.covered()), s.plan.TripletUnits), min(len(s.covered()), s.plan.LagUnits)
	for w, counts := range s.widths {
		entries := 0
		sums, lags := s.sumsAt(s.segments[0], w)
		if sums.Plain != nil {
			entries = cubed * cubed * cubed / 48
		}
		if lags != nil {
			entries = max(entries, min(lagged*lagged*(s.plan.maxLag+1)/16, largestBlock/2))
		}
		counts.blockEntries = min(entries, largestBlock)
	}
}

func (s *state) addMarks(marks schemas.Marks) error {
	if err := s.session.Mark(marks, -spike.MaxTime); err != nil {
		return err
	}
	for _, counts := range s.widths {
		counts.layout.Follow(s.session)
	}
	return nil
}

func (s *state) addCounts(message schemas.Counts) error {
	w := slices.IndexFunc(s.widths, func(c *widthCounts) bool { return c.layout.Width == spike.Time(message.Width) })
	if w < 0 || len(message.Unit) > 0 && int(slices.Max(message.Unit)) >= len(s.units) {
		return fmt.Errorf("the counts at %v have an unannounced width or unit", message.Width)
	}
	if s.isOverfull() {
		s.widths[w].uncovered += dropUncovered(&message, s.plan.PairUnits)
	}
	c := cumulant.Counts{From: message.From, To: message.To, Bin: message.Bin, Unit: message.Unit, Count: message.Count}
	s.widths[w].keepExcerpt(c)
	return s.widths[w].add(c)
}

// checkChoices refuses what was asked of units that the session lacks.
func (s *state) checkChoices() error {
	return cmp.Or(analysis.CheckGiven(s.given, s.units), analysis.CheckLabels(s.session.Settings, s.units))
}

func (s *state) checkTrials() error {
	for _, counts := range s.widths[:len(s.session.Settings.Bins)] {
		if err := analysis.CheckTrials(s.session.Settings, counts.layout.Grid); err != nil {
			return err
		}
	}
	return nil
}

// settle brings the sums up to the binner's totals.
func (s *state) settle(totals schemas.Close) error {
	s.planOnce()
	for _, counts := range s.widths {
		end := counts.layout.Extent(counts.block.To, totals.Last)
		if err := counts.flush(end, !totals.Snapshot); err != nil {
			return err
		}
	}
	return s.audit(totals.Ledgers)
}

// audit checks the units for repeats, and the sums against the binner's ledgers.
func (s *state) audit(ledgers []schemas.Ledger) error {
	seen := map[string]bool{}
	for _, unit := range s.units {
		if seen[unit.Label] {
			return fmt.Errorf("the source announced the unit %q twice", unit.Label)
		}
		seen[unit.Label] = true
	}
	if len(ledgers) != len(s.session.Settings.Bins) {
		return errors.New("the session closed without a ledger for each bin width")
	}
	for w, ledger := range ledgers {
		sums := s.segments[0].Sums[w].Plain
		var spikes int64
		for index := range s.covered() {
			spikes += sums.Spikes(index)
		}
		if spikes != ledger.Binned || sums.Bins() != ledger.Bins {
			return fmt.Errorf("the ledger does not balance: the binner counted %d spikes in %d bins, "+
				"and the estimator %d in %d", ledger.Binned, ledger.Bins, spikes, sums.Bins())
		}
	}
	return nil
}

// reserve claims what the session is expected to need for its units, before the sums grow to cover them.
func (s *state) reserve() error {
	// The tests and fits are given three times what the sums take, and analysisBytes whatever their size.
	const analysisFactor, analysisBytes = 4, 256 << 20
	if s.reserveWith == nil {
		return nil
	}
	need := s.session.Settings.Memory
	if s.session.Last != nil || s.session.Live { // a pipe cannot ask for more later, since it may have to wait
		need = min(need, analysisFactor*s.bytes()+analysisBytes)
	}
	return s.reserveWith(need)
}

// bytes returns about how much memory the sums take.
func (s *state) bytes() int64 {
	return s.plan.memoryOf(s.session).Sums(s.plan.Limits, len(s.covered()))
}
