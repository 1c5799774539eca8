package scan

import (
	"slices"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
)

const (
	hour = 3600 * second
	day  = 24 * hour

	// Milliseconds read as seconds turn the usual 1 to 20 Hz into less than slowRate, and the opposite slip
	// turns them into more than fastRate, which no neuron keeps up.
	slowRate, fastRate = 0.03, 1000
	// leastForRate is the fewest spikes a unit, on average, by which rates are judged too fast.
	leastForRate = 20
)

// Again returns nil if the file was read rightly. Otherwise it returns a sink in which to read it once more:
// with its segments end to end if they overlap, or with the columns in which its ids restart joined to them.
func (s *Sink) Again() *Sink {
	if s.segmentsOverlap() {
		return s.withSegmentsApart()
	}
	joined := s.others.toJoin()
	if joined == nil || s.description != nil {
		return nil
	}
	again := &Sink{Coverage: s.Coverage}
	again.segments.shifts = s.segments.shifts
	again.others.joined = joined
	return again
}

// Finish passes on the last spikes, and judges the recording as a whole.
func (s *Sink) Finish(name string, options Options) error {
	if err := s.flush(); err != nil {
		return err
	}
	if err := s.describeSegments(name); err != nil {
		return err
	}
	if err := s.checkDescribed(name); err != nil {
		return err
	}
	if s.Spikes == 0 {
		return fault.Input("%s: there are no spikes in it; check that it is the right file and was written to the end",
			name)
	}
	if err := s.checkLabels(name); err != nil {
		return err
	}
	s.describeOthers()
	s.checkOptionsWereUsed(options)
	if s.segmentsOverlap() {
		return s.checkTimeUnit(name)
	}
	if wrapped := s.checkWrap(); wrapped {
		return nil
	}
	s.checkRestarts()
	return s.checkTimeUnit(name)
}

func (s *Sink) checkLabels(name string) error {
	summaries := []string{"total", "sum", "mean", "average"}
	var labels []string
	for _, unit := range s.Units {
		if s.description == nil && unit.Spikes == 1 && slices.Contains(summaries, strings.ToLower(unit.Label)) {
			return fault.Input("%s: the unit %q has one row, which looks like a spreadsheet's summary; "+
				"delete that row, or rename the unit", name, unit.Label)
		}
		labels = append(labels, unit.Label)
	}
	if alike := prose.Lookalikes(labels); alike != "" {
		s.Warn("Some labels are nearly the same, and are separate units: %s. If they are one, spell them alike.", alike)
	}
	return nil
}

func (s *Sink) checkOptionsWereUsed(options Options) {
	if options.SampleRate != 0 && s.otherUnit != "" && s.sampleRange == 0 {
		s.Warn("--sample-rate has no effect, since the times are %s. If they are sample numbers, "+
			"add --time-unit samples.", s.otherUnit)
	}
	if options.TimeUnit != "" && !s.clocked {
		s.Warn("--time-unit has no effect, since this format fixes the unit of its times.")
	}
	if options.Decimal+options.Encoding != "" && !s.Textual {
		s.Warn("--decimal and --encoding have no effect on the spikes, which are not stored as text.")
	}
}

// checkTimeUnit doubts spans and rates that another unit would explain.
func (s *Sink) checkTimeUnit(name string) error {
	span := s.Last - s.First
	days := float64(span) / float64(day)
	active := 0
	for _, unit := range s.Units {
		if unit.Spikes > 0 {
			active++
		}
	}
	perUnit := float64(s.Spikes) / float64(active)
	rate := perUnit / span.Seconds()
	wholeSeconds := s.guessedSeconds && !s.fractional
	switch {
	case wholeSeconds && span > day:
		return fault.Input("%s: the times are all whole numbers, and as seconds they would span %.4g days; "+
			"give their unit with --time-unit (and --sample-rate for samples)", name, days)
	case wholeSeconds:
		s.Warn("The times are all whole numbers and were read as seconds. If they are not, pass --time-unit.")
	case span > 2*day:
		s.Warn("The spikes span %.4g days, from %v to %v, and all of it counts as observed. If that is wrong, "+
			"check --time-unit or look for a stray time; --start and --stop narrow the span.", days, s.First, s.Last)
	case span > hour && rate < slowRate:
		s.Warn("The times may be in another unit: they span %.3g hours, and the mean rate is only %.2g Hz. "+
			"If so, pass --time-unit, such as --time-unit ms.", float64(span)/float64(hour), rate)
	case span > 0 && perUnit >= leastForRate && rate > fastRate:
		s.Warn("The times may be in another unit: they span only %v, and the mean rate is %.0f Hz. "+
			"If so, pass --time-unit, or check --sample-rate.", span, rate)
	}
	return nil
}
