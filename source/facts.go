package source

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/internal/vocabulary"
	"kappa/source/internal/scan"
	"kappa/source/internal/table"
)

// The limits of a table of facts.
const maxFactRows, maxFactColumns, maxFactBytes = 100_000, 200, 4096

// The columns by which a row of [Facts] may name its sessions.
const (
	// BySession is the name of a session.
	BySession = "session"
	// BySource is the path or name of a recording, and ByGroup a well, shank or region of it.
	BySource = "source"
	ByGroup  = "group"
)

var factKeys = map[string][]string{
	BySession: {"session", "session name", "session id"},
	BySource:  {"source", "file", "file name", "filename", "path", "folder", "recording"},
	ByGroup:   {"group", "well", "shank", "region"},
}

// Facts is what a user knows of the sessions of a study, such as their animal, day and treatment.
type Facts struct {
	// Names are those of the facts, and each row has a value for each, which is "" if it is not known.
	Names []string
	Rows  []FactRow
	// Warnings says what looks wrong with the file.
	Warnings []string
}

// FactRow describes the sessions that match all of its keys.
type FactRow struct {
	// Keys has [BySession], or else [BySource], [ByGroup] or both.
	Keys   map[string]string
	Values []string
}

// ReadFacts reads a table with a row for each session. Every value is kept as text, so 01 and 1 differ.
// Of the options it honours Encoding, and ByGroup, without which a column such as group is a fact.
func ReadFacts(path string, options Options) (*Facts, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	facts := &Facts{}
	sink := &scan.Sink{}
	isHeader := func(names []string) bool { return len(names) > 1 && len(findKeys(names, options.ByGroup)) > 0 }
	err := table.Read(path, table.Kind{IsHeader: isHeader, Shown: true}, options.forScan(), sink,
		func(t *table.Table) error {
			if !isHeader(t.Names) {
				return t.Fault(errors.New("found no header; name one column session or file, or well with --each, " +
					"and the others as you like"))
			}
			return facts.read(t, findKeys(t.Names, options.ByGroup))
		})
	if err == nil && len(facts.Rows) == 0 {
		err = fault.Input("%s: there are no sessions in it; write a row for each", path)
	}
	facts.Warnings = slices.Concat(sink.Warnings, facts.lookalikes())
	return facts, err
}

// findKeys returns the column of each key that a header has.
func findKeys(names []string, byGroup bool) map[string]int {
	keys := map[string]int{}
	for key, spellings := range factKeys {
		for _, spelling := range slices.Backward(spellings) {
			isSpelled := func(name string) bool { return strings.Join(vocabulary.Words(name), " ") == spelling }
			if at := slices.IndexFunc(names, isSpelled); at >= 0 && (byGroup || key != ByGroup) {
				keys[key] = at
			}
		}
	}
	// Beside a column of files, a session is rather the number of a day than one of Kappa's names.
	if _, present := keys[BySource]; present {
		delete(keys, BySession)
	}
	if at, present := keys[BySession]; present {
		return map[string]int{BySession: at}
	}
	return keys
}

func (f *Facts) read(t *table.Table, keys map[string]int) error {
	var columns []int
	for column, name := range t.Names {
		if strings.EqualFold(name, BySession) { // which every view has already
			name = "session_label"
		}
		isSame := func(other string) bool { return strings.EqualFold(name, other) }
		at, isNamed := keys[BySession]
		switch {
		case name == "" || isNamed && column == at:
			continue
		case slices.ContainsFunc(f.Names, isSame):
			return t.Fault(fmt.Errorf("two columns are named %s, case aside; rename one", prose.Quote(name)))
		case len(columns) == maxFactColumns || len(name) > maxFactBytes:
			return t.Fault(fmt.Errorf("the limit is %d columns, with names of %d bytes", maxFactColumns, maxFactBytes))
		}
		columns = append(columns, column)
		f.Names = append(f.Names, strings.ToValidUTF8(name, "?"))
	}
	return t.Each(func(fields [][]byte) error { return f.add(fields, keys, columns) })
}

func (f *Facts) add(fields [][]byte, keys map[string]int, columns []int) error {
	isLong := func(field []byte) bool { return len(field) > maxFactBytes }
	if len(f.Rows) == maxFactRows || slices.ContainsFunc(fields, isLong) {
		return fmt.Errorf("the limit is %s, with values of %d bytes", prose.Count(maxFactRows, "row"), maxFactBytes)
	}
	row := FactRow{Keys: map[string]string{}}
	for key, column := range keys {
		if column >= len(fields) || len(fields[column]) == 0 {
			return fmt.Errorf("the %s is missing; give every row one", key)
		}
		row.Keys[key] = string(fields[column])
	}
	for _, column := range columns {
		row.Values = append(row.Values, strings.ToValidUTF8(string(table.Cell(fields, column)), "?"))
	}
	f.Rows = append(f.Rows, row)
	return nil
}

// lookalikes warns of values that would split one treatment in two.
func (f *Facts) lookalikes() (warnings []string) {
	for column, name := range f.Names {
		var values []string
		for _, row := range f.Rows {
			values = append(values, row.Values[column])
		}
		slices.Sort(values)
		if alike := prose.Lookalikes(slices.Compact(values)); alike != "" {
			warnings = append(warnings, fmt.Sprintf("Some values of %s are nearly the same: %s. "+
				"If they are one, spell them alike.", prose.Quote(name), alike))
		}
	}
	return warnings
}
