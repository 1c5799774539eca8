package scan

import (
	"slices"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/internal/vocabulary"
	"kappa/spike"
)

// joint parts the values of columns that make one label together, as in 12:1.
const joint = ':'

// Rows delivers the rows of a table that has one spike in each.
type Rows struct {
	Columns
	sink  *Sink
	label []byte
}

// simulatorColumns are the names of the unit and the time in tables of simulators, which count milliseconds.
var simulatorColumns = map[[2]string]string{{"senders", "times"}: "NEST", {"node_ids", "timestamps"}: "SONATA"}

// NewRows records the choice of columns, and watches the others for what they say of the units.
func (s *Sink) NewRows(place string, names []string, c Columns, options Options) (*Rows, error) {
	simulator := simulatorColumns[[2]string{names[c.Unit], names[c.Time]}]
	if simulator != "" && options.TimeUnit == "" && options.SampleRate == 0 {
		c.TimeUnit = "ms"
		s.Warn("The columns are named as %s names them, so the times are taken to be its milliseconds. "+
			"Confirm or change that with --time-unit.", simulator)
	}
	c.Units = slices.Concat(s.others.joined, c.Units)
	s.Assume("Units are in %s and times in column %s.", nameColumns(names, c.Units), prose.Quote(names[c.Time]))
	s.watchOthers(names, c, options)
	if options.Variable != "" && len(c.Segments) == 0 {
		return nil, fault.Input("%s: it has no column such as segment or trial, "+
			"so there is nothing for --variable or --well to choose; --units chooses units", place)
	}
	s.segments.columns = nameColumns(names, c.Segments)
	s.segments.chosen = options.Variable
	s.segments.remedy = " --variable reads one alone."
	isTrial := func(column int) bool { return vocabulary.RoleOf(names[column]) == vocabulary.Trial }
	s.segments.trials = slices.ContainsFunc(c.Segments, isTrial)
	return &Rows{Columns: c, sink: s}, nil
}

func nameColumns(names []string, chosen []int) string {
	var list []string
	for _, i := range chosen {
		list = append(list, prose.Quote(names[i]))
	}
	if len(list) == 1 {
		return "column " + list[0]
	}
	return "columns " + strings.Join(list, " and ")
}

// Labelling lists the columns whose text Place needs.
func (r *Rows) Labelling() []int { return slices.Concat(r.Units, r.Segments) }

// Place takes the time of a row and its fields by column. It returns the row's spike, and whether it is wanted.
// The caller adds the file and place to an error.
func (r *Rows) Place(t spike.Time, fields [][]byte) (_ spike.Time, unit uint32, wanted bool, err error) {
	if len(r.Segments) > 0 {
		t, wanted, err = r.sink.InSegment(r.join(fields, r.Segments), t)
		if err != nil || !wanted {
			return 0, 0, false, err
		}
	}
	unit, err = r.unitOf(fields)
	if err != nil {
		return 0, 0, false, err
	}
	r.sink.others.add(t, unit, fields)
	return t, unit, true, nil
}

// Watched lists the other columns whose text Place takes, if it is given. The list shrinks as rows are read.
func (r *Rows) Watched() []int { return r.sink.others.watched }

func (r *Rows) unitOf(fields [][]byte) (uint32, error) {
	if len(r.Units) == 1 {
		return r.sink.Unit(fields[r.Unit])
	}
	// A column that was joined unasked may be empty, as a region often is.
	for _, i := range r.Units[len(r.sink.others.joined):] {
		if IsMissing(fields[i]) {
			return 0, errNoUnit
		}
	}
	return r.sink.Unit(r.join(fields, r.Units))
}

func (r *Rows) join(fields [][]byte, columns []int) []byte {
	r.label = r.label[:0]
	for n, i := range columns {
		if n > 0 {
			r.label = append(r.label, joint)
		}
		r.label = append(r.label, PlainID(fields[i])...)
	}
	return r.label
}
