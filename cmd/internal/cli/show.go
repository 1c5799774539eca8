package cli

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"kappa/cmd/internal/show"
	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/internal/terminal"
	"kappa/report"
	"kappa/tables"
)

func showCommand() *cobra.Command {
	var asCSV bool
	var summarise summariser
	var session string
	var query show.Query
	command := &cobra.Command{
		Use:   "show DIR [TABLE]",
		Short: "Print the summary of a run, or one of its tables",
		Long: `Show prints the summary of each session under DIR, or the first rows of a table.
With several sessions, a table gains a session column. Start with top_triplets,
pairs, shares and notes; docs/tables.md says what each of these tables answers:

` + terminal.Wrap("  ", strings.Join(tables.Names(), ", ")),
		Example: `  kappa show out
  kappa show out triplets --unit n3 --sort q --limit 10
  kappa show out pairs --columns unit_i,unit_j,q --sort q
  kappa show out pairs --csv > pairs.csv`,
		Args: arguments(1, 2),
		RunE: func(command *cobra.Command, args []string) error {
			dir, out := args[0], command.OutOrStdout()
			sessions, err := chooseSessions(dir, session)
			switch {
			case err != nil:
				return err
			case len(args) == 1 && (asCSV || !query.IsZero()):
				return usageError(command, errors.New("each of --csv, --columns, --sort, --limit and --unit needs a "+
					"table, as in 'kappa show DIR pairs --csv'"))
			case len(args) == 1:
				return summarise(out, dir, sessions...)
			case asCSV:
				return show.CSV(out, dir, args[1], sessions, query)
			}
			return show.Table(out, dir, args[1], sessions, query)
		},
	}
	summarise = addVerboseFlag(command)
	command.Flags().BoolVar(&asCSV, "csv", false, "print all rows as CSV at full precision, with null as empty")
	command.Flags().StringVar(&session, "session", "", "`name` of the one session to show (default: all)")
	command.Flags().StringVar(&query.Sort, "sort", "", "`column` to sort by, after a minus for falling order")
	command.Flags().IntVar(&query.Limit, "limit", 0, "most `rows` to print (default: 40, or all with --csv)")
	command.Flags().StringSliceVar(&query.Units, "unit", nil, "`labels` or names of the units that a row must all name")
	command.Flags().StringSliceVar(&query.Columns, "columns", nil, "`names` of the columns to print (default: all)")
	command.ValidArgsFunction = func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		if len(args) == 0 {
			return nil, cobra.ShellCompDirectiveFilterDirs
		}
		return tables.Names(), cobra.ShellCompDirectiveNoFileComp
	}
	return command
}

// summariser prints the summaries of some sessions.
type summariser func(w io.Writer, dir string, sessions ...string) error

func addVerboseFlag(command *cobra.Command) summariser {
	verbose := command.Flags().Bool("verbose", false, "add every note, condition and fit to the summary")
	return func(w io.Writer, dir string, sessions ...string) error {
		if *verbose {
			return report.Details(w, dir, sessions...)
		}
		return report.Summary(w, dir, sessions...)
	}
}

func chooseSessions(dir, wanted string) ([]string, error) {
	sessions, err := tables.Sessions(dir)
	switch {
	case err != nil || wanted == "":
		return sessions, err
	case !slices.Contains(sessions, wanted):
		return nil, fault.Input("%s: there is no session %q; choose among %s", dir, wanted, prose.List(sessions))
	}
	return []string{wanted}, nil
}
