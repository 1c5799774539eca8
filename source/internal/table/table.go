// Package table reads the tables that lie beside a recording, such as those of trials, of units and of sessions.
// Whether one is text, a workbook, Parquet or a NumPy matrix, it is a header and rows of text.
package table

import (
	"fmt"
	"io"
	"slices"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/internal/vocabulary"
	"kappa/source/internal/excel"
	"kappa/source/internal/lines"
	"kappa/source/internal/numpy"
	"kappa/source/internal/parquet"
	"kappa/source/internal/scan"
	"kappa/source/internal/text"
)

// Kind says how to read one kind of table.
type Kind struct {
	// IsHeader tells the header of text from the titles above it.
	IsHeader func(names []string) bool
	// Shown takes the cells of a workbook as Excel shows them, which suits dates but rounds numbers.
	Shown bool
}

// Table is an open table.
type Table struct {
	// Names is nil if there is no header. A column of row numbers may have the name "".
	Names []string
	rows
	// declared has, by name, the time units that the types of the columns give.
	declared map[string]string
}

// rows is what differs between the formats.
type rows interface {
	// Head returns the first rows, if there is no header to go by.
	Head() [][][]byte
	// Notation settles how the numbers of some columns are spelled.
	Notation(columns ...int) (*lines.Notation, error)
	// Each visits the rows once, which may lack empty fields at their end. It adds the place to an error.
	Each(visit func(fields [][]byte) error) error
	// Fault places an error at the header.
	Fault(err error) error
}

// Read opens a table for the duration of a call.
func Read(path string, kind Kind, options scan.Options, sink *scan.Sink, use func(*Table) error) error {
	probe, err := scan.NewProbe(path, false)
	if err != nil {
		return err
	}
	useText := func(input *lines.Reader) error {
		t, err := text.OpenTable(input, options, sink, kind.IsHeader)
		if err != nil {
			return err
		}
		return use(&Table{Names: t.Names, rows: t})
	}
	switch {
	case parquet.Format.Recognise(probe):
		return parquet.WithTable(path, func(t *parquet.Table) error {
			return use(&Table{Names: t.Names, rows: binary{path, t.Each}, declared: t.TimeUnits})
		})
	case numpy.Is(probe):
		return readMatrix(path, use)
	case excel.Format.Recognise(probe):
		options.Encoding = ""
		options.Decimal = "point"
		return excel.WithFirstSheet(path, kind.Shown, sink, func(name string, sheet io.Reader) error {
			return useText(lines.New(name, sheet, options, sink))
		})
	}
	return lines.WithFile(path, options, sink, useText)
}

// TimeUnit returns the unit that a column's type or name gives, or "".
func (t *Table) TimeUnit(column int) string {
	if t.Names == nil {
		return ""
	}
	if unit := t.declared[t.Names[column]]; unit != "" {
		return unit
	}
	return vocabulary.TimeUnit(t.Names[column])
}

// Find returns the column that a flag names. An error is fit for Fault.
func (t *Table) Find(flag, name string) (int, error) {
	at := slices.Index(t.Names, name)
	switch {
	case at < 0:
		return 0, fmt.Errorf("there is no column %s; %s takes one of %s",
			prose.Quote(name), flag, prose.List(t.Others()))
	case slices.Contains(t.Names[at+1:], name):
		return 0, fmt.Errorf("two columns are named %s; rename one", prose.Quote(name))
	}
	return at, nil
}

// Others lists the names of all columns but the given ones and those without a name.
func (t *Table) Others(columns ...int) (names []string) {
	for column, name := range t.Names {
		if name != "" && !slices.Contains(columns, column) {
			names = append(names, name)
		}
	}
	return names
}

// Cell returns a field, or nil if it is absent or says that it is missing.
func Cell(fields [][]byte, column int) []byte {
	if column < 0 || column >= len(fields) || scan.IsMissing(fields[column]) {
		return nil
	}
	return fields[column]
}

// binary is a table whose numbers Kappa has spelled itself.
type binary struct {
	path string
	each func(visit func(fields [][]byte) error) error
}

func (binary) Head() [][][]byte { return nil }

func (binary) Notation(...int) (*lines.Notation, error) { return &lines.Notation{}, nil }

func (b binary) Fault(err error) error { return fault.Input("%s: %w", b.path, err) }

func (b binary) Each(visit func(fields [][]byte) error) error {
	row := 0
	return b.each(func(fields [][]byte) error {
		row++
		if err := visit(fields); err != nil {
			return fault.Input("%s, row %d: %w", b.path, row, err)
		}
		return nil
	})
}

// readMatrix names the columns as IBL does in its tables: trials.intervals.npy has intervals_0 and intervals_1.
func readMatrix(path string, use func(*Table) error) error {
	var files numpy.Files
	defer files.Release()
	a, err := files.Open(path)
	if err != nil {
		return err
	}
	if len(a.Shape) != 2 || a.Shape[1] != 2 {
		return fault.Input("%s: it has the shape %v; give a matrix of two columns, or a table with a header",
			path, a.Shape)
	}
	values, err := a.Strings()
	if err != nil {
		return err
	}
	count := len(values) / 2
	each := func(visit func(fields [][]byte) error) error {
		for row := range count {
			first, second := values[2*row], values[2*row+1]
			if a.Fortran {
				first, second = values[row], values[count+row]
			}
			if err := visit([][]byte{[]byte(first), []byte(second)}); err != nil {
				return err
			}
		}
		return nil
	}
	return use(&Table{Names: []string{"intervals_0", "intervals_1"}, rows: binary{path, each}})
}
