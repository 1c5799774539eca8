// Package archived reads the spikes that Kappa kept of a live session.
package archived

import (
	"errors"
	"regexp"
	"slices"

	"kappa/internal/archive"
	"kappa/source/internal/scan"
	"kappa/spike"
)

var partName = regexp.MustCompile(`^part-\d{6,}\.parquet$`)

// Format is a folder of parts.
var Format = scan.Format{
	Names: []string{"archive"}, Title: "Kappa archive", Folders: true, Scan: read,
	Recognise: func(p scan.Probe) bool { return p.IsDir && p.Holds(partName) },
}

type reader struct {
	sink  *scan.Sink
	marks []archive.Mark
	last  archive.Header
	// stopped is the sink's error, which must not pass for damage.
	stopped error
}

func read(dir string, _ scan.Options, sink *scan.Sink) error {
	r := &reader{sink: sink}
	for part := range max(len(scan.Matching(dir, partName)), 1) { // a missing one is named as unreadable
		file, err := scan.Open(archive.Path(dir, part))
		if err != nil {
			return err
		}
		err = scan.Guard(file.Path, "Parquet", func() error { return archive.Read(file, file.Size, r.begin, r.take) })
		file.Release()
		if r.stopped != nil {
			return r.stopped
		} else if err != nil {
			return err
		}
	}
	if len(r.marks)%2 == 1 {
		end := spike.MaxTime
		if !r.last.Closed {
			end = r.last.Watermark
		}
		r.marks = append(r.marks, archive.Mark{Time: end})
	}
	if !r.last.Closed {
		sink.Warn("The archive has no end: its session is still running or was cut off. It is complete up to %v.",
			r.last.Watermark)
	}
	for _, warning := range r.last.Warnings {
		sink.Warn("When it was recorded: %s", warning)
	}
	if len(r.marks) == 0 {
		sink.Warn("No trial began while it was recorded, so all of its time is taken as observed, with any gaps in it.")
		return nil
	}
	sink.Coverage = coverage(r.marks)
	return nil
}

func (r *reader) begin(header archive.Header) error {
	r.marks = append(r.marks, header.Marks...)
	r.last = header
	for _, unit := range header.Units() {
		if _, err := r.sink.Announce(unit); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) take(rows []archive.Row) error {
	for _, row := range rows {
		unit, known := r.sink.Announced(row.Unit)
		switch t := spike.Time(row.TimeNS); {
		case row.IsUnusable():
			r.sink.Filtered++
		case !known || !t.InRange():
			return errors.New("a spike has an unannounced unit or an impossible time")
		case row.Late:
			r.sink.Late++
		default:
			r.stopped = r.sink.Spike(t, unit)
			if r.stopped != nil {
				return r.stopped
			}
		}
	}
	return nil
}

// coverage takes pairs of a start and a stop.
func coverage(marks []archive.Mark) (c spike.Coverage) {
	if slices.ContainsFunc(marks, func(m archive.Mark) bool { return m.TrialStart || m.Condition != "" }) {
		for pair := range slices.Chunk(marks, 2) {
			c.Epochs = append(
				c.Epochs,
				spike.Epoch{
					Start:     pair[0].Time,
					Stop:      &pair[1].Time,
					Condition: pair[0].Condition,
					Resumed:   !pair[0].TrialStart,
				},
			)
		}
		c.Windowed = true
		return c
	}
	if first := marks[0].Time; first != -spike.MaxTime {
		c.Start = &first
	}
	if last := marks[len(marks)-1].Time; last != spike.MaxTime {
		c.Stop = &last
	}
	for gap := range slices.Chunk(marks[1:len(marks)-1], 2) {
		c.Invalid = append(c.Invalid, spike.Interval{Start: gap[0].Time, Stop: gap[1].Time})
	}
	return c
}
