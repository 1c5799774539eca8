// Package parquet reads a Parquet table with one spike in each row.
package parquet

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"

	"kappa/internal/fault"
	"kappa/internal/spikefile"
	"kappa/source/internal/scan"
)

// Format is a flat table.
var Format = scan.Format{
	Names:     []string{"parquet"},
	Title:     "Parquet",
	Recognise: scan.Magic("PAR1"),
	Scan:      scan.Whole(read),
	Variables: true,
	Columns:   true,
}

const batchRows = 4096

func guard(path string, call func() error) error { return scan.Guard(path, "Parquet", call) }

func open(file *scan.File) (table *parquet.File, err error) {
	err = guard(file.Path, func() (err error) {
		table, err = parquet.OpenFile(file, file.Size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
		return err
	})
	return table, err
}

func read(file *scan.File, options scan.Options, sink *scan.Sink) error {
	table, err := open(file)
	if err != nil {
		return err
	}
	if text, described := table.Lookup(spikefile.Key); described {
		if err := sink.Describe(file.Path, []byte(text)); err != nil {
			return err
		}
	}
	r, err := newReader(file.Path, table, options, sink)
	if err != nil {
		return err
	}
	for _, group := range table.RowGroups() {
		if err := r.readGroup(group); err != nil {
			return err
		}
	}
	return nil
}

type reader struct {
	*scan.Rows
	path    string
	sink    *scan.Sink
	time    *parquet.Column
	convert converter
	labels  []labelColumn
	// fields has, by column, the text of the labels in the current row.
	fields [][]byte
	row    int64
}

// labelColumn holds units, segments, or what may describe the units.
type labelColumn struct {
	*parquet.Column
	position int
	spell    labeller
	// optional is set for a column that is read only for as long as it is watched.
	optional bool
}

func newReader(path string, table *parquet.File, options scan.Options, sink *scan.Sink) (*reader, error) {
	columns := table.Root().Columns()
	var names []string
	for _, column := range columns {
		names = append(names, column.Name())
	}
	chosen, err := scan.FindColumns(names, options)
	if err != nil {
		return nil, fault.Input("%s: %w", path, err)
	}
	r := &reader{path: path, sink: sink, time: columns[chosen.Time], fields: make([][]byte, len(columns))}
	r.Rows, err = sink.NewRows(path, names, chosen, options)
	if err != nil {
		return nil, err
	}
	for _, c := range append(r.Labelling(), r.Time) {
		if !columns[c].Leaf() || columns[c].Repeated() {
			return nil, fault.Input("%s: column %q holds lists or structures; write one spike a row", path, names[c])
		}
	}
	for _, c := range r.Labelling() {
		spell := newLabeller(columns[c].Type())
		if spell == nil {
			return nil, fault.Input("%s: column %q has the type %s; store units and segments as integers or strings",
				path, names[c], columns[c].Type())
		}
		r.labels = append(r.labels, labelColumn{Column: columns[c], position: c, spell: spell})
	}
	for _, c := range r.Watched() {
		if !columns[c].Leaf() || columns[c].Repeated() || slices.Contains(r.Labelling(), c) {
			continue
		}
		if spell := newLabeller(columns[c].Type()); spell != nil {
			r.labels = append(r.labels, labelColumn{Column: columns[c], position: c, spell: spell, optional: true})
		}
	}
	clock, err := sink.Clock(path, options, cmp.Or(declaredUnits(table)[r.time.Name()], r.TimeUnit))
	if err != nil {
		return nil, err
	}
	r.convert = newConverter(r.time.Type(), clock)
	if r.convert == nil {
		return nil, fault.Input("%s: column %q has the type %s; store times as numbers",
			path, r.time.Name(), r.time.Type())
	}
	if r.time.Type().Kind() == parquet.Float {
		sink.Warn(scan.SinglePrecision)
	}
	return r, nil
}

func (r *reader) readGroup(group parquet.RowGroup) error {
	// The times come first, and then the labels.
	var columns []*column
	defer func() {
		for _, c := range columns {
			c.close()
		}
	}()
	err := guard(r.path, func() error {
		columns = append(columns, newColumn(group, r.time))
		for _, label := range r.labels {
			columns = append(columns, newColumn(group, label.Column))
		}
		return nil
	})
	for left := group.NumRows(); left > 0 && err == nil; left-- {
		err = r.readRow(columns)
	}
	return err
}

func (r *reader) readRow(columns []*column) error {
	r.row++
	isIdle := func(l int) bool {
		return l >= 0 && r.labels[l].optional && !slices.Contains(r.Watched(), r.labels[l].position)
	}
	for at, c := range columns {
		if len(c.ready) > 0 || isIdle(at-1) {
			continue
		}
		if err := guard(r.path, c.fill); err != nil {
			return err
		}
	}
	moment := columns[0].take()
	null := moment.IsNull()
	for l, label := range r.labels {
		if isIdle(l) {
			continue
		}
		value := columns[1+l].take()
		text := r.fields[label.position][:0]
		if !value.IsNull() {
			text = label.spell(text, value)
		}
		r.fields[label.position] = text
		null = null || value.IsNull() && l < len(r.Units)
	}
	if null {
		return fault.Input("%s, row %d: the unit or the time is null; remove such rows", r.path, r.row)
	}
	t, err := r.convert(moment)
	if err != nil {
		return fault.Input("%s, row %d: the time %q %w", r.path, r.row, moment.String(), err)
	}
	t, unit, wanted, err := r.Place(t, r.fields)
	switch {
	case err != nil:
		return fault.Input("%s, row %d: %w", r.path, r.row, err)
	case !wanted:
		return nil
	}
	return r.sink.Spike(t, unit)
}

// column reads one column of a row group. Its pages need not line up with another's.
type column struct {
	values        parquet.ColumnChunkValueReader
	buffer, ready []parquet.Value
}

func newColumn(group parquet.RowGroup, of *parquet.Column) *column {
	return &column{
		values: parquet.NewColumnChunkValueReader(group.ColumnChunks()[of.Index()]),
		buffer: make([]parquet.Value, batchRows),
	}
}

func (c *column) fill() error {
	if len(c.ready) > 0 {
		return nil
	}
	n, err := c.values.ReadValues(c.buffer)
	c.ready = c.buffer[:n]
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if n == 0 {
		return errors.New("a column ends early")
	}
	return nil
}

func (c *column) take() parquet.Value {
	value := c.ready[0]
	c.ready = c.ready[1:]
	return value
}

func (c *column) close() { _ = c.values.Close() }
