package cli

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"sync"

	"github.com/spf13/cobra"

	"kappa/pipeline"
	"kappa/report"
	"kappa/source"
)

const servicesHelp = `The four services (ingest, binner, estimator, reporter) meet on a NATS server
with JetStream, may start in any order, and give the same tables as 'kappa run'.
Any number of each share the sessions, and take over from one that dies.`

func addNATSFlags(command *cobra.Command, service *pipeline.Service) {
	command.Flags().StringVar(&service.NATS, "nats", pipeline.DefaultNATS, "`URL` of the NATS server, "+
		"or those of a cluster with commas between")
	addAccessFlags(command, &service.Access)
	addStreamLimitFlag(command, &service.Access.StreamLimit)
	addPageFlag(command, &service.Page, "")
}

// Ingest returns the command that publishes one recording.
func Ingest() *cobra.Command {
	command := &cobra.Command{
		Use: "ingest SOURCE",
		Long: `Ingest publishes a recording with the settings of its analysis, and exits once
the server has taken the last message. The reporter logs the outcome. If it is
cut off, the same command resumes.

` + sourceHelp + "\n\n" + servicesHelp,
		Example: "  ingest spikes.csv --bin 5ms --nats " + pipeline.DefaultNATS,
		Args:    arguments(1, maxRigs),
	}
	var service pipeline.Service
	addNATSFlags(command, &service)
	flags := addSessionFlags(command)
	newLog := addLogFlag(command)
	command.Flags().IntVar(&flags.live.Shards, "shards", 0, "`number` of estimators that share the third-order sums "+
		"(default: 1)")
	command.RunE = func(command *cobra.Command, args []string) error {
		recording := source.IsRig(args[0])
		service.Log = newLog(shield(command))
		if recording {
			outlastTerminal(service.Log)
		}
		announce := func() { service.Log.Info(interruptNotice) }
		stop := reactions{announce: announce, recording: recording}.watch(command.Context())
		defer stop.release()
		session, err := flags.open(command, args, stop, service.Log)
		if err != nil {
			return err
		}
		result, err := pipeline.Ingest(stop.second, session, service)
		if err == nil && result.Partial {
			return errPartial
		}
		return stop.explain(err)
	}
	return command
}

// Binner returns the binner service.
func Binner() *cobra.Command {
	const purpose = "Binner turns each session's spikes into sparse counts, at all of its bin widths."
	return serviceCommand("binner", purpose, &pipeline.Service{}, pipeline.ServeBinner)
}

// Estimator returns the estimator service.
func Estimator() *cobra.Command {
	const purpose = "Estimator turns each session's counts into k-statistics and fitted models."
	var service pipeline.Service
	serve := func(ctx context.Context, service pipeline.Service) error {
		limitHeap(service.Budget())
		return pipeline.ServeEstimator(ctx, service)
	}
	command := serviceCommand("estimator", purpose, &service, serve)
	addTotalMemoryFlag(command, &service)
	return command
}

// Reporter returns the reporter service.
func Reporter() *cobra.Command {
	var command *cobra.Command
	var output pipeline.Output
	const purpose = "Reporter writes each session's tables under DIR, and prints its summary."
	command = serviceCommand("reporter --out DIR", purpose, &pipeline.Service{},
		func(ctx context.Context, service pipeline.Service) error {
			if err := requireOutput(command, output); err != nil {
				return err
			}
			service.Written = printSummaries(command, output.Dir, service.Log)
			return pipeline.ServeReporter(ctx, output, service)
		})
	addOutputFlags(command, &output)
	return command
}

func printSummaries(command *cobra.Command, dir string, log *slog.Logger) func(session string) {
	var printing sync.Mutex
	return func(session string) {
		printing.Lock()
		defer printing.Unlock()
		if err := report.Summary(command.OutOrStdout(), dir, session); err != nil {
			log.Error("cannot print the summary", "session", session, "cause", err)
		}
	}
}

func serviceCommand(
	use, purpose string, service *pipeline.Service, serve func(context.Context, pipeline.Service) error,
) *cobra.Command {
	var newLog func(io.Writer) *slog.Logger
	command := &cobra.Command{
		Use:     use,
		Long:    purpose + "\nIt serves until it is stopped. The settings come from ingest.\n\n" + servicesHelp,
		Example: "  " + use + " --nats " + pipeline.DefaultNATS,
		Args:    arguments(0, 0),
		RunE: func(command *cobra.Command, _ []string) error {
			service.Log = newLog(shield(command))
			outlastTerminal(service.Log)
			stop := watchSignals(command.Context(), errStopped, func() {})
			defer stop.release()
			err := serve(stop.first, *service)
			if errors.Is(err, context.Canceled) {
				return errStopped
			}
			return err
		},
	}
	addNATSFlags(command, service)
	addCheckpointFlag(command, &service.Checkpoint)
	addLeaseFlag(command, &service.Lease)
	newLog = addLogFlag(command)
	command.Flags().BoolVar(&service.Once, "once", false, "handle one session, and exit with its outcome")
	return command
}
