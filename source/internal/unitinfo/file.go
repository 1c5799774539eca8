package unitinfo

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/scan"
	"kappa/source/internal/table"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

const (
	// labelColumns lists the names of the column that has the units' labels, the preferred one first.
	labelColumns = "unit unitid clusterid cluster neuron cell id label"
	// maxCells is far above the largest table of units, which has 20,000 rows of 100 columns.
	maxCells = 1 << 23
)

// File is a table of units that has been read whole.
type File struct {
	// Labels has that of each row, and Columns the other columns by name.
	Labels  []string
	Columns map[string][]string
	// Blank is set if it lacks even a header.
	Blank bool
}

// Load reads a table with a row for each unit. A check, if not nil, may refuse a label.
func Load(path string, check func(label string) error, options scan.Options, sink *scan.Sink) (File, error) {
	f := File{Columns: map[string][]string{}}
	isHeader := func(names []string) bool { return len(names) > 1 && labelColumn(names) >= 0 }
	err := table.Read(path, table.Kind{IsHeader: isHeader}, options, sink, func(t *table.Table) error {
		switch {
		case t.Names == nil && len(t.Head()) == 0:
			f.Blank = true
			return nil
		case !isHeader(t.Names):
			return t.Fault(errors.New("found no header; name a column unit or cluster_id, " +
				"and others name, channel, group, depth_um, region or quality"))
		}
		return f.load(t, check)
	})
	return f, err
}

func labelColumn(names []string) int {
	found := Table{Names: names}.matching(labelColumns)
	if found == nil {
		return -1
	}
	return slices.Index(names, found[0])
}

func (f *File) load(t *table.Table, check func(label string) error) error {
	key := labelColumn(t.Names)
	var depths []int
	for _, name := range (Table{Names: t.Names}).matching(depthColumns) {
		depths = append(depths, slices.Index(t.Names, name))
	}
	notation, err := t.Notation(depths...)
	if err != nil {
		return err
	}
	seen := map[string]bool{}
	return t.Each(func(fields [][]byte) error {
		label := string(scan.PlainID(notation.Label(table.Cell(fields, key))))
		switch {
		case label == "":
			return errors.New("the unit is missing; give every row a unit")
		case seen[label]:
			return fmt.Errorf("the unit %s has a row already; keep one", prose.Quote(label))
		case len(f.Labels)*len(t.Names) > maxCells:
			return fmt.Errorf("there are over %s cells, the limit; list only the recording's units",
				prose.Number(maxCells))
		case check != nil && check(label) != nil:
			return check(label)
		}
		seen[label] = true
		f.Labels = append(f.Labels, label)
		for column, name := range t.Names {
			// Of two columns with one name, the first counts.
			if column == key || len(f.Columns[name]) == len(f.Labels) {
				continue
			}
			field := table.Cell(fields, column)
			value := scan.PlainID(notation.Label(field))
			if field != nil && slices.Contains(depths, column) && timebase.IsNumber(notation.Plain(field)) {
				value = notation.Plain(field)
			}
			f.Columns[name] = append(f.Columns[name], string(value))
		}
		return nil
	})
}

// Read returns, by label, the units of a table that the user has written. It is stricter than a sorter's files are
// read, since every cell of it was meant.
func Read(path string, options scan.Options, sink *scan.Sink) (map[string]spike.Unit, error) {
	f, err := Load(path, nil, options, sink)
	if err != nil {
		return nil, err
	}
	if len(f.Labels) == 0 {
		return nil, fault.Input("%s: there are no units in it; write a header such as unit,channel,region "+
			"and a row for each", path)
	}
	t := Of("the table", f.Columns)
	if err := f.check(path, t, sink); err != nil {
		return nil, err
	}
	units := make([]spike.Unit, len(f.Labels))
	for row, label := range f.Labels {
		units[row].Label = label
	}
	Grade(units, sink, t)
	t.Describe(units, sink)
	byLabel := map[string]spike.Unit{}
	for _, unit := range units {
		byLabel[unit.Label] = unit
	}
	return byLabel, nil
}

func (f File) check(path string, t Table, sink *scan.Sink) error {
	wanted := qualityColumns
	for _, p := range properties {
		wanted += " " + p.columns
	}
	known := t.matching(wanted)
	if known == nil {
		return fault.Input("%s: none of the columns %s is one that Kappa knows; "+
			"name them name, channel, group, depth_um, region or quality", path, prose.List(t.Names))
	}
	isKnownName := func(name string) bool { return name == "" || slices.Contains(known, name) }
	if unused := slices.DeleteFunc(slices.Clone(t.Names), isKnownName); len(unused) > 0 {
		sink.Assume("These columns are not used: %s.", prose.List(unused))
	}
	for _, name := range t.matching(depthColumns) {
		for row, depth := range f.Columns[name] {
			_, err := strconv.ParseFloat(depth, 64)
			if isKnown(depth) && (err != nil || !timebase.IsNumber([]byte(depth))) {
				return fault.Input("%s, unit %s: the depth %s is not a number; give it in micrometres, "+
					"or leave it empty", path, f.Labels[row], prose.Quote(depth))
			}
		}
	}
	return nil
}
