// Package phy reads the folders that Kilosort writes and Phy curates.
package phy

import (
	"cmp"
	"math"
	"os"
	"path/filepath"
	"strconv"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// TimesFile marks a folder as Kilosort's.
const TimesFile = "spike_times.npy"

// Scan reads a folder, which may also be given by its [TimesFile].
func Scan(dir string, options scan.Options, sink *scan.Sink) error {
	if filepath.Base(dir) == TimesFile {
		dir = filepath.Dir(dir)
	}
	if !exists(filepath.Join(dir, TimesFile)) {
		return fault.Input("%s: there is no %s in it; give the Kilosort or Phy folder that holds one, or a file of spikes", dir, TimesFile)
	}
	clock, err := folderClock(dir, options, sink)
	if err != nil {
		return err
	}
	times, err := openVector(filepath.Join(dir, TimesFile))
	if err != nil {
		return err
	}
	defer times.Release()
	clusters, err := openVector(clusterFile(dir, sink))
	if err != nil {
		return err
	}
	defer clusters.Release()
	if times.length != clusters.length {
		return fault.Input("%s: %s has %s but %s has %s; take both from the same sorting",
			dir, TimesFile, prose.Count(times.length, "value"), filepath.Base(clusters.Name()), prose.Number(clusters.length))
	}
	if times.kind == 'f' && times.size == 4 {
		sink.Warn(scan.SinglePrecision)
	}
	qualities, err := readQualities(dir, sink)
	if err != nil {
		return err
	}
	return (&reader{times, clusters, clock, qualities, map[int64]uint32{}, sink}).readAll()
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func folderClock(dir string, options scan.Options, sink *scan.Sink) (timebase.Clock, error) {
	rate, err := readSampleRate(filepath.Join(dir, "params.py"))
	switch {
	case options.SampleRate == 0 && err != nil:
		return timebase.Clock{}, err
	case options.SampleRate == 0 && rate != 0:
		sink.Assume("The sample rate comes from params.py.")
	case options.SampleRate != 0 && rate != 0 && rate != options.SampleRate:
		sink.Warn("params.py gives a sample rate of %v Hz, but --sample-rate %v overrules it.", rate, options.SampleRate)
	}
	options.SampleRate = cmp.Or(options.SampleRate, rate)
	return sink.Clock(dir, options, timebase.Samples)
}

func clusterFile(dir string, sink *scan.Sink) string {
	clusters, templates := filepath.Join(dir, "spike_clusters.npy"), filepath.Join(dir, "spike_templates.npy")
	if exists(clusters) || !exists(templates) {
		return clusters
	}
	sink.Warn("There is no spike_clusters.npy, so the units are those of spike_templates.npy, without any merges or splits.")
	return templates
}

type reader struct {
	times, clusters *vector
	clock           timebase.Clock
	qualities       map[int64]string
	units           map[int64]uint32
	sink            *scan.Sink
}

func (r *reader) readAll() error {
	for index := range r.times.length {
		t, err := r.nextTime(index)
		if err != nil {
			return err
		}
		unit, err := r.nextUnit(index)
		if err != nil {
			return err
		}
		if err := r.sink.Spike(t, unit); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) nextTime(index int64) (spike.Time, error) {
	integer, float, err := r.times.next()
	if err != nil {
		return 0, err
	}
	t, err := r.clock.FromInt(integer)
	if r.times.kind == 'f' {
		t, err = r.clock.FromFloat(float)
	}
	if err != nil {
		return 0, fault.Input("%s, index %d: the time %v %w", r.times.Name(), index, cmp.Or(float, float64(integer)), err)
	}
	return t, nil
}

func (r *reader) nextUnit(index int64) (uint32, error) {
	id, float, err := r.clusters.next()
	if err != nil {
		return 0, err
	}
	if r.clusters.kind == 'f' {
		if float != math.Trunc(float) || math.Abs(float) > 1<<53 {
			return 0, fault.Input("%s, index %d: the cluster %v is not a whole number; save the clusters as integers", r.clusters.Name(), index, float)
		}
		id = int64(float)
	}
	unit, known := r.units[id]
	if !known {
		if unit, err = r.sink.Unit(strconv.AppendInt(nil, id, 10)); err != nil {
			return 0, fault.Input("%s, index %d: %w", r.clusters.Name(), index, err)
		}
		r.units[id] = unit
		if r.qualities != nil {
			r.sink.Units[unit].Quality = cmp.Or(r.qualities[id], "unsorted")
		}
	}
	return unit, nil
}
