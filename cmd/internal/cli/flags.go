package cli

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"kappa/family/catalog"
	"kappa/pipeline"
	"kappa/schemas"
	"kappa/source"
)

func addOutputFlags(command *cobra.Command, output *pipeline.Output) {
	command.Flags().StringVar(&output.Dir, "out", "", "`folder` for the results (required)")
	command.Flags().BoolVar(&output.Overwrite, "overwrite", false, "replace earlier results of a session with the "+
		"same name")
}

func requireOutput(command *cobra.Command, output pipeline.Output) error {
	if output.Dir == "" {
		return usageError(command, errors.New("--out is missing: give the folder for the results"))
	}
	return nil
}

// sessionFlags are those that kappa run and ingest share.
type sessionFlags struct {
	inputFlags
	name     string
	settings schemas.Settings
	compare  []string
	// live has the fields of a session that are for streams.
	live pipeline.Session
}

func addSessionFlags(command *cobra.Command) *sessionFlags {
	f := &sessionFlags{settings: schemas.DefaultSettings()}
	s, flags := &f.settings, command.Flags()
	flags.StringVar(&f.name, "session", "", "`name` of the session (default: from the source)")
	flags.Var(list(&s.Bins, "times", s.Bins[0].String(), parseDuration), "bin",
		"widths of the bins in which spikes count as together, such as 5ms,100ms")
	f.addSelection(command, s)
	flags.IntVar(&s.Order, "order", s.Order, "2 to stop at pairs, or 3 for triplets too")
	flags.StringVar(&s.Triplets, "triplets", s.Triplets,
		"`rows` of triplets to write: all, significant, none, or auto for all up to 309 units")
	flags.IntVar(&s.DriftWindow, "drift-window", s.DriftWindow,
		"discount changes of rate that are slower than so many `bins`; 0 discounts none")
	flags.Var(duration(&s.TimelineWindow, ""), "timeline-window", "length of a row of the timeline (default: "+
		"such that there are up to 128)")
	flags.Var(duration(&s.MaxLag, ""), "max-lag",
		"write correlograms of pairs and triplets (densities) up to this lag, such as 50ms (default: none)")
	flags.Var(duration(&s.Precision, "50us"), "precision",
		"bin width at which coincidences are examined for artefacts; 0s marks no suspects")
	flags.Var(duration(&s.LagBin, "1ms"), "lag-bin", "bin width of the densities")
	flags.Var(list(&s.Sets, "sets", "", parseSet), "sets", "units for densities of third order and cumulants of "+
		"fourth, such as 3+8+12,1+2+3+4 (default: the strongest)")
	flags.StringSliceVar(&s.Align, "align", nil, "`labels` of the units whose cumulants are taken across trials, "+
		"bin by bin")
	flags.Var(modelList(&s.Models), "models", "models to fit, among "+strings.Join(catalog.Names(), ", ")+", or none")
	flags.StringArrayVar(&f.compare, "compare", nil, "model `file` to compare with, in place of its family's fit")
	addModelFlags(command, s)
	flags.Var(size(&s.Memory), "memory", "memory budget; past it, triplets cover only the most active units")
	flags.Var(lines(&f.live.Lines), "ttl", "TTL lines that are high during a rig's trials, with any conditions, "+
		"such as 1=left,2=right")
	flags.Var(positiveDuration(&f.source.Stall, source.DefaultStall), "stall", "how long one of several rigs may be "+
		"silent before its time is unobserved")
	flags.Float64Var(&f.live.Speed, "speed", 0, "replay at this `multiple` of real time (default: as fast as possible)")
	flags.Var(positiveDuration(&f.live.Snapshots, pipeline.DefaultSnapshots), "snapshots", "least time between "+
		"results so far, of a rig or a paced replay")
	flags.BoolVar(&f.live.Restart, "restart", false, "give up an unfinished session, in place of resuming it")
	f.addSource(command)
	addSimulationFlags(command, &f.simulation)
	return f
}

// open checks the settings before it reads the source, which may take a while.
func (f *sessionFlags) open(
	command *cobra.Command, locations []string, stop *signals, log *slog.Logger,
) (pipeline.Session, error) {
	if err := f.settings.Validate(); err != nil {
		return pipeline.Session{}, err
	}
	f.source.Bin = slices.Min(f.settings.Bins)
	f.source.TTL = len(f.live.Lines) > 0
	f.source.Log = log
	session := f.live
	session.Name = f.name
	session.Settings = f.settings
	session.Compare = f.compare
	session.Interrupt = stop.first.Done()
	var err error
	session.Source, session.Epochs, err = f.inputFlags.open(stop.first, command, locations)
	if err == nil {
		session.Settings, err = withLabels(stop.first, f.settings, session.Source, log)
	}
	if errors.Is(err, context.Canceled) {
		err = errAbandoned
	}
	return session, err
}

// maxRigs bounds the sources of one session.
const maxRigs = 64
