package trials

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/prose"
	"kappa/internal/vocabulary"
	"kappa/source/internal/lines"
	"kappa/source/internal/scan"
	"kappa/source/internal/table"
)

// absent stands for a column that the table lacks.
const absent = -1

// shiftName is a column whose times are added to those of its row. The Python package puts the trials of segments
// on one clock with it.
const shiftName = "kappa.shift_ns"

// spellings pairs the words for a start with those for its stop, from the most to the least likely to be a trial's.
// The last start is a name with no word but those for time, as in SpikeInterface's events.
var spellings = []struct{ start, stops string }{
	{"start", "stop end"},
	{"begin", "end stop"},
	{"intervals0", "intervals1"},
	{"onset", "offset"},
	{"", ""},
}

const stopWords, durationWords = "stop end offset", "duration dur"

// columns locates the epochs in a table.
type columns struct{ start, stop, duration, condition, shift int }

// telling spells a name without its words for time and trials, so that "Trial start (ms)" is "start".
func telling(name string) string {
	isFiller := func(w string) bool { return vocabulary.IsTimeWord(w) || w == "trial" || w == "epoch" || w == "in" }
	return strings.Join(slices.DeleteFunc(vocabulary.Words(name), isFiller), "")
}

// named lists the columns that one of some words tells, in the order of those.
func named(names []string, words string) (found []int) {
	for word := range strings.FieldsSeq(words) {
		for column, name := range names {
			if telling(name) == word {
				found = append(found, column)
			}
		}
	}
	return found
}

func first(found []int) int {
	if len(found) == 0 {
		return absent
	}
	return found[0]
}

func isBareTime(name string) bool {
	return telling(name) == "" && vocabulary.RoleOf(name) == vocabulary.Time
}

// candidates lists each column that could be the start, with its own stop if it has one.
func candidates(names []string) (found []columns) {
	for _, spelling := range spellings {
		starts := named(names, spelling.start)
		if spelling.start == "" && found == nil {
			starts = []int{slices.IndexFunc(names, isBareTime)}
		}
		stops := named(names, spelling.stops)
		for _, start := range starts {
			if start != absent {
				found = append(found, columns{start: start, stop: closest(names, start, stops)})
			}
		}
	}
	return found
}

// closest prefers the stop whose name has the same other words as the start's, as stop_ms has for start_ms.
func closest(names []string, start int, stops []int) int {
	rest := func(column int) string {
		return strings.Replace(strings.Join(vocabulary.Words(names[column]), ""), telling(names[column]), "", 1)
	}
	for _, stop := range stops {
		if rest(stop) == rest(start) {
			return stop
		}
	}
	return first(stops)
}

func isHeader(options scan.Options) func(names []string) bool {
	return func(names []string) bool {
		if options.EpochColumns != "" {
			start, _, _ := strings.Cut(options.EpochColumns, ",")
			return slices.Contains(names, start) || candidates(names) != nil
		}
		found := candidates(names)
		isNumber := func(name string) bool { return lines.IsNumeric([]byte(name)) }
		// A header may name some columns by numbers, and a line such as "Start, 3" is a title.
		return found != nil && (!slices.ContainsFunc(names, isNumber) || found[0].stop != absent)
	}
}

// findColumns says what it chose. An error is fit for the table's Fault.
func findColumns(t *table.Table, options scan.Options, sink *scan.Sink) (c columns, err error) {
	switch {
	case t.Names == nil:
		return unnamedColumns(t.Head(), options, sink)
	case options.EpochColumns != "":
		c, err = givenBounds(t, options.EpochColumns)
	default:
		c, err = findBounds(t.Names, sink)
	}
	if err != nil {
		return c, err
	}
	c.shift = slices.Index(t.Names, shiftName)
	c.condition = first(named(t.Names, "condition cond"))
	if options.Condition != "" {
		c.condition, err = t.Find("--condition", options.Condition)
	}
	others := t.Others(c.start, c.stop, c.duration, c.condition, c.shift)
	switch {
	case others != nil && c.condition == absent:
		sink.Assume("The epochs have no conditions; --condition takes them from one of %s.", prose.List(others))
	case others != nil:
		sink.Assume("These columns are not used: %s.", prose.List(others))
	}
	return c, err
}

