// Package spikeinterface reads the sortings that SpikeInterface saves, as a folder or as an .npz file.
package spikeinterface

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"kappa/internal/fault"
	"kappa/source/internal/array"
	"kappa/source/internal/numpy"
	"kappa/source/internal/scan"
	"kappa/source/internal/segment"
	"kappa/source/internal/timebase"
	"kappa/source/internal/unitinfo"
	"kappa/source/internal/zipped"
	"kappa/spike"
)

// Format is a folder of sorting.save(), a SortingAnalyzer's folder, or the file of NpzSortingExtractor.
var Format = scan.Format{
	Names:     []string{"spikeinterface"},
	Title:     "SpikeInterface sorting",
	Recognise: recognise,
	Scan:      read,
	Folders:   true,
	Variables: true,
}

const infoFile, spikesFile, cachedFile = "numpysorting_info.json", "spikes.npy", "sorting_cached.npz"

var (
	isArchive    = zipped.Holding(func(name string) bool { return name == "spike_indexes_seg0.npy" })
	propertyFile = regexp.MustCompile(`\.npy$`)
)

func recognise(p scan.Probe) bool { return sortingFolder(p.Path) != "" || isArchive(p) }

// sortingFolder returns the folder that holds the spikes, or "". An analyzer keeps it under "sorting".
func sortingFolder(path string) string {
	dir, file := scan.Folder(path)
	if file != "" && file != infoFile && file != spikesFile && file != cachedFile {
		return ""
	}
	for _, candidate := range []string{dir, filepath.Join(dir, "sorting")} {
		if scan.Exists(filepath.Join(candidate, infoFile)) || scan.Exists(filepath.Join(candidate, cachedFile)) {
			return candidate
		}
	}
	return ""
}

// sorting is what both layouts share.
type sorting struct {
	place string
	// dir holds the properties of the units, and is "" for a lone file.
	dir      string
	rate     float64
	labels   []string
	segments int
	walk     func(timebase.Clock, segment.Visit) error
}

func read(path string, options scan.Options, sink *scan.Sink) error {
	dir := sortingFolder(path)
	if dir != "" && scan.Exists(filepath.Join(dir, infoFile)) {
		return readFolder(dir, options, sink)
	}
	if dir != "" {
		path = filepath.Join(dir, cachedFile)
	} else if _, file := scan.Folder(path); file == "" {
		return fault.Input("%s: there is no %s in it; give the folder that sorting.save() wrote", path, infoFile)
	}
	file, err := scan.Open(path)
	if err != nil {
		return err
	}
	defer file.Release()
	return readArchive(file, dir, options, sink)
}

func readFolder(dir string, options scan.Options, sink *scan.Sink) error {
	var info struct {
		Rate     float64           `json:"sampling_frequency"`
		IDs      []json.RawMessage `json:"unit_ids"`
		Segments int               `json:"num_segments"`
	}
	if err := scan.SidecarJSON(filepath.Join(dir, infoFile), &info); err != nil {
		return err
	}
	var files numpy.Files
	defer files.Release()
	spikes, err := files.Open(filepath.Join(dir, spikesFile))
	if err != nil {
		return err
	}
	s := sorting{place: dir, dir: dir, rate: info.Rate, segments: info.Segments}
	for _, id := range info.IDs {
		var label string
		if json.Unmarshal(id, &label) != nil {
			label = string(id) // a number
		}
		s.labels = append(s.labels, label)
	}
	s.walk = func(clock timebase.Clock, visit segment.Visit) error { return s.walkRecords(spikes, clock, visit) }
	return s.deliver(options, sink)
}

// walkRecords reads the spike vector, whose units are positions in the list of ids.
func (s *sorting) walkRecords(spikes *numpy.Array, clock timebase.Clock, visit segment.Visit) error {
	times, err := spikes.Field("sample_index")
	if err != nil {
		return err
	}
	units, err := spikes.Field("unit_index")
	if err != nil {
		return err
	}
	segments, err := spikes.Field("segment_index")
	if err != nil {
		return err
	}
	for range times.Length {
		t, err := times.NextTime(clock)
		if err != nil {
			return err
		}
		unit, err := nextIndex(units, "unit", len(s.labels))
		if err != nil {
			return err
		}
		part, err := nextIndex(segments, "segment", s.segments)
		if err != nil {
			return err
		}
		if err := visit(part, t, uint32(unit)); err != nil {
			return err
		}
	}
	return nil
}

func nextIndex(indices *array.Vector, noun string, count int) (int, error) {
	index, err := indices.NextWhole(noun)
	if err == nil && (index < 0 || index >= int64(count)) {
		err = indices.Fault("%s %d is not among the %d that %s lists; save the sorting again",
			noun, index, count, infoFile)
	}
	return int(index), err
}

func readArchive(file *scan.File, dir string, options scan.Options, sink *scan.Sink) error {
	archive, err := numpy.OpenArchive(file)
	if err != nil {
		return err
	}
	s := sorting{place: file.Path, dir: dir}
	s.labels, err = archive.Strings("unit_ids")
	if err != nil {
		return err
	}
	s.rate, err = archive.Number("sampling_frequency")
	if err != nil {
		return err
	}
	segments, err := archive.Number("num_segment")
	if err != nil {
		return err
	}
	s.segments = int(segments)
	s.walk = func(clock timebase.Clock, visit segment.Visit) error {
		for part := range s.segments {
			if err := walkArrays(archive, part, clock, visit, sink); err != nil {
				return err
			}
		}
		return nil
	}
	return s.deliver(options, sink)
}

// walkArrays reads one segment of an .npz file, whose units are the ids themselves.
func walkArrays(archive *numpy.Archive, part int, clock timebase.Clock, visit segment.Visit, sink *scan.Sink) error {
	samples, err := archive.Get(fmt.Sprint("spike_indexes_seg", part))
	if err != nil {
		return err
	}
	labels, err := archive.Get(fmt.Sprint("spike_labels_seg", part))
	if err != nil {
		return err
	}
	times, err := samples.Vector()
	if err != nil {
		return err
	}
	ids, name, err := labels.IDs()
	if err != nil {
		return err
	}
	return array.NewUnits(sink, name).Each(times, ids, clock, func(t spike.Time, unit uint32) error {
		return visit(part, t, unit)
	})
}

func (s *sorting) deliver(options scan.Options, sink *scan.Sink) error {
	clock, err := sink.Ticks(s.place, options, s.rate, "the sorting")
	if err != nil {
		return err
	}
	for _, label := range s.labels {
		if _, err := sink.NewUnit(spike.Unit{Label: label}); err != nil {
			return fault.Input("%s: %w", s.place, err)
		}
	}
	if s.dir != "" {
		table := properties(filepath.Join(s.dir, "properties"))
		unitinfo.Grade(sink.Units, sink, table)
		table.Describe(sink.Units, sink)
	}
	walk := func(visit segment.Visit) error { return s.walk(clock, visit) }
	recording := segment.Recording{Place: s.place, Noun: "segment", Count: s.segments, Walk: walk}
	return recording.Deliver(options.Variable, sink)
}

// properties is the folder that has a file for each column.
func properties(dir string) unitinfo.Table {
	table := unitinfo.Table{
		Place:  "the sorting's properties",
		Column: func(name string) ([]string, error) { return numpy.Strings(filepath.Join(dir, name+".npy")) },
	}
	for _, file := range scan.Matching(dir, propertyFile) {
		table.Names = append(table.Names, strings.TrimSuffix(file, ".npy"))
	}
	return table
}
