package scan

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/prose"
	"kappa/spike"
)

const second spike.Time = 1e9

// segment is one value of a column such as trial, with the times of its first and last spike as written.
type segment struct {
	label       string
	first, last spike.Time
}

// segments follows the columns within whose values the clock may restart.
type segments struct {
	// columns names them, and trials says that their values all last equally long.
	columns string
	trials  bool
	// remedy is a sentence on how to read one alone, if that can be done.
	remedy string
	// chosen, if not empty, is the only one to be read.
	chosen  string
	list    []*segment
	byLabel map[string]*segment
	// changes counts the rows whose segment is not that of the row before.
	current *segment
	changes int64
	// shifts, if not nil, lays them end to end.
	shifts map[string]spike.Time
}

// ExpectTrials says that the segments are trials, which notes call by the given words.
func (s *Sink) ExpectTrials(place string) {
	s.segments.columns = place
	s.segments.trials = true
}

// DeclareSegment adds a trial that the file lists, so that it counts as observed even if it has no spike.
// The caller adds the file and place to an error.
func (s *Sink) DeclareSegment(label []byte) error { return s.segments.enter(string(label)) }

// InSegment takes the segment of a row. It returns the row's time on the session's clock, and whether the row is
// wanted. The caller adds the file and place to an error.
func (s *Sink) InSegment(label []byte, t spike.Time) (spike.Time, bool, error) {
	g := &s.segments
	if g.current == nil || g.current.label != string(label) {
		if err := g.enter(string(label)); err != nil {
			return 0, false, err
		}
	}
	g.current.first = min(g.current.first, t)
	g.current.last = max(g.current.last, t)
	t += g.shifts[g.current.label]
	if !t.InRange() {
		return 0, false, fmt.Errorf("the values of %s last over 126 years in all; check --time-unit", g.columns)
	}
	return t, g.chosen == "" || g.chosen == g.current.label, nil
}

func (g *segments) enter(label string) error {
	g.changes++
	g.current = g.byLabel[label]
	if g.current != nil {
		return nil
	}
	if len(g.list) == MaxEpochs {
		return fmt.Errorf("%s has over %s values, the limit; rename the column", g.columns, prose.Number(MaxEpochs))
	}
	if g.byLabel == nil {
		g.byLabel = map[string]*segment{}
	}
	g.current = &segment{label: label, first: spike.MaxTime, last: -spike.MaxTime}
	g.byLabel[label] = g.current
	g.list = append(g.list, g.current)
	return nil
}

// segmentsOverlap reports whether each segment has a clock of its own.
func (s *Sink) segmentsOverlap() bool {
	g := &s.segments
	// Numbers of trials that come again in each block overlap too, but the spikes then run on in long stretches.
	runsOn := s.disorder.unitFalls == 0 && g.changes*stepsPerFall < s.Spikes
	if len(g.list) < 2 || g.chosen != "" || g.shifts != nil || runsOn {
		return false
	}
	byStart := slices.DeleteFunc(slices.Clone(g.list), func(each *segment) bool { return each.last < each.first })
	if len(byStart) < 2 {
		return false
	}
	slices.SortFunc(byStart, func(a, b *segment) int { return cmp.Compare(a.first, b.first) })
	overlapping := 0
	end := byStart[0].last
	for _, next := range byStart[1:] {
		if next.first < end {
			overlapping++
		}
		end = max(end, next.last)
	}
	return 2*overlapping >= len(byStart)-1
}

// withSegmentsApart returns a sink that lays the segments end to end as epochs.
func (s *Sink) withSegmentsApart() *Sink {
	list := s.segments.list
	unnumbered := func(g *segment) bool { return !strings.ContainsAny(g.label, "0123456789") }
	if !slices.ContainsFunc(list, unnumbered) {
		slices.SortFunc(list, func(a, b *segment) int { return spike.CompareLabels(a.label, b.label) })
	}
	apart := &Sink{}
	apart.segments.shifts = map[string]spike.Time{}
	var end spike.Time
	for i, g := range list {
		window := windowOf(g.first, g.last)
		if s.segments.trials {
			window = windowOf(s.First, s.Last)
		}
		var shift spike.Time
		if i > 0 { // by whole seconds, so that a time as written is easily found again
			shift = (end - window.Start + second - 1) / second * second
		}
		end = min(window.Stop+shift, spike.MaxTime)
		apart.segments.shifts[g.label] = shift
		apart.Coverage.Epochs = append(apart.Coverage.Epochs, spike.Epoch{Start: window.Start + shift, Stop: new(end)})
	}
	return apart
}

// windowOf returns the time that is taken as observed around some spikes. It starts at 0 if they nearly do.
func windowOf(first, last spike.Time) spike.Interval {
	const nearly = 20
	if 0 <= first && first < last/nearly {
		first = 0
	}
	return spike.Interval{Start: first, Stop: last + 1}
}

// describeSegments says what became of the segments, and refuses a choice that matches none.
func (s *Sink) describeSegments(name string) error {
	g := &s.segments
	switch {
	case g.chosen != "":
		var labels []string
		for _, each := range g.list {
			labels = append(labels, each.label)
		}
		s.Assume("Only the rows with %s in %s are read.", prose.Quote(g.chosen), g.columns)
		_, err := Choose(name, "segment", "--variable", g.chosen, labels)
		return err
	case g.shifts != nil:
		s.Warn("The times restart for each value of %s, so its %s are laid end to end as epochs, bounded by the "+
			"first and last spike.%s", g.columns, prose.Count(len(g.list), "segment"), g.remedy)
		s.warnOfMissingTrials()
	case s.segmentsOverlap():
		s.Warn("The times restart for each value of %s, so its %s are overlaid, which makes false correlations. "+
			"Give a file in place of a pipe, or choose one with --variable.",
			g.columns, prose.Count(len(g.list), "segment"))
	case len(g.list) > 1:
		s.Warn("The times run on through the %s of %s, and the time between them counts as observed. "+
			"If it was not, give --epochs.", prose.Count(len(g.list), "value"), g.columns)
	}
	return nil
}

// warnOfMissingTrials looks for gaps in the numbers of the trials, since a trial without a spike has no row.
func (s *Sink) warnOfMissingTrials() {
	g := &s.segments
	var numbers []int
	for _, each := range g.list {
		number, err := strconv.ParseInt(each.label, 10, 32)
		if err != nil || !g.trials {
			return
		}
		numbers = append(numbers, int(number))
	}
	first, last := slices.Min(numbers), slices.Max(numbers)
	if missing := last - first + 1 - len(numbers); missing > 0 {
		s.Warn("Of the trials from %d to %d, %s no row. If they were recorded and silent, leaving them out makes "+
			"the rates too high; put the spikes on one clock, and give --epochs.", first, last, have(missing))
	}
}

func have(count int) string {
	if count == 1 {
		return "1 has"
	}
	return prose.Number(count) + " have"
}
