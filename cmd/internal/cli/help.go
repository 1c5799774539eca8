package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Help is wrapped at helpWidth columns, and a command with over fewFlags flags has them in groups.
const helpWidth, fewFlags = 100, 20

// flagGroup is a heading of the help, with the names of its flags.
type flagGroup struct {
	title, names string
}

// flagGroups follow docs/commands.md. A flag that is in none is listed last.
var flagGroups = []flagGroup{
	{"Results", "out session each facts overwrite verbose"},
	{"Reading the recording", "format variable well decimal encoding sample-rate time-unit unit-column time-column " +
		"unit-info intervals condition"},
	{"Choosing units, time and spikes", "start stop epochs epoch-columns trial-window units quality where " +
		"drop-repeats drop-shared drop-artefacts drop-pauses"},
	{"Statistics", "bin order triplets drift-window timeline-window max-lag precision lag-bin sets align memory"},
	{"Models", "models compare hawkes-tau hawkes-delay hawkes-match gtas-max-lag maxent-units duration seed"},
	{"Rigs and services", "ttl stall speed snapshots restart nats nats-creds nats-ca nats-cert nats-key replicas " +
		"state sync checkpoint http shards stream-limit"},
}

// groupFlagsInHelp makes a command, and those under it, list their flags with [flagHelp].
func groupFlagsInHelp(command *cobra.Command) {
	cobra.AddTemplateFunc("flagHelp", flagHelp)
	command.SetUsageTemplate(strings.Replace(command.UsageTemplate(),
		"Flags:\n{{.LocalFlags.FlagUsages", "{{flagHelp .LocalFlags", 1))
}

func flagHelp(flags *pflag.FlagSet) string {
	var rest []*pflag.Flag
	flags.VisitAll(func(flag *pflag.Flag) { rest = append(rest, flag) })
	if len(rest) <= fewFlags {
		return flagSection("Flags", rest)
	}
	var help string
	for _, group := range flagGroups {
		var members, others []*pflag.Flag
		for _, flag := range rest {
			if slices.Contains(strings.Fields(group.names), flag.Name) {
				members = append(members, flag)
			} else {
				others = append(others, flag)
			}
		}
		help += flagSection(group.title, members)
		rest = others
	}
	return help + flagSection("Other flags", rest)
}

func flagSection(title string, flags []*pflag.Flag) string {
	if len(flags) == 0 {
		return ""
	}
	set := pflag.NewFlagSet(title, pflag.ContinueOnError)
	set.SortFlags = false
	for _, flag := range flags {
		set.AddFlag(flag)
	}
	return title + ":\n" + set.FlagUsagesWrapped(helpWidth) + "\n"
}
