package parquet

import (
	"strconv"

	"github.com/parquet-go/parquet-go"

	"kappa/source/internal/scan"
)

// Table is a file of any rows, as text. It leaves out the columns of lists and structures.
type Table struct {
	Names []string
	// TimeUnits has, by name, the units that the types of the columns give.
	TimeUnits map[string]string

	path    string
	file    *parquet.File
	columns []labelColumn
}

// WithTable opens a file for the duration of a call.
func WithTable(path string, use func(*Table) error) error {
	file, err := scan.Open(path)
	if err != nil {
		return err
	}
	defer file.Release()
	t := &Table{path: path, Names: []string{}}
	t.file, err = open(file)
	if err != nil {
		return err
	}
	t.TimeUnits = declaredUnits(t.file)
	for _, column := range t.file.Root().Columns() {
		if !column.Leaf() || column.Repeated() {
			continue
		}
		spell := newLabeller(column.Type())
		if column.Type().Kind() == parquet.Boolean {
			spell = func(dst []byte, v parquet.Value) []byte { return strconv.AppendBool(dst, v.Boolean()) }
		}
		if spell != nil {
			t.Names = append(t.Names, column.Name())
			t.columns = append(t.columns, labelColumn{Column: column, spell: spell})
		}
	}
	return use(t)
}

// Each visits the rows. A null is an empty field.
func (t *Table) Each(visit func(fields [][]byte) error) error {
	if len(t.columns) == 0 {
		return nil
	}
	for _, group := range t.file.RowGroups() {
		if err := t.eachOfGroup(group, visit); err != nil {
			return err
		}
	}
	return nil
}

func (t *Table) eachOfGroup(group parquet.RowGroup, visit func(fields [][]byte) error) error {
	var readers []*column
	defer func() {
		for _, c := range readers {
			c.close()
		}
	}()
	err := guard(t.path, func() error {
		for _, c := range t.columns {
			readers = append(readers, newColumn(group, c.Column))
		}
		return nil
	})
	fields := make([][]byte, len(t.columns))
	for left := group.NumRows(); left > 0 && err == nil; left-- {
		err = guard(t.path, func() error { return t.spellRow(readers, fields) })
		if err == nil {
			err = visit(fields)
		}
	}
	return err
}

func (t *Table) spellRow(readers []*column, fields [][]byte) error {
	for c, reader := range readers {
		if err := reader.fill(); err != nil {
			return err
		}
		fields[c] = fields[c][:0]
		if value := reader.take(); !value.IsNull() {
			fields[c] = t.columns[c].spell(fields[c], value)
		}
	}
	return nil
}
