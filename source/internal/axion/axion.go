// Package axion reads the spike lists of Axion's multi-well plates.
package axion

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"kappa/internal/prose"
	"kappa/source/internal/lines"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// Format is _spike_list.csv, in which the settings share their rows with the first spikes.
var Format = scan.Format{
	Names:     []string{"axion"},
	Title:     "Axion spike list",
	Recognise: recognise,
	Scan:      read,
	Variables: true,
}

const timeField, electrodeField = 2, 3

var (
	header    = regexp.MustCompile(`\A[^\r\n]*[,;\t][^\r\n]*?([,;\t])"?Time \(s\)"?[,;\t]"?Electrode"?[,;\t]`)
	electrode = regexp.MustCompile(`^([A-Z]+\d+)_\d+$`)
)

func recognise(p scan.Probe) bool {
	return header.Match(p.Head) || header.Match(bytes.ReplaceAll(p.Head, []byte{0}, nil)) // UTF-16
}

type reader struct {
	input     *lines.Reader
	sink      *scan.Sink
	separator byte
	clock     timebase.Clock
	notation  lines.Notation
	wanted    string
	wells     map[string]bool
	fields    [][]byte
	inFooter  bool
}

func read(path string, options scan.Options, sink *scan.Sink) error {
	return lines.WithFile(path, options, sink, func(input *lines.Reader) error {
		first, err := input.Next()
		found := header.FindSubmatch(first.Text)
		if errors.Is(err, io.EOF) || err == nil && found == nil {
			return input.Fault(lines.Line{Number: 1}, errors.New(
				`its third and fourth columns are not "Time (s)" and "Electrode"; `+
					`give the _spike_list.csv that AxIS wrote`))
		}
		if err != nil {
			return err
		}
		r := &reader{input: input, sink: sink, separator: found[1][0], wanted: options.Variable}
		r.wells = map[string]bool{}
		r.clock, err = sink.Clock(path, options, "s")
		if err != nil {
			return err
		}
		if err := input.Each(r.deliver); err != nil {
			return err
		}
		for u := range sink.Units {
			unit := &sink.Units[u]
			unit.Channel = unit.Label
			unit.Group, _, _ = strings.Cut(unit.Label, "_")
		}
		wells := slices.SortedFunc(maps.Keys(r.wells), spike.CompareLabels)
		sink.Assume("A unit is an electrode, whose spikes are not sorted into cells.")
		if r.wanted != "" {
			_, err = scan.Choose(path, "well", "--well", r.wanted, wells)
		} else if len(wells) > 1 && !options.ByGroup {
			sink.Warn("The plate has %d active wells, each a separate culture, and they are analysed as one. "+
				"Pass --each group, or choose with --well among %s.", len(wells), prose.List(wells))
		}
		return err
	})
}

func (r *reader) deliver(l lines.Line) (err error) {
	r.inFooter = r.inFooter || bytes.HasPrefix(bytes.TrimLeft(l.Text, `"`), []byte("Well Information"))
	if r.inFooter {
		return nil
	}
	r.fields, err = lines.Split(r.fields[:0], l.Text, r.separator)
	if err != nil {
		return r.input.Fault(l, err)
	}
	fields := lines.Trim(r.fields)
	if len(fields) <= timeField {
		return nil // a setting, below the last spike
	}
	var well [][]byte
	if len(fields) > electrodeField+1 {
		well = electrode.FindSubmatch(fields[electrodeField])
	}
	if well == nil {
		return r.input.Fault(l, errors.New("it has no electrode such as D3_31 and amplitude in columns 4 and 5; "+
			"check whether the file was cut short or edited"))
	}
	r.wells[string(well[1])] = true
	if len(r.wells) > spike.MaxUnits {
		return r.input.Fault(l, errors.New("there are more wells than any plate has; check the file"))
	}
	r.notation.DecimalComma = r.separator != ',' && bytes.ContainsRune(fields[timeField], ',')
	t, err := r.clock.Parse(r.notation.Plain(fields[timeField]))
	if err != nil {
		return r.input.BadTime(l, fields[timeField], err)
	}
	if r.wanted != "" && r.wanted != string(well[1]) {
		r.sink.PassOver(t)
		return nil
	}
	return r.input.Spike(l, t, fields[electrodeField])
}
