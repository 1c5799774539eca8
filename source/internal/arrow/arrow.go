// Package arrow reads an Arrow IPC file (Feather 2) or stream with one spike in each row.
package arrow

import (
	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/ipc"

	"kappa/internal/fault"
	"kappa/internal/spikefile"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

const fileMagic = "ARROW1\x00\x00"

// Format covers the file and the stream.
var Format = scan.Format{
	Names:     []string{"arrow", "feather"},
	Title:     "Arrow IPC",
	Recognise: scan.Magic(fileMagic, marker),
	Scan:      scan.Whole(read),
	Variables: true,
	Columns:   true,
}

func read(file *scan.File, options scan.Options, sink *scan.Sink) error {
	var batches *ipc.Reader
	if err := scan.Guard(file.Path, "Arrow", func() (err error) {
		batches, err = open(file)
		return err
	}); err != nil {
		return err
	}
	defer batches.Release()
	if text, described := batches.Schema().Metadata().GetValue(spikefile.Key); described {
		if err := sink.Describe(file.Path, []byte(text)); err != nil {
			return err
		}
	}
	r, err := newReader(file.Path, batches.Schema(), options, sink)
	if err != nil {
		return err
	}
	for more := true; more; {
		if err := scan.Guard(file.Path, "Arrow", func() error {
			more = batches.Next()
			return batches.Err()
		}); err != nil {
			return err
		}
		if more {
			if err := r.deliver(batches.Record()); err != nil {
				return err
			}
		}
	}
	return nil
}

type reader struct {
	*scan.Rows
	// labelling lists the columns of units and segments, and fields has their text in the current row.
	labelling []int
	fields    [][]byte
	// plain says, by column, whether it holds single numbers or strings.
	plain []bool
	path  string
	clock timebase.Clock
	sink  *scan.Sink
	row   int64
}

func newReader(path string, schema *arrow.Schema, options scan.Options, sink *scan.Sink) (r *reader, err error) {
	var names []string
	for _, field := range schema.Fields() {
		names = append(names, field.Name)
	}
	chosen, err := scan.FindColumns(names, options)
	if err != nil {
		return nil, fault.Input("%s: %w", path, err)
	}
	r = &reader{path: path, sink: sink, fields: make([][]byte, len(names))}
	r.Rows, err = sink.NewRows(path, names, chosen, options)
	if err != nil {
		return nil, err
	}
	r.labelling = r.Labelling()
	for _, field := range schema.Fields() {
		r.plain = append(r.plain, isPlain(field.Type))
	}
	for _, c := range append(r.Labelling(), r.Time) {
		if !r.plain[c] {
			return nil, fault.Input("%s: column %q has the type %s; store one spike a row, as numbers or strings",
				path, names[c], schema.Field(c).Type)
		}
	}
	if timed, ok := schema.Field(r.Time).Type.(arrow.TemporalWithUnit); ok {
		r.TimeUnit = timed.TimeUnit().String()
	}
	if schema.Field(r.Time).Type.ID() == arrow.FLOAT32 {
		sink.Warn(scan.SinglePrecision)
	}
	r.clock, err = sink.Clock(path, options, r.TimeUnit)
	return r, err
}

// deliver copies rows out in blocks, so that a panic of the sink's never passes for damage.
func (r *reader) deliver(batch arrow.Record) error {
	const blockRows = 4096
	var times []spike.Time
	var units []uint32
	for from := 0; from < int(batch.NumRows()); from += blockRows {
		times, units = times[:0], units[:0]
		var bad error
		if err := scan.Guard(r.path, "Arrow", func() error {
			for row := from; row < min(from+blockRows, int(batch.NumRows())) && bad == nil; row++ {
				t, unit, wanted, err := r.spike(batch, row)
				bad = err
				if wanted {
					times, units = append(times, t), append(units, unit)
				}
			}
			return nil
		}); err != nil {
			return err
		}
		if bad != nil {
			return fault.Input("%s, row %d: %w", r.path, r.row, bad)
		}
		if err := r.sink.Block(times, units); err != nil {
			return err
		}
	}
	return nil
}
