package findings

import (
	"cmp"
	"slices"
	"strings"

	"kappa/internal/unitname"
	"kappa/schemas"
	"kappa/spike"
)

// Name returns what the lab calls a unit, or else its label.
func (r *Results) Name(label string) string {
	if r.names == nil {
		r.names = shortNames(r.Units)
	}
	return cmp.Or(r.names[label], label)
}

// Names returns the names of some units, parted by commas.
func (r *Results) Names(labels ...string) string {
	names := make([]string, len(labels))
	for i, label := range labels {
		names[i] = r.Name(label)
	}
	return strings.Join(names, ", ")
}

// Shorten gives units their names in a text that has their labels. Only paths
// are replaced, since a plain label such as 12 may stand in a text as a number.
func (r *Results) Shorten(text string) string {
	var paths []string
	for _, unit := range r.Units {
		if strings.ContainsAny(unit.Unit, unitname.Brackets) {
			paths = append(paths, unit.Unit)
		}
	}
	slices.SortFunc(paths, func(a, b string) int { return len(b) - len(a) }) // one may begin with another
	var pairs []string
	for _, path := range paths {
		pairs = append(pairs, path, r.Name(path))
	}
	return strings.NewReplacer(pairs...).Replace(text)
}

func shortNames(rows []schemas.Unit) map[string]string {
	var units []spike.Unit
	for _, row := range rows {
		units = append(units, spike.Unit{Label: row.Unit, Name: *cmp.Or(row.Name, new(""))})
	}
	return unitname.Short(units)
}
