package cli

import (
	"cmp"
	"encoding/json"
	"io"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"kappa/internal/fault"
	"kappa/internal/vocabulary"
)

// flagDescription is what another program needs to know of a flag. The Python package makes its keywords from it.
type flagDescription struct {
	Name    string `json:"name"`
	Type    string `json:"type"`
	Default string `json:"default"`
	Usage   string `json:"usage"`
}

// columnDescription is what a name says of a column. The Python package asks, and so keeps no list of names.
type columnDescription struct {
	Role     vocabulary.Role `json:"role"`
	TimeUnit string          `json:"time_unit"`
}

func printColumns(w io.Writer, path string) error {
	var names []string
	text, err := os.ReadFile(path)
	if err := cmp.Or(err, json.Unmarshal(text, &names)); err != nil {
		return fault.Input("%s: it is no JSON list of names: %w", path, err)
	}
	columns := make([]columnDescription, len(names))
	for c, name := range names {
		columns[c] = columnDescription{vocabulary.RoleOf(name), vocabulary.TimeUnit(name)}
	}
	return json.NewEncoder(w).Encode(columns)
}

func describeColumnsCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "describe-columns FILE",
		Short:  "Print as JSON what the columns that a JSON file names would hold",
		Hidden: true,
		Args:   arguments(1, 1),
		RunE: func(command *cobra.Command, args []string) error {
			return printColumns(command.OutOrStdout(), args[0])
		},
	}
}

func describeFlagsCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "describe-flags COMMAND",
		Short:  "Print the flags of a command as JSON",
		Hidden: true,
		Args:   arguments(1, 1),
		RunE: func(command *cobra.Command, args []string) error {
			described, _, err := command.Root().Find(args)
			if err != nil || described == command.Root() {
				return unknownCommand(command.Root(), args[0])
			}
			var flags []flagDescription
			described.Flags().VisitAll(func(flag *pflag.Flag) {
				_, usage := pflag.UnquoteUsage(flag)
				flags = append(flags, flagDescription{flag.Name, flag.Value.Type(), flag.DefValue, usage})
			})
			return json.NewEncoder(command.OutOrStdout()).Encode(flags)
		},
	}
}
