package text

import (
	"bytes"
	"errors"
	"slices"
	"strconv"

	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
)

// layout is the shape of a table.
type layout struct {
	scan.Columns
	separator byte
	names     []string
	// hasHeader is set if the first line is not a spike.
	hasHeader bool
}

// findLayout works from the first lines of the table, and from the last comment
// above them, which is where NumPy writes a header.
func findLayout(comment []byte, sample []line, options scan.Options) (layout, error) {
	l := layout{separator: findSeparator(sample[0].text)}
	first, err := splitFields(nil, sample[0].text, l.separator)
	if err != nil {
		return l, err
	}
	for len(first) > 0 && len(first[len(first)-1]) == 0 {
		first = first[:len(first)-1]
	}
	if len(first) < 2 {
		return l, errors.New("there is only one column; write a unit and a time on each line, and start any title with #")
	}
	if l.hasHeader = !slices.ContainsFunc(first, timebase.IsNumber); l.hasHeader {
		return l, l.useNames(first, options)
	}
	comment = bytes.TrimLeft(comment, "# ")
	if names, _ := splitFields(nil, comment, findSeparator(comment)); len(names) == len(first) && l.useNames(names, options) == nil {
		return l, nil
	}

	numbers := make([][]byte, len(first))
	for i := range numbers {
		numbers[i] = strconv.AppendInt(nil, int64(i+1), 10)
	}
	if options.TimeColumn == "" {
		if options.TimeColumn, err = l.inferTimeColumn(sample, len(first), options.UnitColumn); err != nil {
			return l, err
		}
	}
	return l, l.useNames(numbers, options)
}

func (l *layout) useNames(fields [][]byte, options scan.Options) (err error) {
	l.names = nil
	for _, field := range fields {
		l.names = append(l.names, string(field))
	}
	l.Columns, err = scan.FindColumns(l.names, options)
	return err
}

// profile summarises one column of the sample.
type profile struct {
	textual, fractional bool
	largest             int64
	distinct            map[string]bool
}

// inferTimeColumn tells times from units in two unnamed columns: times are
// numbers, and are fractional or else both larger and more varied than ids.
func (l *layout) inferTimeColumn(sample []line, columns int, unitColumn string) (string, error) {
	errAmbiguous := errors.New("there is no header, and the values do not show which column is which; add a header such as unit,time_s or pass --unit-column and --time-column")
	if columns != 2 {
		return "", errAmbiguous
	}
	if other, given := map[string]string{"1": "2", "2": "1"}[unitColumn]; given {
		return other, nil
	}
	profiles := [2]profile{{distinct: map[string]bool{}}, {distinct: map[string]bool{}}}
	for row, line := range sample {
		fields, _ := splitFields(nil, line.text, l.separator) // a bad line is reported when it is read
		for i, field := range fields[:min(2, len(fields))] {
			value, exact, err := timebase.Decimal(field, 0)
			p := &profiles[i]
			p.textual = p.textual || row == 0 && !timebase.IsNumber(field)
			p.fractional = p.fractional || err == nil && !exact
			p.largest, p.distinct[string(field)] = max(p.largest, value), true
		}
	}
	for i, times := range profiles {
		units := profiles[1-i]
		varied := times.largest > units.largest && len(times.distinct) > len(units.distinct)
		if !times.textual && (units.textual || !units.fractional && (times.fractional || varied)) {
			return strconv.Itoa(i + 1), nil
		}
	}
	return "", errAmbiguous
}
