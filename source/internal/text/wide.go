package text

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/prose"
	"kappa/internal/vocabulary"
	"kappa/source/internal/lines"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// notUnits are the columns that NeuroExplorer exports beside the units, and a table's row numbers.
var notUnits = []string{
	"",
	"sweep_start",
	"sweep_stop",
	"startstop",
	"allfile",
	"allfile_start",
	"allfile_stop",
	"index",
	"unnamed: 0",
}

// wide has the spike times of one unit in each column.
type wide struct {
	input    *lines.Reader
	sink     *scan.Sink
	clock    timebase.Clock
	notation *lines.Notation
	columns  []column
	// detected is set if the order of the times is the evidence for the layout.
	detected bool
	// aligned is set if spaces part the fields, so that an empty one leaves no trace.
	aligned bool
}

type column struct {
	name   string
	isUnit bool
	unit   uint32
	latest spike.Time
}

// wideShape locates the table in a sample. The header is -1 if there is none.
type wideShape struct{ header, data, width int }

func findWideShape(s *sample) wideShape {
	shape := wideShape{header: -1, data: slices.IndexFunc(s.rows, func(row [][]byte) bool {
		// A bad cell or a remark must not make a row of times pass for a header.
		words := countWords(row)
		return hasNumber(row) && (words == 0 || 2*words <= len(row) && slices.ContainsFunc(row, isFraction))
	})}
	if shape.data < 0 || shape.data > maxTitles {
		return wideShape{header: 0, data: 1, width: len(s.rows[0])}
	}
	for _, row := range s.rows[shape.data:] {
		shape.width = max(shape.width, len(row))
	}
	switch {
	case shape.data > 1 && len(s.rows[shape.data-2]) >= shape.width && isRowOfTimeUnits(s.rows[shape.data-1]):
		shape.header = shape.data - 2
	case shape.data > 0 && len(s.rows[shape.data-1]) >= shape.width:
		shape.header = shape.data - 1
	case isRowOfIDs(s, shape.data):
		shape.header, shape.data = shape.data, shape.data+1
	default:
		return shape
	}
	shape.width = max(shape.width, len(s.rows[shape.header]))
	return shape
}

func isFraction(field []byte) bool { return lines.IsNumeric(field) && bytes.ContainsAny(field, ".,") }

func isRowOfTimeUnits(row [][]byte) bool {
	return !slices.ContainsFunc(row, func(field []byte) bool {
		return len(field) > 0 && string(field) != "-" && vocabulary.TimeUnit(string(field)) == ""
	})
}

// isRowOfIDs tells a header such as 3,7,12 from times: distinct whole numbers
// above fractions, or a plain count from 0 or 1.
func isRowOfIDs(s *sample, at int) bool {
	var ids scan.Profile
	fractionsBelow := false
	for c, field := range s.rows[at] {
		if len(field) > 0 {
			ids.Add(roughValue(field, false))
			fractionsBelow = fractionsBelow || s.profile(c, at+1).Fractional
		}
	}
	counting := ids.Rising() && ids.Least <= 1 && ids.Largest-ids.Least == float64(ids.Count-1)
	return !ids.Fractional && ids.Distinct() == ids.Count && ids.Count > 1 && (fractionsBelow || counting)
}

func (shape wideShape) names(s *sample) []string {
	names := s.commentedHeader()
	if shape.header >= 0 {
		names = lines.Strings(s.rows[shape.header])
		for c, unit := range s.rows[shape.data-1] {
			if shape.data-1 > shape.header && c < len(names) && vocabulary.TimeUnit(string(unit)) != "" {
				names[c] += " (" + vocabulary.TimeUnit(string(unit)) + ")"
			}
		}
	} else if len(names) != shape.width {
		names = nil
		for c := range shape.width {
			names = append(names, strconv.Itoa(c+1))
		}
	}
	return names
}

func isUnitName(name string) bool { return !slices.Contains(notUnits, strings.ToLower(name)) }

func isRemarks(p *scan.Profile) bool { return p.Textual() && p.Distinct() == 0 }

