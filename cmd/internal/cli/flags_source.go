package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"kappa/internal/clean"
	"kappa/modelfile"
	"kappa/schemas"
	"kappa/source"
	"kappa/spike"
)

const sourceHelp = `SOURCE is a sorter's or a rig's file or folder, such as Kilosort, Phy, NWB,
SpikeInterface or MATLAB, or a table with a unit and a time in each row; --format
lists them all. It may also be - for text on standard input, or one or more live
rigs, as openephys://HOST:PORT, intan://HOST or tcp://HOST:PORT.`

// inputFlags say what is read, and how.
type inputFlags struct {
	source           source.Options
	simulation       modelfile.Simulation
	epochs, unitInfo string
}

// readingFlags are those of addSource that say how a recording is stored.
var readingFlags = []string{
	"variable", "well", "intervals", "sample-rate", "time-unit", "unit-column", "time-column",
}

func (f *inputFlags) addSource(command *cobra.Command) {
	flags, options := command.Flags(), &f.source
	flags.StringVar(&options.Format, "format", "",
		"the source's `format`: "+strings.Join(source.Formats(), ", ")+" (default: detected)")
	flags.StringVar(&options.Variable, "variable", "", "`name` of the variable, table, population, probe or segment, "+
		"in a source with several")
	flags.StringVar(&options.Variable, "well", "", "`name` of the well of an Axion plate, such as D3")
	flags.StringVar(&options.Intervals, "intervals", "", "`name` of the source's table of trials, to be the epochs")
	flags.StringVar(&options.Condition, "condition", "", "`column` of the trials or of --epochs that gives the "+
		"condition")
	flags.StringVar(&options.Decimal, "decimal", "", "decimal `mark` of text, point or comma (default: detected)")
	flags.StringVar(&options.Encoding, "encoding", "", "`name` of the text's encoding, "+
		"such as windows-1251 (default: detected)")
	flags.Float64Var(&options.SampleRate, "sample-rate", 0, "sample rate in `hertz`, for times that are sample numbers")
	flags.StringVar(&options.TimeUnit, "time-unit", "", "`unit` of the times: s, ms, us, ns or samples (default: "+
		"as the file says, else s)")
	flags.StringVar(&options.UnitColumn, "unit-column", "",
		"`name` or number of the unit column, or several to be joined, as in Channel,Unit (default: detected)")
	flags.StringVar(&options.TimeColumn, "time-column", "", "`name` or number of the time column (default: detected)")
	flags.StringVar(&f.unitInfo, "unit-info", "",
		"`file` with the column unit and any of name, channel, group, depth_um, region and quality")
}

// addRasterBin is for the commands that have no bin widths.
func (f *inputFlags) addRasterBin(command *cobra.Command) {
	f.source.Bin = schemas.DefaultSettings().Bins[0]
	command.Flags().Var(duration(&f.source.Bin, f.source.Bin.String()), "bin", "length of one sample of a raster")
}

// addSelection adds the flags that choose among the source's time, units and spikes.
func (f *inputFlags) addSelection(command *cobra.Command, s *schemas.Settings) {
	flags := command.Flags()
	flags.Var(optionalDuration(&s.Start), "start",
		"start of the first bin, such as 2.5s (default: the bin of the first spike)")
	flags.Var(optionalDuration(&s.Stop), "stop",
		"end of the span; only whole bins enter (default: the bin of the last spike)")
	flags.StringVar(&f.epochs, "epochs", "",
		"`file` of the time to analyse, with columns start,stop[,condition] in seconds")
	flags.StringVar(&f.source.EpochColumns, "epoch-columns", "",
		"`names` of the start and the stop or duration in --epochs, such as onset,offset (default: detected)")
	flags.Var(window(&s.TrialWindow), "trial-window",
		"make each epoch run between two times from its start, such as -0.5s,2s")
	flags.StringSliceVar(&s.Units, "units", nil, "`labels` or names of the units to keep, such as 3,8,12")
	flags.Var(list(&s.Quality, "labels", "", parseWord), "quality",
		"quality labels to keep, such as good,mua, or all (default: all but noise)")
	flags.StringArrayVar(&s.Where, "where", nil,
		"keep the units with a `property`, such as region=CA1,CA3, group!=2 or depth_um=0..500; may be repeated")
	flags.BoolVar(&s.DropRepeats, "drop-repeats", false, "remove spikes that have the unit and time of an earlier one")
	flags.BoolVar(&s.DropShared, "drop-shared", false,
		"remove a sorter's copies from pairs of units that often fire on the same sample")
	flags.BoolVar(&s.DropArtefacts, "drop-artefacts", false,
		"remove a sorter's copies and artefacts: spikes of different units that too often lie within 0.5ms")
	flags.BoolVar(&s.DropPauses, "drop-pauses", false,
		"leave out, as unobserved, silences that are far longer than the recording's own")
}

func cleaningOf(s schemas.Settings) clean.Options {
	return clean.Options{
		Units: s.Units, Quality: s.Quality, Where: s.Where,
		DropRepeats: s.DropRepeats, DropShared: s.DropShared, DropArtefacts: s.DropArtefacts, DropPauses: s.DropPauses,
	}
}

// open reads the small files first, and then opens the source. The epochs are nil unless --epochs gives them.
func (f *inputFlags) open(
	ctx context.Context, command *cobra.Command, locations []string,
) (spike.Source, []spike.Epoch, error) {
	if f.epochs != "" && f.source.Intervals != "" {
		return nil, nil, usageError(command, errors.New("--epochs and --intervals both give the trials; choose one"))
	}
	options := f.source
	options.Stdin = command.InOrStdin()
	companions, err := source.ReadCompanions(f.epochs, f.unitInfo, options)
	if err != nil {
		return nil, nil, err
	}
	if f.epochs != "" {
		// These have named columns of that file.
		options.Condition = ""
		options.EpochColumns = ""
	}
	src, err := f.openSource(ctx, command, locations, options)
	if err != nil {
		return nil, nil, err
	}
	return companions.Attach(src), companions.Epochs, nil
}

// openSource opens rigs, a recording, or a model file to be simulated.
func (f *inputFlags) openSource(
	ctx context.Context, command *cobra.Command, locations []string, options source.Options,
) (spike.Source, error) {
	flags, location := command.Flags(), locations[0]
	isModel := modelfile.Is(location) && options.Format == "" && flags.Lookup("duration") != nil
	switch {
	case !isModel && (flags.Changed("duration") || flags.Changed("seed")):
		return nil, usageError(command, errors.New("--duration and --seed are for a model file (.toml); "+
			"--start and --stop narrow a recording"))
	case len(locations) > maxRigs:
		return nil, usageError(command, fmt.Errorf("at most %d rigs can be joined", maxRigs))
	case source.IsRig(location):
		return source.OpenRigs(locations, options)
	case len(locations) > 1:
		return nil, usageError(command, fmt.Errorf("unexpected argument %q: only rigs can be joined", locations[1]))
	case !isModel:
		return source.Open(ctx, location, options)
	}
	for _, name := range readingFlags {
		if flags.Changed(name) {
			return nil, usageError(command, fmt.Errorf("--%s has no effect on a model file", name))
		}
	}
	if options.Condition != "" {
		return nil, usageError(command, errors.New("--condition has no effect on a model file without --epochs"))
	}
	return modelfile.Open(location, f.simulation)
}
