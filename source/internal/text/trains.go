package text

import (
	"math"
	"slices"
	"strconv"

	"kappa/source/internal/lines"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// A table of spikes has a few columns, the same on every line. Trains are told from it by a line of
// raggedTrain times among lines of other lengths, or else by one of longTrain times.
const raggedTrain, longTrain = 4, 8

// trains has the spike times of one unit on each line.
type trains struct {
	input    *lines.Reader
	sink     *scan.Sink
	clock    timebase.Clock
	notation *lines.Notation
	// labelled is set if each line starts with its unit.
	labelled bool
}

// trainsAreLabelled reports whether the lines start with names, or with whole numbers before fractions.
func trainsAreLabelled(s *sample) bool {
	first := s.profile(0, 0)
	ids := !first.Fractional && first.Distinct() == len(s.rows) && len(s.rows) > 1
	return first.Textual() || ids && (s.profile(1, 0).Fractional || s.profile(2, 0).Fractional)
}

// countTitles counts the first lines that hold no number, and too few fields to be the header of the next.
func countTitles(s *sample) int {
	data := slices.IndexFunc(s.rows, hasNumber)
	if data <= 0 || data > maxTitles || 2*len(s.rows[data-1]) > len(s.rows[data]) {
		return 0
	}
	return data
}

// looksLikeTrains asks that the times rise along every line.
func looksLikeTrains(whole *sample) bool {
	s := &sample{options: whole.options, rows: whole.rows[countTitles(whole):]}
	from := 0
	if trainsAreLabelled(s) {
		from = 1
	}
	shortest, longest := math.MaxInt, 0
	for _, row := range s.rows {
		var times scan.Profile
		for _, field := range row[min(from, len(row)):] {
			if scan.IsMissing(field) {
				continue
			}
			value := roughValue(field, s.options.Decimal == "point")
			if math.IsNaN(value) {
				return false
			}
			times.Add(value)
		}
		if !times.Rising() {
			return false
		}
		shortest = min(shortest, times.Count)
		longest = max(longest, times.Count)
	}
	ragged := longest >= raggedTrain && shortest < longest
	return (ragged || longest >= longTrain) && (longest > len(s.rows) || !looksWide(whole))
}

func newTrains(s *sample) (_ layout, err error) {
	s.takeTitles(countTitles(s))
	t := &trains{input: s.input, sink: s.sink, labelled: trainsAreLabelled(s)}
	if t.labelled {
		s.sink.Assume("Each line holds the label of one unit and then its spike times.")
	} else {
		s.sink.Assume("Each line holds the spike times of one unit. Those that are not blank are numbered from 1.")
	}
	t.clock, err = s.sink.Clock(s.input.Name, s.options, "")
	if err != nil {
		return nil, err
	}
	t.notation, err = s.notation(func(column int) bool { return column > 0 || !t.labelled })
	return t, err
}

func (t *trains) deliver(l lines.Line, fields [][]byte) error {
	label := strconv.Itoa(len(t.sink.Units) + 1)
	if t.labelled && len(fields) > 0 {
		label = string(t.notation.Label(fields[0]))
		fields = fields[1:]
	}
	unit, err := t.sink.NewUnit(spike.Unit{Label: label})
	if err != nil {
		return t.input.Fault(l, err)
	}
	return deliverTimes(t.input, l, fields, unit, t.clock, t.notation, t.sink)
}

// deliverTimes takes the fields of a line as spikes of one unit, but for those that pad it.
func deliverTimes(
	input *lines.Reader, l lines.Line, fields [][]byte, unit uint32,
	clock timebase.Clock, notation *lines.Notation, sink *scan.Sink,
) error {
	for _, field := range slices.DeleteFunc(fields, scan.IsMissing) {
		moment, err := clock.Parse(notation.Plain(field))
		if err != nil {
			return input.BadTime(l, field, err)
		}
		if err := sink.Spike(moment, unit); err != nil {
			return err
		}
	}
	return nil
}
