// Package source opens recordings: Kilosort and Phy folders, delimited text,
// Parquet files and standard input. Whatever their stored order, the spikes
// come out in time order, in bounded memory. See docs/inputs.md.
package source

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"kappa/internal/fault"
	"kappa/source/internal/parquet"
	"kappa/source/internal/phy"
	"kappa/source/internal/scan"
	"kappa/source/internal/text"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// Options holds what a file may not say. The zero value detects everything.
type Options struct {
	// Format is "phy", "parquet" or "text"; "kilosort", "csv" and "tsv" are synonyms.
	Format string
	// SampleRate, in hertz, converts sample numbers.
	SampleRate float64
	// TimeUnit is "s", "ms", "us", "ns" or "samples".
	TimeUnit string
	// UnitColumn and TimeColumn choose columns by name, or by number from 1.
	UnitColumn, TimeColumn string
	// Variable chooses among the sets of spikes in a file that holds several.
	Variable string
	// Intervals names the file's table of trials or epochs, and Condition the
	// column of it that tells them apart. Condition alone implies the one table
	// that has such a column.
	Intervals, Condition string
	// Bin is the length of one sample of a raster that is already binned.
	Bin time.Duration
	// Stdin is read for the location "-". The default is [os.Stdin].
	Stdin io.Reader
}

type format struct {
	name string
	scan scan.Func
}

var (
	phyFormat     = format{"Kilosort/Phy folder", phy.Scan}
	parquetFormat = format{"Parquet", parquet.Scan}
	textFormat    = format{"text", text.Scan}

	formats = map[string]format{
		"phy": phyFormat, "kilosort": phyFormat,
		"parquet": parquetFormat,
		"text":    textFormat, "csv": textFormat, "tsv": textFormat,
	}
)

// Open opens a file, a folder, or standard input if the location is "-".
// A file is read through once, so that any fault in it shows before work starts.
// Errors that the user can mend match [spike.ErrBadInput].
func Open(ctx context.Context, location string, options Options) (spike.Source, error) {
	if err := options.validate(); err != nil {
		return nil, err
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
	info := spike.Info{Name: defaultName(location, stat.IsDir()), Location: location}
	if !stat.IsDir() && !stat.Mode().IsRegular() {
		return newPipe(info, options, func() (io.ReadCloser, error) { return os.Open(location) })
	}
	f, given := formats[options.Format]
	switch {
	case !given:
		if f, err = detect(location, stat.IsDir()); err != nil {
			return nil, err
		}
	case stat.IsDir() && f.name != phyFormat.name:
		return nil, fault.Input("%s: it is a folder, and --format %s needs a file", location, options.Format)
	}
	return survey(ctx, info, f, options.forScan())
}

func (o Options) validate() error {
	if _, known := formats[o.Format]; !known && o.Format != "" {
		return fault.Input("--format: unknown format %q; use phy, parquet or text", o.Format)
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
		SampleRate: o.SampleRate, TimeUnit: o.TimeUnit, UnitColumn: o.UnitColumn, TimeColumn: o.TimeColumn,
		Variable: o.Variable, Intervals: o.Intervals, Condition: o.Condition, Bin: o.Bin,
	}
}

func detect(path string, isDir bool) (format, error) {
	if isDir || filepath.Base(path) == phy.TimesFile {
		return phyFormat, nil
	}
	file, err := scan.Open(path)
	if err != nil {
		return format{}, err
	}
	defer file.Release()
	magic := make([]byte, len(parquet.Magic))
	_, err = file.ReadAt(magic, 0)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return format{}, scan.Unreadable(path, err)
	case file.Size == 0:
		return format{}, fault.Input("%s: the file is empty; check that it was written to the end", path)
	case string(magic) == parquet.Magic:
		return parquetFormat, nil
	}
	return textFormat, nil
}

// defaultName is the name of the folder, or of the file without its extension.
func defaultName(path string, isDir bool) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if filepath.Base(path) == phy.TimesFile {
		path, isDir = filepath.Dir(path), true
	}
	name := strings.ToValidUTF8(filepath.Base(path), "_")
	if isDir {
		return name
	}
	return cmp.Or(strings.TrimSuffix(name, filepath.Ext(name)), name)
}
