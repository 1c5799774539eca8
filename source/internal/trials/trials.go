// Package trials reads a table of epochs, whatever its columns are called. See docs/epochs.md.
package trials

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/lines"
	"kappa/source/internal/scan"
	"kappa/source/internal/table"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// rounding is how far a stop may lie from its start plus its duration, if each is written to the millisecond.
const rounding = spike.Time(2 * time.Millisecond)

// Read returns the epochs of a file. A stop may be missing.
func Read(path string, options scan.Options, sink *scan.Sink) ([]spike.Epoch, error) {
	r := &reader{sink: sink}
	err := table.Read(path, table.Kind{IsHeader: isHeader(options)}, options, sink, func(t *table.Table) (err error) {
		r.Table = t
		r.columns, err = findColumns(t, options, sink)
		if err == nil {
			err = r.findClocks()
		}
		if err != nil {
			return t.Fault(err)
		}
		r.notation, err = t.Notation(r.start, r.stop, r.duration)
		if err != nil {
			return err
		}
		return t.Each(r.add)
	})
	if err == nil && len(r.epochs) == 0 {
		err = fault.Input("%s: there are no epochs in it; write start,stop[,condition] in seconds on each line", path)
	}
	hasCondition := func(epoch spike.Epoch) bool { return epoch.Condition != "" }
	if err == nil && r.Names != nil && r.condition != absent && !slices.ContainsFunc(r.epochs, hasCondition) {
		sink.Warn("Column %s is empty, so the epochs have no conditions.", prose.Quote(r.Names[r.condition]))
	}
	return r.epochs, err
}

type reader struct {
	*table.Table
	columns
	sink     *scan.Sink
	notation *lines.Notation
	// clocks is by column.
	clocks map[int]timebase.Clock
	epochs []spike.Epoch
}

// findClocks gives each column of times the unit that it declares, or seconds.
func (r *reader) findClocks() error {
	r.clocks = map[int]timebase.Clock{}
	end := r.stop
	if end == absent {
		end = r.duration
	}
	for _, column := range []int{r.start, r.stop, r.duration, r.shift} {
		if column == absent {
			continue
		}
		unit := cmp.Or(r.TimeUnit(column), "s")
		if unit == timebase.Samples {
			return errors.New("the epochs are in samples; give them in seconds")
		}
		r.clocks[column], _ = timebase.New(unit, 0) // the unit is a known one
	}
	if end != absent && r.clocks[r.start] != r.clocks[end] && (r.TimeUnit(r.start) == "" || r.TimeUnit(end) == "") {
		return fmt.Errorf("only one of %s and %s has a time unit; give both one, or both in seconds",
			prose.Quote(r.Names[r.start]), prose.Quote(r.Names[end]))
	}
	return nil
}

func (r *reader) add(fields [][]byte) error {
	switch {
	case r.Names == nil && len(fields) > 3:
		return fmt.Errorf("it has %d fields; write start,stop[,condition], or a header", len(fields))
	case len(r.epochs) == scan.MaxEpochs:
		return fmt.Errorf("there are over %s epochs, the limit; split the recording", prose.Number(len(r.epochs)))
	}
	start, startErr := r.time(fields, r.start, "start")
	stop, stopErr := r.time(fields, r.stop, "stop")
	duration, durationErr := r.time(fields, r.duration, "duration")
	shift, shiftErr := r.time(fields, r.shift, "shift")
	if r.stop != absent {
		durationErr = nil // it is only compared
	}
	if err := cmp.Or(startErr, stopErr, durationErr, shiftErr); err != nil {
		return err
	}
	if start == nil {
		return r.noStart(fields)
	}
	switch {
	case duration == nil:
	case r.stop == absent:
		stop = new(*start + *duration)
	case stop != nil && max(*stop-*start-*duration, *start+*duration-*stop) > rounding:
		r.sink.Warn("The epochs end at %s, which is not their start plus %s; choose with --epoch-columns.",
			prose.Quote(r.Names[r.stop]), prose.Quote(r.Names[r.duration]))
	}
	epoch := spike.Epoch{Start: *start, Stop: stop, Condition: string(table.Cell(fields, r.condition))}
	for _, t := range []*spike.Time{&epoch.Start, epoch.Stop} {
		if t != nil && t.InRange() && shift != nil {
			*t += *shift
		}
		if t != nil && !t.InRange() {
			return errors.New("the epoch lies over 126 years from time 0; give its times in seconds")
		}
	}
	r.epochs = append(r.epochs, epoch)
	return nil
}

// time returns nil for a value that is missing.
func (r *reader) time(fields [][]byte, column int, noun string) (*spike.Time, error) {
	field := table.Cell(fields, column)
	if field == nil {
		return nil, nil
	}
	t, err := r.clocks[column].Parse(r.notation.Plain(field))
	if err != nil {
		return nil, fmt.Errorf("the %s %s %w", noun, prose.Quote(string(field)), err)
	}
	return &t, nil
}

func (r *reader) noStart(fields [][]byte) error {
	written := ""
	if r.start < len(fields) {
		written = string(fields[r.start])
	}
	return fmt.Errorf("the start %s is no time; remove the trials that have none", prose.Quote(written))
}
