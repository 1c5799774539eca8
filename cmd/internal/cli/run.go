package cli

import (
	"cmp"
	"errors"
	"math"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"kappa/cmd/internal/study"
	"kappa/internal/machine"
	"kappa/internal/memory"
	"kappa/pipeline"
	"kappa/report"
	"kappa/source"
	"kappa/tables"
)

const interruptNotice = "Finishing with what has been read so far; press Ctrl-C again to give up."

var errPartial = errors.New("interrupted; the results cover what had been read, and are marked partial")

func runCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "run SOURCE... --out DIR",
		Short: "Analyse a recording: print the answer, and write the report and tables",
		Long: `Run tests every pair and triplet of units for joint firing, and fits models of its
cause. It prints the answer, and writes report.html and Parquet tables under DIR.
Most recordings need no flag but --out. Several files or folders, or --each, make a
study of many sessions, which the same command goes on with where it stopped.

` + sourceHelp + `

Ctrl-C writes what has been read so far, marked partial. It is how a rig's session
ends. With --state it stops a file's analysis, for the same command to resume.`,
		Example: `  kappa run sorted/ --sample-rate 30000 --quality good --out out
  kappa run spikes.csv --bin 5ms,100ms --models none --out out
  kappa run mice/*/sorted --facts mice.csv --out out
  kappa run plate_spike_list.csv --each group --out out
  kappa run openephys://localhost:5556 --http :8420 --state state --out out`,
		Args: arguments(1, math.MaxInt),
	}
	var output pipeline.Output
	var options pipeline.Options
	addOutputFlags(command, &output)
	flags := addSessionFlags(command)
	many := addStudyFlags(command)
	command.Flags().StringVar(&options.NATS, "nats", "", "`URL` of an outside NATS server (default: "+
		"one inside this process, with no port)")
	addAccessFlags(command, &options.Access)
	addStateFlags(command, &options.State, &options.Sync, "temporary")
	addCheckpointFlag(command, &options.Checkpoint)
	addPageFlag(command, &options.Page, "")
	newLog := addLogFlag(command)
	summarise := addVerboseFlag(command)

	command.RunE = func(command *cobra.Command, args []string) error {
		if err := requireOutput(command, output); err != nil {
			return err
		}
		recording := source.IsRig(args[0])
		if recording {
			shield(command)
		}
		signal.Ignore(syscall.SIGPIPE) // Ctrl-C also ends a tee, and what has been read is still to be written
		bar := newProgress(command.ErrOrStderr())
		defer bar.say("")
		options.Log = newLog(bar)
		if many.isStudy(args) {
			return studyRun{command, many, flags, output, options, bar, summarise}.run(args)
		}
		if recording {
			outlastTerminal(options.Log)
		}
		announce := func() {
			if options.State == "" || recording {
				bar.say(interruptNotice)
			}
		}
		stop := reactions{announce: announce, recording: recording}.watch(command.Context())
		defer stop.release()

		bar.update("reading", 0, 0)
		session, err := flags.open(command, args, stop, options.Log)
		if err != nil {
			return err
		}
		limitHeap(memory.Within(machine.Memory(), session.Settings.Memory) + memory.Headroom)
		options.Progress = bar.update
		result, err := pipeline.Run(stop.second, session, output, options)
		if err != nil {
			return stop.explain(err)
		}
		if sessions, _ := tables.Sessions(output.Dir); len(sessions) > 1 { // the summary reports a folder that fails
			study.WarnOfNumbers(options.Log, result.Session, sessions)
			result.ReportErr = cmp.Or(result.ReportErr, report.Compare(output.Dir))
		}
		bar.finish(result.Session)
		err = summarise(command.OutOrStdout(), output.Dir, result.Session)
		switch {
		case err != nil && !errors.Is(err, syscall.EPIPE): // a reader may take only the first lines
			return err
		case result.Partial:
			return errPartial
		}
		return result.ReportErr
	}
	return command
}
