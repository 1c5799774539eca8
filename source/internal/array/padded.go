package array

import (
	"math"
	"strconv"

	"kappa/internal/fault"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// Matrix is an array of two dimensions that can be read more than once.
type Matrix struct {
	Name          string
	Rows, Columns int64
	// ByColumn is set if the elements are stored column after column.
	ByColumn bool
	Open     func() (*Vector, error)
}

// Padded is a matrix with the spike times of one unit in each row or column, filled up to one length.
type Padded struct {
	Matrix
	inRows bool
	// Padding is "NaN", "0", or "" if all trains have the same length.
	Padding string
}

// line follows the values of one row or column.
type line struct {
	latest       float64
	begun, ended bool
}

// reading is the hypothesis that the units lie in the rows, or else in the columns.
type reading struct {
	lines   []line
	padding string
	refuted bool
}

func newReading(units, length int64) *reading {
	// Two values rise too easily: they may be the unit and the time of one spike.
	if units > spike.MaxUnits || length <= 2 {
		return &reading{refuted: true}
	}
	return &reading{lines: make([]line, units)}
}

// add asks that each line rises up to its padding, and holds only padding from there on.
func (r *reading) add(at int64, value float64) {
	if r.refuted {
		return
	}
	l := &r.lines[at]
	switch {
	case math.IsNaN(value):
		r.pad(l, "NaN")
	case value == 0 && l.begun && l.latest >= 0:
		r.pad(l, "0")
	case l.ended || l.begun && value < l.latest:
		r.refuted = true
	default:
		l.latest = value
		l.begun = true
	}
}

func (r *reading) pad(l *line, padding string) {
	r.refuted = r.padding != "" && r.padding != padding
	r.padding = padding
	l.ended = true
}

// position returns the row and the column of the n-th stored element.
func (m Matrix) position(n int64) (row, column int64) {
	if m.ByColumn {
		return n % m.Rows, n / m.Rows
	}
	return n / m.Columns, n % m.Columns
}

// AsTrains returns nil unless the values rise along every row or every column. If both do, the shorter side is
// taken for the units.
func (m Matrix) AsTrains() (*Padded, error) {
	values, err := m.Open()
	if err != nil {
		return nil, err
	}
	rows, columns := newReading(m.Rows, m.Columns), newReading(m.Columns, m.Rows)
	for n := range values.Length {
		value, err := values.Next()
		if err != nil {
			return nil, err
		}
		row, column := m.position(n)
		rows.add(row, value.Float())
		columns.add(column, value.Float())
		if rows.refuted && columns.refuted {
			return nil, nil
		}
	}
	// Without NaN, many short lines are more likely a list of spikes than trains.
	rows.refuted = rows.refuted || rows.padding != "NaN" && m.Rows > m.Columns
	columns.refuted = columns.refuted || columns.padding != "NaN" && m.Columns > m.Rows
	switch {
	case !rows.refuted && (columns.refuted || m.Rows <= m.Columns):
		return &Padded{m, true, rows.padding}, nil
	case !columns.refuted:
		return &Padded{m, false, columns.padding}, nil
	}
	return nil, nil
}

// Deliver numbers the units from `first`.
func (p *Padded) Deliver(first int64, clock timebase.Clock, sink *scan.Sink) error {
	side, units := "column", p.Columns
	if p.inRows {
		side, units = "row", p.Rows
	}
	sink.Assume("Each %s of the matrix holds the spike times of one unit, and they are numbered from %d.", side, first)
	if p.Padding == "0" {
		sink.Warn("The matrix is padded with zeros, so no 0 in it counts as a spike. Pad it with NaN instead.")
	}
	for u := range units {
		if _, err := sink.NewUnit(spike.Unit{Label: strconv.FormatInt(first+u, 10)}); err != nil {
			return fault.Input("%s: %w", p.Name, err)
		}
	}
	times, err := p.Open()
	if err != nil {
		return err
	}
	times.Name = p.Name
	times.warnIfSingle(sink)
	for n := range times.Length {
		if err := p.deliverNext(times, n, clock, sink); err != nil {
			return err
		}
	}
	return nil
}

func (p *Padded) deliverNext(times *Vector, n int64, clock timebase.Clock, sink *scan.Sink) error {
	value, err := times.Next()
	if err != nil || math.IsNaN(value.Float()) || p.Padding == "0" && value.Float() == 0 {
		return err
	}
	t, err := value.Time(clock)
	if err != nil {
		return times.Fault("the time %v %w", value, err)
	}
	row, column := p.position(n)
	if p.inRows {
		return sink.Spike(t, uint32(row))
	}
	return sink.Spike(t, uint32(column))
}
