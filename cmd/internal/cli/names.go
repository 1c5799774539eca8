package cli

import (
	"context"
	"log/slog"
	"slices"

	"kappa/cmd/internal/study"
	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/internal/unitname"
	"kappa/schemas"
	"kappa/spike"
)

// withLabels returns the settings with a label for each short name of a unit. What matches nothing is left for the
// flag's own check to refuse, and so are all names of a source that cannot tell its units ahead.
func withLabels(ctx context.Context, s schemas.Settings, src spike.Source, log *slog.Logger) (schemas.Settings, error) {
	s.Sets = slices.Clone(s.Sets)
	lists := map[*[]string]string{&s.Units: "--units", &s.Align: "--align", &s.MaxEntUnits: "--maxent-units"}
	for set := range s.Sets {
		lists[&s.Sets[set]] = "--sets"
	}
	if len(s.Units)+len(s.Align)+len(s.MaxEntUnits)+len(s.Sets) == 0 || src.Info().Last == nil {
		return s, nil
	}
	units, err := study.Units(ctx, src)
	if err != nil {
		return s, err
	}
	for list, flag := range lists {
		*list = slices.Clone(*list)
		for at, word := range *list {
			labels := unitname.Find(units, word)
			if len(labels) > 1 {
				return s, fault.Input("%s: several units are named %s; give one of their labels, %s",
					flag, prose.Quote(word), prose.Labels(labels))
			}
			if len(labels) == 1 {
				(*list)[at] = labels[0]
			}
			warnOfNamesake(log, flag, word, units)
		}
	}
	return s, nil
}

// warnOfNamesake tells of a word that is the label of noise, and so may have been printed as another unit's name.
func warnOfNamesake(log *slog.Logger, flag, word string, units []spike.Unit) {
	isNoise := func(unit spike.Unit) bool { return unit.Label == word && unit.Quality == "noise" }
	named := slices.IndexFunc(units, func(unit spike.Unit) bool { return unit.Name == word && unit.Label != word })
	if named >= 0 && slices.ContainsFunc(units, isNoise) {
		log.Warn(flag+" takes this for the label of a unit of noise, though another unit has it as its name",
			"given", word, "other", units[named].Label)
	}
}
