package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"kappa/cmd/internal/study"
	"kappa/internal/clean"
	"kappa/internal/machine"
	"kappa/internal/memory"
	"kappa/pipeline"
	"kappa/report"
	"kappa/source"
	"kappa/spike"
)

var errStudyInterrupted = errors.New("interrupted; the same command analyses the sessions that are left")

// studyFlags are those of kappa run that make a study even of one recording.
type studyFlags struct{ each, facts string }

func addStudyFlags(command *cobra.Command) *studyFlags {
	f := &studyFlags{}
	command.Flags().Var(value{kind: "property", set: func(text string) error {
		f.each = clean.PropertyNamed(text)
		if !slices.Contains([]string{"group", "region", "channel"}, f.each) {
			return errors.New("give group (a well or shank), region or channel")
		}
		return nil
	}}, "each", "make a session of each group (a well or shank), region or channel of the units")
	command.Flags().StringVar(&f.facts, "facts", "", "`file` with the column session or file, and whatever you "+
		"know of each, such as animal and treatment")
	return f
}

// isStudy is false for several rigs, which are joined into one session.
func (f *studyFlags) isStudy(locations []string) bool {
	return f.each+f.facts != "" || len(locations) > 1 && !source.IsRig(locations[0])
}

// studyRun is a command line of kappa run that asks for a study.
type studyRun struct {
	command *cobra.Command
	*studyFlags
	session   *sessionFlags
	output    pipeline.Output
	options   pipeline.Options
	bar       *progress
	summarise summariser
}

func (r studyRun) check(locations []string) error {
	isStream := func(location string) bool { return location == "-" || source.IsRig(location) }
	switch {
	case slices.ContainsFunc(locations, isStream):
		return usageError(r.command, errors.New("several sources, --each and --facts are for files and folders; "+
			"run a rig or a pipe alone, and then its archive or file"))
	case r.session.name != "" && len(locations) > 1:
		return usageError(r.command, errors.New("--session names one recording; several are named after their files"))
	case r.options.Page.Address != "":
		return usageError(r.command, errors.New("--http shows one session; for a study, run 'kappa serve' and give "+
			"--nats"))
	}
	return r.session.settings.Validate()
}

func (r studyRun) run(locations []string) error {
	if err := r.check(locations); err != nil {
		return err
	}
	stop := watchSignals(r.command.Context(), errStudyInterrupted, func() {})
	defer stop.release()
	s := study.Study{
		Locations: locations,
		Name:      r.session.name,
		Each:      r.each,
		Memory:    memory.Within(machine.Memory(), r.session.settings.Memory),
		Output:    r.output,
		Options:   r.options,
		Progress:  func(done, total int64) { r.bar.update("study", done, total) },
		Settled:   r.tell,
	}
	s.Open = func(location string) (pipeline.Session, error) {
		return r.session.open(r.command, []string{location}, stop, r.options.Log)
	}
	r.session.source.ByGroup = r.each != ""
	if r.facts != "" {
		var err error
		s.Facts, err = source.ReadFacts(r.facts, r.session.source)
		if err != nil {
			return err
		}
	}
	limitHeap(s.Memory + memory.Headroom)
	outcomes, err := s.Run(stop.first)
	r.bar.say("")
	if stop.first.Err() != nil {
		return errStudyInterrupted
	}
	return cmp.Or(err, r.print(outcomes), study.Failure(outcomes))
}

func (r studyRun) tell(outcome study.Outcome) {
	if outcome.Err == nil {
		r.bar.finish(outcome.Session)
		return
	}
	r.bar.fail(outcome.Session, outcome.Err)
}

// print gives one session its usual summary, and several a line each unless all is asked for.
func (r studyRun) print(outcomes []study.Outcome) error {
	var written []string
	skipped := 0
	for _, outcome := range outcomes {
		if outcome.Err == nil {
			written = append(written, outcome.Session)
		}
		if outcome.Skipped {
			skipped++
		}
	}
	slices.SortFunc(written, spike.CompareLabels)
	out := r.command.OutOrStdout()
	var err error
	if len(written) == 1 || r.command.Flags().Changed("verbose") {
		err = r.summarise(out, r.output.Dir, written...)
	}
	if err == nil && len(written) > 1 {
		err = report.Overview(out, r.output.Dir, written...)
	}
	if err == nil && skipped > 0 {
		_, err = fmt.Fprintf(out, "Skipped %d that had their results already.\n", skipped)
	}
	if errors.Is(err, syscall.EPIPE) { // a reader may take only the first lines
		return nil
	}
	return err
}
