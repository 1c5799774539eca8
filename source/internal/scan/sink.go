// Package scan is what a file format needs to hand over its spikes.
//
// A format is a [Func]: it reads a whole file in stored order and reports to a
// [Sink]. Ordering, batching and limits are the business of package source.
package scan

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"kappa/internal/prose"
	"kappa/internal/spikefile"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

const (
	maxLabelBytes = 256
	// blockSpikes is how many spikes are passed on at once.
	blockSpikes = 1 << 13
)

var errNoUnit = errors.New("the unit is missing; give every spike a unit")

// SinglePrecision is the warning for times stored as float32.
const SinglePrecision = "The times are stored with only 7 significant digits, " +
	"so spikes near a bin edge may fall on either side of it."

// Func reads the recording at path. It must give the same result every time.
type Func func(path string, options Options, sink *Sink) error

// Options holds what a file may not say. Zero values mean "not given".
type Options struct {
	SampleRate             float64
	TimeUnit               string
	UnitColumn, TimeColumn string
	Variable               string
	Intervals, Condition   string
	Bin                    time.Duration
	Decimal, Encoding      string
	// EpochColumns names the start of a table of trials, and its stop or duration after a comma.
	EpochColumns string
	// ByGroup says that each group of units will be analysed apart.
	ByGroup bool
}

// Sink receives the content of one recording.
type Sink struct {
	// Emit is passed the spikes in blocks. A format returns its error unchanged.
	Emit func(times []spike.Time, units []uint32) error

	Units                 []spike.Unit
	Assumptions, Warnings []string
	Coverage              spike.Coverage
	Resolution            spike.Time
	// Spikes counts the spikes so far, which lie in [First, Last].
	Spikes      int64
	First, Last spike.Time
	Unsorted    bool
	// Late counts spikes that the file marks as late, and Filtered those that cannot be used. Neither are emitted.
	Late, Filtered int64

	// Excerpted, if not nil, runs from the first to the last spike of a recording that this is a selection from.
	Excerpted *spike.Interval
	// Textual is set once some text has been read.
	Textual bool

	indices     map[string]uint32
	description *spikefile.Description
	// times and units have not been emitted yet.
	times []spike.Time
	units []uint32
	// trains is by unit, and previous is the time of the spike before, in any unit.
	trains   []train
	previous spike.Time
	disorder disorder
	segments segments
	others   others

	// clocked is set once a time unit is settled. For sample numbers, sampleRange is how long 32 bits of them
	// last, and any other unit is named by otherUnit.
	clocked     bool
	sampleRange spike.Time
	otherUnit   string
	// guessedSeconds and fractional let Finish doubt the time unit.
	guessedSeconds, fractional bool
}

// Assume records how the file was interpreted, once.
func (s *Sink) Assume(format string, args ...any) {
	s.Assumptions = addOnce(s.Assumptions, fmt.Sprintf(format, args...))
}

// Warn records something that looks wrong, once.
func (s *Sink) Warn(format string, args ...any) {
	s.Warnings = addOnce(s.Warnings, fmt.Sprintf(format, args...))
}

func addOnce(notes []string, note string) []string {
	if slices.Contains(notes, note) {
		return notes
	}
	return append(notes, note)
}

// IsMissing reports whether a field is empty, or says so.
func IsMissing(field []byte) bool {
	switch string(field) {
	case "", "NaN", "nan", "NAN", "NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null":
		return true
	}
	return false
}

// Text reads a name that ends at a NUL.
func Text(field []byte) string {
	text, _, _ := bytes.Cut(field, []byte{0})
	return strings.ToValidUTF8(strings.TrimSpace(string(text)), "?")
}

// NewUnit adds a unit that must not be there yet. The caller adds the file and place to an error.
func (s *Sink) NewUnit(unit spike.Unit) (uint32, error) {
	known := len(s.Units)
	index, err := s.Unit([]byte(unit.Label))
	if err != nil {
		return 0, err
	}
	if int(index) < known {
		return 0, fmt.Errorf("two units are named %s; rename one", prose.Quote(unit.Label))
	}
	unit.Label = s.Units[index].Label
	unit.Spikes = 0
	s.Units[index] = unit
	return index, nil
}

