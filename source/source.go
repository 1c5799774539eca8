// Package source opens recordings in the formats that [Formats] lists, and text on
// standard input. Whatever their stored order, the spikes come out in time order,
// in bounded memory. See docs/inputs.md.
package source

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"kappa/internal/fault"
	"kappa/source/internal/alf"
	"kappa/source/internal/lines"
	"kappa/source/internal/phy"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/source/internal/trials"
	"kappa/spike"
)

// Options holds what a file may not say. The zero value detects everything.
type Options struct {
	// Format is one of [Formats], or a synonym such as "kilosort" or "csv".
	Format string
	// SampleRate, in hertz, converts sample numbers.
	SampleRate float64
	// TimeUnit is "s", "ms", "us", "ns" or "samples".
	TimeUnit string
	// UnitColumn and TimeColumn choose columns by name, or by number from 1.
	// Several unit columns, parted by commas, make one label.
	UnitColumn, TimeColumn string
	// Variable chooses among the sets of spikes in a file that holds several.
	Variable string
	// Intervals names the file's table of trials or epochs, and Condition the
	// column of it that tells them apart. Condition alone implies the one table
	// that has such a column.
	Intervals, Condition string
	// EpochColumns names the start in a table of epochs, and after a comma its stop or duration.
	EpochColumns string
	// ByGroup says that each group of units will be analysed apart, so that nothing warns of mixing them.
	ByGroup bool
	// Bin is the length of one sample of a raster that is already binned.
	Bin time.Duration
	// Decimal is the decimal mark of text, "point" or "comma".
	Decimal string
	// Encoding is that of text without a byte-order mark, such as "windows-1251".
	Encoding string
	// Stdin is read for the location "-". The default is [os.Stdin].
	Stdin io.Reader

	// The rest is for rigs. TTL asks for edges where a rig must be told to send them. Stall
	// defaults to [DefaultStall]. Log is told of connections and faults as they happen.
	TTL   bool
	Stall time.Duration
	Log   *slog.Logger
}

// Open opens a file, a folder, a rig's URL, or standard input if the location is "-".
// A file is read through once, so that any fault in it shows before work starts.
// Errors that the user can mend match [spike.ErrBadInput].
func Open(ctx context.Context, location string, options Options) (spike.Source, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	if IsRig(location) {
		return OpenRigs([]string{location}, options)
	}
	if location == "-" {
		return newPipe(spike.Info{Name: "stdin", Location: "stdin"}, options, func() (io.ReadCloser, error) {
			return io.NopCloser(cmp.Or[io.Reader](options.Stdin, os.Stdin)), nil
		})
	}
	stat, err := os.Stat(location)
	if err != nil {
		return nil, scan.Unreadable(location, err)
	}
	info := spike.Info{Name: DefaultName(location), Location: location}
	if !stat.IsDir() && !stat.Mode().IsRegular() {
		return newPipe(info, options, func() (io.ReadCloser, error) { return os.Open(location) })
	}
	f := named(options.Format)
	switch {
	case f == nil:
		f, err = detect(location, stat.IsDir())
		if err != nil {
			return nil, err
		}
	case stat.IsDir() && !f.Folders:
		return nil, fault.Input("%s: it is a folder, and --format %s needs a file", location, options.Format)
	}
	f, err = withOptions(f, location, options)
	if err != nil {
		return nil, err
	}
	return survey(ctx, info, f, options.forScan())
}

// ReadEpochs reads a table with the columns start, stop and condition, in
// seconds unless the header names another unit. A stop or condition may be missing.
// Of the options it honours Condition, EpochColumns, Decimal and Encoding. [ReadCompanions] also keeps the warnings.
func ReadEpochs(path string, options Options) ([]spike.Epoch, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	return trials.Read(path, options.forScan(), &scan.Sink{})
}

func (o Options) validate() error {
	if named(o.Format) == nil && o.Format != "" {
		return fault.Input("--format: unknown format %q; use one of %s", o.Format, strings.Join(Formats(), ", "))
	}
	if !slices.Contains([]string{"", "point", "comma"}, o.Decimal) {
		return fault.Input("--decimal: unknown mark %q; use point or comma", o.Decimal)
	}
	if _, err := lines.Encoding(o.Encoding); err != nil {
		return err
	}
	if _, err := timebase.New(cmp.Or(o.TimeUnit, "s"), 1); err != nil {
		return fault.Input("--time-unit: %w", err)
	}
	if _, err := timebase.New(timebase.Samples, cmp.Or(o.SampleRate, 1)); err != nil {
		return fault.Input("--sample-rate: %w", err)
	}
	return nil
}

func (o Options) forScan() scan.Options {
	return scan.Options{
		SampleRate:   o.SampleRate,
		TimeUnit:     o.TimeUnit,
		UnitColumn:   o.UnitColumn,
		TimeColumn:   o.TimeColumn,
		Variable:     o.Variable,
		Intervals:    o.Intervals,
		Condition:    o.Condition,
		EpochColumns: o.EpochColumns,
		ByGroup:      o.ByGroup,
		Bin:          o.Bin,
		Decimal:      o.Decimal,
		Encoding:     o.Encoding,
	}
}

// DefaultName is the name that a recording's session has unless it is given one: that of the folder, or of
// the file without its extension.
func DefaultName(path string) string {
	stat, err := os.Stat(path)
	isDir := err == nil && stat.IsDir()
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if !isDir && isPartOfFolder(path) {
		path, isDir = filepath.Dir(path), true
	}
	name := strings.ToValidUTF8(filepath.Base(path), "_")
	if escaped, archived := strings.CutPrefix(name, "session="); archived && isDir {
		unescaped, _ := url.PathUnescape(escaped)
		return cmp.Or(strings.ToValidUTF8(unescaped, "_"), name)
	}
	if isDir {
		return name
	}
	name = cmp.Or(strings.TrimSuffix(name, ".gz"), name)
	return cmp.Or(strings.TrimSuffix(name, filepath.Ext(name)), name)
}

// isPartOfFolder reports whether a file is one of several that Phy or ALF keep of a recording.
func isPartOfFolder(path string) bool {
	probe := scan.Probe{Path: path}
	return phy.Format.Recognise(probe) || alf.Format.Recognise(probe)
}
