package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"kappa/internal/outdir"
	"kappa/internal/terminal"
	"kappa/report"
	"kappa/tables"
)

func reportCommand() *cobra.Command {
	var session, condition string
	var width time.Duration
	command := &cobra.Command{
		Use:   "report DIR",
		Short: "Draw report.html again, from the tables",
		Long: `Report draws DIR/report.html and writes DIR/views.sql. With several sessions, each
has a page report-NAME.html, and report.html compares them.`,
		Example: "  kappa report out",
		Args:    arguments(1, 1),
		RunE: func(command *cobra.Command, args []string) error {
			sessions, err := chooseSessions(args[0], session)
			for _, name := range sessions {
				err = errors.Join(err, report.WriteOpeningAt(args[0], name, width, condition))
			}
			page := report.File
			if all, _ := tables.Sessions(args[0]); len(all) > 1 && sessions != nil {
				err = errors.Join(err, report.Compare(args[0]))
				if session != "" {
					page = outdir.OwnReport(session)
				}
			}
			if err == nil {
				_, err = fmt.Fprintln(command.OutOrStdout(), terminal.Printable(filepath.Join(args[0], page)))
			}
			return err
		},
	}
	command.Flags().StringVar(&session, "session", "", "`name` of the one session to draw (default: all)")
	command.Flags().DurationVar(&width, "bin", 0, "bin `width` that the page opens at (default: the run's first)")
	command.Flags().StringVar(&condition, "condition", "", "`name` of the condition that the page opens at")
	return command
}