// Unit returns the index of the unit with this label, adding it if it is new.
// The caller adds the file and place to an error.
func (s *Sink) Unit(label []byte) (uint32, error) {
	if index, known := s.indices[string(label)]; known {
		return index, nil
	}
	written := string(label)
	switch {
	case IsMissing(label):
		return 0, errNoUnit
	case s.description != nil:
		return 0, fmt.Errorf("the unit %s is not in the file's description; write the file again", prose.Quote(written))
	case !utf8.ValidString(written):
		return 0, fmt.Errorf("the unit %s is not UTF-8; save the file as UTF-8", prose.Quote(written))
	case len(written) > maxLabelBytes:
		return 0, fmt.Errorf("the unit %s is longer than %d bytes; check --unit-column",
			prose.Quote(written), maxLabelBytes)
	}
	if s.indices == nil {
		s.indices = map[string]uint32{}
	}
	name := string(PlainID(label))
	index, known := s.indices[name]
	if !known {
		if len(s.Units) == spike.MaxUnits {
			return 0, fmt.Errorf("there are more than %s units, the limit; check --unit-column, or split the recording",
				prose.Number(spike.MaxUnits))
		}
		index = uint32(len(s.Units))
		s.Units = append(s.Units, spike.Unit{Label: name})
	}
	s.indices[name], s.indices[written] = index, index
	return index, nil
}

// PlainID spells a whole number without a fraction, since MATLAB and NumPy write the id 3 as 3.0 or 3.000000e+00.
func PlainID(label []byte) []byte {
	if !bytes.ContainsRune(label, '.') {
		return label
	}
	id, exact, err := timebase.Decimal(label, 0)
	if err != nil || !exact {
		return label
	}
	return strconv.AppendInt(nil, id, 10)
}

// Announce adds a unit whose label Kappa wrote itself, and which is therefore taken as it is.
func (s *Sink) Announce(unit spike.Unit) (uint32, error) {
	if _, known := s.indices[unit.Label]; known || len(s.Units) == spike.MaxUnits {
		return 0, fmt.Errorf("the unit %s comes twice, or is one too many", prose.Quote(unit.Label))
	}
	if s.indices == nil {
		s.indices = map[string]uint32{}
	}
	s.indices[unit.Label] = uint32(len(s.Units))
	s.Units = append(s.Units, unit)
	return s.indices[unit.Label], nil
}

// Announced returns the index of a unit that has been added.
func (s *Sink) Announced(label string) (index uint32, known bool) {
	index, known = s.indices[label]
	return index, known
}

// Spike records one spike.
func (s *Sink) Spike(t spike.Time, unit uint32) error {
	n := len(s.times)
	s.times = append(s.times, t)
	s.units = append(s.units, unit)
	s.tally(s.times[n:], s.units[n:])
	if len(s.times) < blockSpikes {
		return nil
	}
	return s.flush()
}

// PassOver takes the time of a spike that is not chosen. It shows all the same that the recording ran then.
func (s *Sink) PassOver(t spike.Time) {
	if s.Excerpted == nil {
		s.Excerpted = &spike.Interval{Start: t, Stop: t}
	}
	s.Excerpted.Start = min(s.Excerpted.Start, t)
	s.Excerpted.Stop = max(s.Excerpted.Stop, t)
}

// Block records many spikes, at a fraction of the cost of a call for each.
func (s *Sink) Block(times []spike.Time, units []uint32) error {
	for len(times) > 0 {
		n := min(len(times), blockSpikes-len(s.times))
		s.tally(times[:n], units[:n])
		s.times = append(s.times, times[:n]...)
		s.units = append(s.units, units[:n]...)
		times, units = times[n:], units[n:]
		if len(s.times) < blockSpikes {
			break
		}
		if err := s.flush(); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sink) flush() error {
	if len(s.times) == 0 {
		return nil
	}
	times, units := s.times, s.units
	s.times, s.units = times[:0], units[:0]
	return s.Emit(times, units)
}

// tally counts some spikes, and follows their order.
func (s *Sink) tally(times []spike.Time, units []uint32) {
	if s.Spikes == 0 {
		s.First, s.Last, s.previous = times[0], times[0], times[0]
	}
	for len(s.trains) < len(s.Units) {
		s.trains = append(s.trains, train{latest: math.MaxInt64}) // the first spike is behind that
	}
	last, previous, trains, known := s.Last, s.previous, s.trains, s.Units
	for i, t := range times {
		if t < previous {
			s.disorder.fileFalls++
			s.Unsorted = true
			s.First = min(s.First, t)
		}
		previous = t
		last = max(last, t)
		unit := units[i]
		own := &trains[unit]
		if t >= own.latest {
			own.latest = t
		} else {
			s.noteBehind(t, unit)
		}
		own.previous = t
		known[unit].Spikes++
	}
	s.Last, s.previous = last, previous
	s.Spikes += int64(len(times))
	if s.guessedSeconds && !s.fractional {
		s.fractional = slices.ContainsFunc(times, func(t spike.Time) bool { return t%second != 0 })
	}
}
