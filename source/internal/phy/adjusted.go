package phy

import (
	"path/filepath"
	"slices"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/numpy"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
)

// findAdjusted returns TPrime's times, or nil if the probe's own are to be read.
func findAdjusted(files *numpy.Files, dir, given string, spikes int64, sink *scan.Sink) (*numpy.Array, error) {
	names := scan.Matching(dir, adjustedFile)
	switch {
	case len(names) == 0:
		return nil, nil
	case slices.Contains(names, given):
		return files.Open(filepath.Join(dir, given))
	case strings.HasPrefix(given, timesFile):
		sink.Warn("TPrime's adjusted times in %s are not used. If the trials are on their clock, give that file.",
			prose.List(names))
		return nil, nil
	case len(names) > 1:
		return nil, fault.Input("%s: it has several files of adjusted times (%s); give one of them, or %s, "+
			"in place of the folder", dir, prose.List(names), timesFile)
	}
	times, err := files.Open(filepath.Join(dir, names[0]))
	if err != nil {
		return nil, err
	}
	if times.Length != spikes {
		sink.Warn("%s is of another sorting, with %s for %s, so the times are on the probe's own clock. "+
			"Run TPrime again.", names[0], prose.Count(times.Length, "time"), prose.Count(spikes, "spike"))
		return nil, nil
	}
	sink.Assume("The times are TPrime's adjusted ones, from %s. "+
		"Give %s in place of the folder for the probe's own clock.", names[0], timesFile)
	return times, nil
}

// adjustedClock tells seconds, which TPrime writes, from the sample numbers that labs turn them back into.
// An adjustment barely stretches time, so the same spikes in spike_times.npy show which it is.
func adjustedClock(
	files *numpy.Files, dir string, adjusted *numpy.Array, options scan.Options, sink *scan.Sink,
) (timebase.Clock, error) {
	stretch, err := stretchOf(files, adjusted, locate(dir, timesFile))
	if err != nil {
		return timebase.Clock{}, err
	}
	if isNearOne(stretch) || stretch == 0 && !adjusted.IsFloat() || options.TimeUnit == timebase.Samples {
		clock, err := sampleClock(dir, options, sink)
		return clock.WithFractions(), err
	}
	rate, _ := readSampleRate(filepath.Join(dir, "params.py")) // seconds can do without it
	inSeconds := stretch * rate
	if options.TimeUnit == "" && (!adjusted.IsFloat() || inSeconds != 0 && !isNearOne(inSeconds)) {
		sink.Warn("The adjusted times are read as seconds, but they match %s neither as seconds nor as samples. "+
			"Give their unit with --time-unit, or give that file.", timesFile)
	}
	return sink.Clock(dir, options, "s")
}

// isNearOne leaves room for any drift of a clock, and none for another unit of time.
func isNearOne(ratio float64) bool { return 0.9 < ratio && ratio < 1.1 }

// stretchOf returns how far the first adjusted times spread, as a multiple of how far the probe's own do.
// It is 0 if that cannot be told.
func stretchOf(files *numpy.Files, adjusted *numpy.Array, ownPath string) (float64, error) {
	if ownPath == "" {
		return 0, nil
	}
	own, err := files.Open(ownPath)
	if err != nil || own.Length != adjusted.Length {
		return 0, err
	}
	var spreads []float64
	for _, a := range []*numpy.Array{adjusted, own} {
		times, err := a.Vector()
		if err != nil {
			return 0, err
		}
		profile, err := times.Profile()
		if err != nil || profile.Largest == profile.Least {
			return 0, err
		}
		spreads = append(spreads, profile.Largest-profile.Least)
	}
	return spreads[0] / spreads[1], nil
}