func findBounds(names []string, sink *scan.Sink) (columns, error) {
	found := candidates(names)
	if found == nil {
		return columns{}, fmt.Errorf("found no start column among %s; name the columns start and stop, "+
			"or choose them with --epoch-columns", prose.List(names))
	}
	c := found[max(0, slices.IndexFunc(found, func(c columns) bool { return c.stop != absent }))]
	c.duration = first(named(names, durationWords))
	if c.stop == absent && c.duration == absent {
		c.stop = first(named(names, stopWords))
	}
	spell := func(c columns) string {
		if c.stop == absent {
			return names[c.start]
		}
		return names[c.start] + "," + names[c.stop]
	}
	var rivals []string
	for _, other := range found {
		if other.start != c.start {
			rivals = append(rivals, prose.Quote(spell(other)))
		}
	}
	for _, stop := range named(names, "stop end") {
		if len(found) == 1 && c.stop != absent && stop != c.stop {
			rivals = append(rivals, prose.Quote(spell(columns{start: c.start, stop: stop})))
		}
	}
	if rivals != nil {
		sink.Warn("The epochs are taken from %s, but %s could be meant; choose with --epoch-columns.",
			prose.Quote(spell(c)), strings.Join(rivals, " or "))
	}
	return c, nil
}

func givenBounds(t *table.Table, given string) (c columns, err error) {
	const flag = "--epoch-columns"
	start, end, hasEnd := strings.Cut(given, ",")
	c = columns{stop: absent, duration: absent}
	c.start, err = t.Find(flag, start)
	if err != nil || !hasEnd {
		return c, err
	}
	c.stop, err = t.Find(flag, end)
	isDuration := func(word string) bool { return slices.Contains(strings.Fields(durationWords), word) }
	if slices.ContainsFunc(vocabulary.Words(end), isDuration) {
		c.stop, c.duration = absent, c.stop
	}
	return c, err
}

// unnamedColumns takes the columns to be start, stop and condition, unless the rows show a header or an index.
func unnamedColumns(head [][][]byte, options scan.Options, sink *scan.Sink) (columns, error) {
	c := columns{start: 0, stop: 1, duration: absent, condition: 2, shift: absent}
	if len(head) == 0 {
		return c, nil
	}
	top := head[0]
	if len(top) == 0 || len(top) > 3 || !lines.IsNumeric(top[0]) || options.Condition+options.EpochColumns != "" {
		return c, errors.New("found no start column; write the header start,stop,condition")
	}
	if startsWithIndex(head) {
		return c, errors.New("there is no header, and the first column may be row numbers or starts; " +
			"write a header such as start,stop,condition or index,start,stop")
	}
	sink.Assume("There is no header, so the columns are taken to be start, stop and condition.")
	spelled := strings.Join(lines.Strings(top), ",")
	if (spelled == "0,1" || spelled == "0,1,2") && len(head) > 1 && strings.Contains(string(head[1][0]), ".") {
		sink.Warn("The first line, %s, is read as an epoch. If it is pandas's numbering of the columns, "+
			"replace it with start,stop.", spelled)
	}
	return c, nil
}

// startsWithIndex recognises a count from 0 or 1, followed by two numbers that could be a start and its stop.
func startsWithIndex(head [][][]byte) bool {
	value := func(field []byte) float64 {
		number, _ := strconv.ParseFloat(strings.Replace(string(field), ",", ".", 1), 64) // text counts as 0
		return number
	}
	for row, fields := range head {
		counts := len(fields) == 3 && value(fields[0]) == value(head[0][0])+float64(row)
		if !counts || value(fields[2]) <= value(fields[1]) {
			return false
		}
	}
	return len(head) > 1 && (value(head[0][0]) == 0 || value(head[0][0]) == 1)
}
