package source

import (
	"slices"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/alf"
	"kappa/source/internal/archived"
	"kappa/source/internal/arrow"
	"kappa/source/internal/axion"
	"kappa/source/internal/blackrock"
	"kappa/source/internal/circus"
	"kappa/source/internal/excel"
	"kappa/source/internal/foreign"
	"kappa/source/internal/hdf5"
	"kappa/source/internal/matlab"
	"kappa/source/internal/mclust"
	"kappa/source/internal/mountainsort"
	"kappa/source/internal/nest"
	"kappa/source/internal/neuralynx"
	"kappa/source/internal/neuroscope"
	"kappa/source/internal/nex"
	"kappa/source/internal/npz"
	"kappa/source/internal/nwb"
	"kappa/source/internal/openephys"
	"kappa/source/internal/parquet"
	"kappa/source/internal/phy"
	"kappa/source/internal/plexon"
	"kappa/source/internal/scan"
	"kappa/source/internal/sonata"
	"kappa/source/internal/spikeinterface"
	"kappa/source/internal/text"
	"kappa/source/internal/waves"
)

// formats are tried in this order. In a folder, a sorter's output comes before the rig's own spikes. Text is last.
var formats = []*scan.Format{
	&matlab.Format,
	&nwb.Format,
	&sonata.Format,
	&waves.Format,
	&parquet.Format,
	&arrow.Format,
	&nex.Format,
	&plexon.Format,
	&blackrock.Format,
	&axion.Format,
	&archived.Format,
	&phy.Format,
	&alf.Format,
	&neuroscope.Format,
	&nest.Format,
	&spikeinterface.Format,
	&npz.Format,
	&npz.Matrix,
	&excel.Format,
	&circus.Format,
	&mountainsort.Format,
	&openephys.Format,
	&matlab.WaveClus,
	&mclust.Format,
	&neuralynx.Format,
	&text.Folder,
	&text.Format,
	&text.Wide,
	&text.Trains,
}

// Formats lists the values that [Options].Format takes, without their synonyms.
func Formats() []string {
	var names []string
	for _, f := range formats {
		names = append(names, f.Names[0])
	}
	slices.Sort(names)
	return names
}

func named(name string) *scan.Format {
	for _, f := range formats {
		if slices.Contains(f.Names, name) {
			return f
		}
	}
	return nil
}

func detect(path string, isDir bool) (*scan.Format, error) {
	probe, err := scan.NewProbe(path, isDir)
	if err != nil {
		return nil, err
	}
	for _, f := range formats {
		if f.Read == nil && f.Recognise(probe) {
			return f, nil
		}
	}
	if err := foreign.Refuse(probe); err != nil {
		return nil, err
	}
	switch {
	case isDir:
		return nil, fault.Input("%s: there is no spike_times.npy in it, nor the files of another format that "+
			"docs/formats.md lists; give the folder that holds those, or one or more files of spikes", path)
	case len(probe.Head) == 0:
		return nil, fault.Input("%s: the file is empty; check that it was written to the end", path)
	case hdf5.Is(probe.Head):
		return nil, hdf5.Whole(unknownLayout)(path, scan.Options{}, nil)
	}
	return &text.Format, nil
}

func unknownLayout(root *hdf5.Object, _ scan.Options, _ *scan.Sink) error {
	names, err := root.Names()
	if err != nil {
		return err
	}
	return fault.Input("%s: it is HDF5, but not laid out as NWB, MATLAB, SONATA, SpyKING CIRCUS or retinal waves "+
		"(it holds: %s); save the spikes as Parquet, or load them in Python and %s",
		root.Place(), prose.List(names), foreign.PythonRoute)
}

// checkOptions refuses the options that would choose other spikes than a format gives.
func checkOptions(f *scan.Format, location string, options Options) error {
	switch {
	case options.Variable != "" && !f.Variables:
		return fault.Input("%s: the format %s holds one set of spikes, "+
			"so there is nothing for --variable or --well to choose; --units chooses units", location, f.Title)
	case options.EpochColumns != "" && (f != &alf.Format || options.Intervals+options.Condition == ""):
		return fault.Input("%s: --epoch-columns chooses among the columns of --epochs, or of an ALF session's "+
			"--intervals; give one of those", location)
	case options.Intervals+options.Condition != "" && !f.Intervals:
		return fault.Input("%s: the format %s holds no trials for --intervals or --condition; give them with --epochs",
			location, f.Title)
	}
	return nil
}

// withOptions returns the format that reads a file. Options that merely have no effect
// may come from a shared config file, so it only warns of those.
func withOptions(f *scan.Format, location string, options Options) (*scan.Format, error) {
	if f.Read != nil {
		f = excel.As(f, location)
	}
	err := checkOptions(f, location, options)
	if err != nil || f.Columns {
		return f, err
	}
	warning := *f
	warning.Scan = func(path string, options scan.Options, sink *scan.Sink) error {
		sink.IgnoreColumns(options, "the format "+f.Title)
		return f.Scan(path, options, sink)
	}
	return &warning, nil
}
