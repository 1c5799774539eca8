package show

import (
	"cmp"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/internal/unitname"
	"kappa/schemas"
	"kappa/spike"
	"kappa/tables"
)

// findLabels returns, by session, the label that each word means there. It refuses a word that no session knows.
func findLabels(dir string, sessions, words []string) (map[string][]string, error) {
	labels := map[string][]string{}
	if len(words) == 0 {
		return labels, nil
	}
	found := map[string]bool{}
	var known []string
	for _, session := range sessions {
		units, err := unitsOf(dir, session)
		if err != nil {
			return nil, err
		}
		for _, word := range words {
			meant := unitname.Find(units, word)
			if len(meant) > 1 {
				return nil, fault.Input("--unit: several units are named %s; give one of their labels, %s",
					prose.Quote(word), prose.Labels(meant))
			}
			// The tables of a theory list no units.
			found[word] = found[word] || len(meant) == 1 || len(units) == 0
			labels[session] = append(labels[session], append(meant, word)[0])
		}
		if known == nil {
			known = shortNames(units)
		}
	}
	for _, word := range words {
		if !found[word] {
			return nil, fault.Input("--unit: %s has no unit %s; give a label or a name, such as %s",
				dir, prose.Quote(word), prose.Labels(known))
		}
	}
	return labels, nil
}

func unitsOf(dir, session string) (units []spike.Unit, err error) {
	seen := map[string]bool{}
	err = tables.EachIfPresent(dir, session, func(row *schemas.Unit) {
		if !seen[row.Unit] {
			seen[row.Unit] = true
			units = append(units, spike.Unit{Label: row.Unit, Name: *cmp.Or(row.Name, new(""))})
		}
	})
	return units, err
}

func shortNames(units []spike.Unit) (names []string) {
	short := unitname.Short(units)
	for _, unit := range units {
		names = append(names, cmp.Or(short[unit.Label], unit.Label))
	}
	return names
}
