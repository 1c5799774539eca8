package openephys

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"

	"kappa/source/internal/array"
	"kappa/source/internal/numpy"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// entry is an electrode or a continuous stream of structure.oebin.
type entry struct {
	Name       string  `json:"name"`
	Folder     string  `json:"folder"`
	FolderName string  `json:"folder_name"`
	Rate       float64 `json:"sample_rate"`
	Stream     string  `json:"stream_name"`
	Processor  int     `json:"source_processor_id"`
	Channels   []struct {
		Name string `json:"name"`
	} `json:"source_channels"`
}

func (e entry) folder() string { return filepath.FromSlash(cmp.Or(e.Folder, e.FolderName)) }

// recording is one stretch between a start and a stop of the Record Node.
type recording struct {
	dir     string
	options scan.Options
	sink    *scan.Sink

	spikes int64
	// span is declared by the continuous signals, or else is that of the spikes.
	span     spike.Interval
	declared bool
	// streams has, by name, those whose synchronised times are read.
	streams map[string]*stream
}

func (r *recording) read() error {
	var structure struct {
		Spikes     []entry `json:"spikes"`
		Continuous []entry `json:"continuous"`
	}
	path := filepath.Join(r.dir, structureFile)
	if err := scan.SidecarJSON(path, &structure); err != nil {
		return err
	}
	electrodes := structure.Spikes
	if len(electrodes) == 0 {
		return nil
	}
	folders := map[string]bool{}
	uses := map[string]int{}
	for _, e := range electrodes {
		if !filepath.IsLocal(e.folder()) || folders[e.folder()] {
			return scan.Damaged(path, "the folder %q lies outside the recording, or comes twice", e.folder())
		}
		folders[e.folder()] = true
		uses[e.Name]++
	}
	// Each stream counts its own samples, so only the synchronised seconds can join several.
	synchronised := slices.ContainsFunc(electrodes, func(e entry) bool { return e.Stream != electrodes[0].Stream })
	for _, e := range electrodes {
		if uses[e.Name] > 1 {
			e.Name = fmt.Sprintf("%s.%d.%s", e.Stream, e.Processor, e.Name)
		}
		if err := r.readElectrode(e, synchronised); err != nil {
			return err
		}
	}
	at := slices.IndexFunc(structure.Continuous, func(e entry) bool {
		return e.Stream == electrodes[0].Stream && e.Rate == electrodes[0].Rate && filepath.IsLocal(e.folder())
	})
	if synchronised {
		return r.leaveOutUnsynchronised()
	}
	if at < 0 {
		return nil
	}
	return r.readSpan(structure.Continuous[at])
}

func (r *recording) add(t spike.Time, unit uint32) error {
	if r.spikes == 0 {
		r.span = spike.Interval{Start: t, Stop: t}
	}
	r.spikes++
	r.span.Start = min(r.span.Start, t)
	r.span.Stop = max(r.span.Stop, t+1)
	return r.sink.Spike(t, unit)
}

func (r *recording) readElectrode(e entry, synchronised bool) error {
	dir := filepath.Join(r.dir, spikesFolder, e.folder())
	if scan.Exists(filepath.Join(dir, "spike_times.npy")) {
		return r.readGroup(dir, e)
	}
	timesFile := "sample_numbers.npy"
	add := r.add
	var clock timebase.Clock
	var err error
	if synchronised {
		timesFile = "timestamps.npy"
		add = r.synchronisedAdder(e.Stream)
		r.sink.Assume("The electrodes belong to several streams, so the times are the synchronised ones of %s.",
			timesFile)
		clock, err = r.sink.Clock(dir, r.options, "s")
	} else {
		clock, err = r.sink.Ticks(dir, r.options, e.Rate, structureFile)
	}
	if err != nil {
		return err
	}
	var files numpy.Files
	defer files.Release()
	times, err := files.Vector(filepath.Join(dir, timesFile))
	if err != nil {
		return err
	}
	clusters, err := files.Vector(filepath.Join(dir, "clusters.npy"))
	if err != nil {
		return err
	}
	units := array.NewUnits(r.sink, func(id int64) spike.Unit {
		unit := describe(cmp.Or(e.Name, filepath.Base(dir)), id)
		if len(e.Channels) == 1 {
			unit.Channel = e.Channels[0].Name
		}
		return unit
	})
	return units.Each(times, clusters, clock, add)
}

func describe(electrode string, id int64) spike.Unit {
	unit := array.Sorted(electrode+":"+strconv.FormatInt(id, 10), "", id)
	unit.Group = electrode
	return unit
}

// readGroup reads the layout of the GUI before 0.6, in which the electrodes of a processor share their files.
func (r *recording) readGroup(dir string, group entry) error {
	clock, err := r.sink.Ticks(dir, r.options, group.Rate, structureFile)
	if err != nil {
		return err
	}
	var files numpy.Files
	defer files.Release()
	var vectors []*array.Vector
	for _, name := range []string{"spike_times.npy", "spike_electrode_indices.npy", "spike_clusters.npy"} {
		vector, err := files.Vector(filepath.Join(dir, name))
		if err != nil {
			return err
		}
		vectors = append(vectors, vector)
	}
	times, electrodes, clusters := vectors[0], vectors[1], vectors[2]
	if err := array.SameLength(times, electrodes, clusters); err != nil {
		return err
	}
	// Both numbers take 16 bits, and are packed into one id.
	prefix := filepath.ToSlash(filepath.Clean(group.folder()))
	units := array.NewUnits(r.sink, func(id int64) spike.Unit {
		return describe(fmt.Sprintf("%s.%d", prefix, id>>16), id&math.MaxUint16)
	})
	for range times.Length {
		t, timeErr := times.NextTime(clock)
		electrode, electrodeErr := electrodes.NextWhole("electrode")
		cluster, clusterErr := clusters.NextWhole("cluster")
		if err := cmp.Or(timeErr, electrodeErr, clusterErr); err != nil {
			return err
		}
		if uint64(electrode|cluster) > math.MaxUint16 {
			return clusters.Fault("electrode %d or cluster %d is beyond what the GUI writes; copy the files again",
				electrode, cluster)
		}
		unit, err := units.Index(electrode<<16 | cluster)
		if err != nil {
			return clusters.Fault("%w", err)
		}
		if err := r.add(t, unit); err != nil {
			return err
		}
	}
	return nil
}

// readSpan widens the span to the first and last sample of a stream, if its sample numbers were kept.
func (r *recording) readSpan(signal entry) error {
	path := filepath.Join(r.dir, "continuous", signal.folder(), "sample_numbers.npy")
	if !scan.Exists(path) || r.spikes == 0 {
		return nil
	}
	clock, err := r.sink.Ticks(path, r.options, signal.Rate, structureFile)
	if err != nil {
		return err
	}
	var files numpy.Files
	defer files.Release()
	samples, err := files.Open(path)
	if err != nil || samples.Length == 0 {
		return err
	}
	for _, position := range []int64{0, samples.Length - 1} {
		numbers, err := samples.Numbers(position)
		if err != nil {
			return err
		}
		t, err := numbers.NextTime(clock)
		if err != nil {
			return err
		}
		period := spike.Time(math.Ceil(1e9 / cmp.Or(r.options.SampleRate, signal.Rate, 1e9)))
		r.span.Start = min(r.span.Start, t)
		r.span.Stop = max(r.span.Stop, t+period)
	}
	r.declared = true
	return nil
}