// looksWide asks for enough rows of rising numbers, and for no column that could be one of ids.
func looksWide(s *sample) bool {
	shape := findWideShape(s)
	var units, whole, fractional, longest int
	shortest := math.MaxInt
	for c, name := range shape.names(s) {
		p := s.profile(c, shape.data)
		if !isUnitName(name) || shape.header >= 0 && isRemarks(p) {
			continue
		}
		if p.Textual() || !p.Rising() || p.Count > 2 && !p.Fractional && p.Largest-p.Least < float64(p.Count) {
			return false
		}
		units++
		if p.Fractional {
			fractional++
		} else if p.Count > 1 {
			whole++
		}
		shortest = min(shortest, p.Count)
		longest = max(longest, p.Count)
	}
	enough := shortest < longest || shape.header >= 0 && longest >= 3 || longest >= 8
	idsAndTimes := units == 2 && shortest == longest && whole > 0 && (fractional > 0 || shape.header < 0)
	return units >= 2 && enough && !idsAndTimes
}

func newWide(s *sample, detected bool) (_ layout, err error) {
	shape := findWideShape(s)
	names := shape.names(s)
	first := s.lines[max(0, shape.header)]
	if shape.header >= 0 {
		s.takeHeader(shape.header)
		below := shape.data - shape.header - 1
		s.lines, s.rows = s.lines[below:], s.rows[below:]
	} else {
		s.takeTitles(shape.data)
		s.sink.Assume("There is no header, so the units are numbered from 1.")
	}
	t := &wide{input: s.input, sink: s.sink, detected: detected, aligned: s.separator == ' '}
	declared, err := t.addColumns(s, names)
	if err != nil {
		return nil, s.input.Fault(first, err)
	}
	t.clock, err = s.sink.Clock(s.input.Name, s.options, declared)
	if err != nil {
		return nil, err
	}
	t.notation, err = s.notation(func(c int) bool { return c < len(t.columns) && t.columns[c].isUnit })
	return t, err
}

// addColumns returns the time unit that the names declare.
func (t *wide) addColumns(s *sample, names []string) (declared string, err error) {
	var labels, skipped []string
	for c, name := range names {
		t.columns = append(t.columns, column{name: name, isUnit: isUnitName(name), latest: -spike.MaxTime})
		if s.header != nil && isRemarks(s.profile(c, 0)) {
			t.columns[c].isUnit = false
			t.sink.Warn("Column %s holds text, and is skipped.", prose.Quote(name))
			continue
		}
		if !t.columns[c].isUnit {
			if name == "" && c > 0 {
				return "", fmt.Errorf("column %d has no name; name its unit, or delete it", c+1)
			}
			skipped = append(skipped, prose.Quote(name))
			continue
		}
		label, unit := vocabulary.CutTimeUnit(name)
		if unit != "" && declared != "" && unit != declared {
			return "", errors.New("the columns name different time units; convert them to one")
		}
		labels = append(labels, label)
		declared = cmp.Or(unit, declared)
	}
	t.sink.Assume("Each column holds the spike times of one unit.")
	if len(skipped) > 0 {
		t.sink.Assume("These columns are not units, and are skipped: %s.", prose.List(skipped))
	}
	labels = t.sink.Distinct(labels)
	for c := range t.columns {
		if t.columns[c].isUnit {
			t.columns[c].unit, err = t.sink.NewUnit(spike.Unit{Label: labels[0]})
			if err != nil {
				return "", err
			}
			labels = labels[1:]
		}
	}
	return declared, nil
}

func (t *wide) deliver(l lines.Line, fields [][]byte) error {
	fields = lines.Trim(fields)
	if len(fields) > len(t.columns) {
		return t.input.Fault(l, wrongWidth(l, len(fields), len(t.columns)))
	}
	if t.aligned && len(fields) < len(t.columns) {
		return t.input.Fault(l, errors.New("spaces part the fields, so it does not show which columns have ended; "+
			"fill them with NaN, or use tabs or commas"))
	}
	for c, field := range fields {
		own := &t.columns[c]
		if !own.isUnit || scan.IsMissing(field) {
			continue
		}
		moment, err := t.clock.Parse(t.notation.Plain(field))
		switch {
		case err != nil:
			return t.input.BadTime(l, field, err)
		case moment < own.latest && (t.detected || moment <= 0):
			return t.input.Fault(l, fmt.Errorf("the times of column %s step back to %v; "+
				"leave cells that pad a column empty, or pass --format wide if the times are merely unsorted",
				prose.Quote(own.name), moment))
		case moment > 0 || t.detected:
			own.latest = moment
		}
		if err := t.sink.Spike(moment, own.unit); err != nil {
			return err
		}
	}
	return nil
}
