// Package cli holds the flags, progress display, signals and exit codes of the
// five commands.
package cli

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"kappa/internal/fault"
	"kappa/internal/terminal"
	"kappa/internal/version"
	"kappa/spike"
)

// The exit codes.
const (
	exitOK       = 0
	exitFailure  = 1
	exitBadInput = 2
)

// Main runs a command as the whole process.
func Main(command *cobra.Command) {
	paceCollector()
	os.Exit(execute(command))
}

func execute(command *cobra.Command) int {
	command.Version = version.String()
	command.SetVersionTemplate("{{.Root.Name}} {{.Version}}\n")
	command.SilenceErrors = true
	command.SilenceUsage = true
	command.SetFlagErrorFunc(usageError)
	groupFlagsInHelp(command)
	for _, c := range append(command.Commands(), command) {
		c.Version = command.Version
		c.Flags().SortFlags = false
		if !c.HasSubCommands() {
			addConfigFlag(c)
			addCompletions(c)
		}
	}
	if hasLifeline() {
		command.SetIn(strings.NewReader(""))
	}
	err := command.Execute()
	flush(command.OutOrStdout())
	defer flush(command.ErrOrStderr())
	if err == nil {
		return exitOK
	}
	_, _ = fmt.Fprintf(command.ErrOrStderr(), "%s: %s\n", command.Name(), terminal.Printable(err.Error()))
	if errors.Is(err, spike.ErrBadInput) {
		return exitBadInput
	}
	return exitFailure
}

func usageError(command *cobra.Command, err error) error {
	return fault.Input("%w; see '%s --help'", err, command.CommandPath())
}

func unknownCommand(root *cobra.Command, name string) error {
	return usageError(root, fmt.Errorf("unknown command %q: choose %s", name, commandChoices(root)))
}

// commandChoices names Kappa's own commands, without those that cobra adds.
func commandChoices(root *cobra.Command) string {
	var names []string
	for _, command := range root.Commands() {
		if command.IsAvailableCommand() && command.Name() != "completion" {
			names = append(names, command.Name())
		}
	}
	last := len(names) - 1
	return strings.Join(names[:last], ", ") + " or " + names[last]
}

// arguments accepts from least to most positional arguments.
func arguments(least, most int) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return usageError(command, fmt.Errorf("an argument is missing from '%s'", command.Use))
		case len(args) > most:
			return usageError(command, fmt.Errorf("unexpected argument %q", args[most]))
		}
		return nil
	}
}

// Kappa returns the command that does everything in one process.
func Kappa() *cobra.Command {
	command := &cobra.Command{
		Use:   "kappa",
		Short: "Cumulants and population models of recorded spikes",
		Long: `Kappa tells whether neurons fire together more than pairs explain, which ones,
and which model accounts for it. New users can follow docs/tutorial.md.`,
		Example: `  kappa inspect sorted/ --sample-rate 30000
  kappa run sorted/ --sample-rate 30000 --out out
  kappa show out top_triplets`,
		Args: cobra.ArbitraryArgs,
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) > 0 {
				return unknownCommand(command, args[0])
			}
			return usageError(command, errors.New("a command is missing: choose "+commandChoices(command)))
		},
	}
	command.AddCommand(runCommand(), inspectCommand(), convertCommand(), showCommand(), reportCommand(), serveCommand(),
		simulateCommand(), theoryCommand(), reproduceCommand(), describeFlagsCommand(), describeColumnsCommand())
	return command
}
