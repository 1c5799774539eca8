// Package phy reads the folders that Kilosort writes and Phy curates.
package phy

import (
	"cmp"
	"path/filepath"
	"regexp"

	"kappa/internal/fault"
	"kappa/source/internal/array"
	"kappa/source/internal/numpy"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
)

// Format is the folder, which may also be given by its main files.
var Format = scan.Format{
	Names:     []string{"phy", "kilosort"},
	Title:     "Kilosort/Phy folder",
	Recognise: recognise,
	Scan:      read,
	Folders:   true,
}

const timesFile = "spike_times.npy"

// adjustedPattern matches the times that TPrime has put on the clock of another stream.
const adjustedPattern = `spike_(times|sec)\w*_adj\w*\.npy(\.gz)?`

var (
	mainFile     = regexp.MustCompile(`^(spike_(times|clusters)\.npy(\.gz)?|params\.py|` + adjustedPattern + `)$`)
	adjustedFile = regexp.MustCompile(`^` + adjustedPattern + `$`)
)

func recognise(p scan.Probe) bool {
	// An ALF export keeps Phy's params.py.
	return p.IsDir && locate(p.Path, timesFile) != "" || !p.IsDir && p.Holds(mainFile)
}

func read(path string, options scan.Options, sink *scan.Sink) error {
	dir, given := scan.Folder(path)
	if locate(dir, timesFile) == "" && !adjustedFile.MatchString(given) {
		return fault.Input("%s: there is no %s in it; give the Kilosort or Phy folder that holds one, "+
			"or a file of spikes", dir, timesFile)
	}
	if scan.Exists(filepath.Join(dir, "spike_electrode_indices.npy")) {
		return fault.Input("%s: these are spikes of Open Ephys, whose clusters are numbered anew on each electrode; "+
			"give the recording's folder, which holds structure.oebin", dir)
	}
	var files numpy.Files
	defer files.Release()
	ids, err := files.Vector(clusterFile(dir, sink))
	if err != nil {
		return err
	}
	adjusted, err := findAdjusted(&files, dir, given, ids.Length, sink)
	if err != nil {
		return err
	}
	times, clock, err := openTimes(&files, dir, adjusted, options, sink)
	if err != nil {
		return err
	}
	name, err := describeClusters(dir, options, sink)
	if err != nil {
		return err
	}
	return array.Pairs(times, ids, clock, name, sink)
}

// openTimes reads the adjusted times, or the probe's own if those are nil.
func openTimes(
	files *numpy.Files, dir string, adjusted *numpy.Array, options scan.Options, sink *scan.Sink,
) (*array.Vector, timebase.Clock, error) {
	if adjusted != nil {
		clock, err := adjustedClock(files, dir, adjusted, options, sink)
		if err != nil {
			return nil, clock, err
		}
		times, err := adjusted.Vector()
		return times, clock, err
	}
	clock, err := sampleClock(dir, options, sink)
	if err != nil {
		return nil, clock, err
	}
	times, err := files.Vector(locate(dir, timesFile))
	return times, clock, err
}

func sampleClock(dir string, options scan.Options, sink *scan.Sink) (timebase.Clock, error) {
	rate, err := readSampleRate(filepath.Join(dir, "params.py"))
	if err != nil && options.SampleRate == 0 {
		return timebase.Clock{}, err
	}
	return sink.Ticks(dir, options, rate, "params.py")
}

// locate returns the path of a file or of its gzip, or "".
func locate(dir, name string) string {
	for _, path := range []string{filepath.Join(dir, name), filepath.Join(dir, name+".gz")} {
		if scan.Exists(path) {
			return path
		}
	}
	return ""
}

func clusterFile(dir string, sink *scan.Sink) string {
	const name = "spike_clusters.npy"
	clusters := locate(dir, name)
	templates := locate(dir, "spike_templates.npy")
	if clusters == "" && templates != "" {
		sink.Warn("There is no %s, so the units are those of spike_templates.npy, without any merges or splits.", name)
	}
	return cmp.Or(clusters, templates, filepath.Join(dir, name))
}
