// Package unitname gives units the short names that people read, and finds units by them again.
package unitname

import (
	"slices"
	"strings"

	"kappa/spike"
)

// Brackets mark a label as a path into a file's variables.
const Brackets = "{}()[]"

// Short returns, by label, what the lab calls each unit: its name, if every unit has one of its own; else the part
// of a path such as spikes{1}{1}{4}{10} that differs between units. It is empty if the labels are the best names.
func Short(units []spike.Unit) map[string]string {
	var labels, given []string
	for _, unit := range units {
		labels = append(labels, unit.Label)
		given = append(given, unit.Name)
	}
	names := map[string]string{}
	for _, choice := range [][]string{given, shortPaths(labels)} {
		if isUnambiguous(choice, labels) {
			for u, label := range labels {
				names[label] = choice[u]
			}
			break
		}
	}
	return names
}

// Find returns the labels that a word may mean, of which there should be one. A label comes first. Then come the
// short names among all units and among those that are not noise, and last a name that only some units have.
func Find(units []spike.Unit, word string) (labels []string) {
	if slices.ContainsFunc(units, func(unit spike.Unit) bool { return unit.Label == word }) {
		return []string{word}
	}
	usual := slices.DeleteFunc(slices.Clone(units), func(unit spike.Unit) bool { return unit.Quality == "noise" })
	for _, among := range [][]spike.Unit{units, usual} {
		for label, name := range Short(among) {
			if name == word {
				return []string{label}
			}
		}
	}
	for _, unit := range units {
		if unit.Name == word && word != "" {
			labels = append(labels, unit.Label)
		}
	}
	return labels
}

// isUnambiguous reports whether every unit has a name, which is no other unit's name or label.
func isUnambiguous(names, labels []string) bool {
	if len(names) != len(labels) {
		return false
	}
	owners := map[string]int{}
	for u, label := range labels {
		owners[label] = u
	}
	for u, name := range names {
		owner, taken := owners[name]
		if name == "" || taken && owner != u {
			return false
		}
		owners[name] = u
	}
	return true
}

// shortPaths drops the steps that all paths begin or end with, and joins the rest by dots.
// It returns nil unless every label is a path with brackets.
func shortPaths(labels []string) (short []string) {
	partsSteps := func(r rune) bool { return strings.ContainsRune(Brackets+".", r) }
	var paths [][]string
	for _, label := range labels {
		if !strings.ContainsAny(label, Brackets) {
			return nil
		}
		paths = append(paths, strings.FieldsFunc(label, partsSteps))
	}
	allShare := func(step func(path []string) string) bool {
		differs := func(path []string) bool { return len(path) < 2 || step(path) != step(paths[0]) }
		return !slices.ContainsFunc(paths, differs)
	}
	for len(paths) > 0 && allShare(func(path []string) string { return path[0] }) {
		for p := range paths {
			paths[p] = paths[p][1:]
		}
	}
	for len(paths) > 0 && allShare(func(path []string) string { return path[len(path)-1] }) {
		for p := range paths {
			paths[p] = paths[p][:len(paths[p])-1]
		}
	}
	for _, path := range paths {
		short = append(short, strings.Join(path, "."))
	}
	return short
}
