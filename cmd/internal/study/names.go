package study

import (
	"log/slog"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/schemas"
	"kappa/source"
	"kappa/tables"
)

// names gives each recording of a study a name of its own.
type names struct {
	// of is by location.
	of map[string]string
	// known has the folder's sessions and those claimed since, and claimed the latter in lower case.
	known   []string
	claimed map[string]bool
}

// naming is one recording's possible names, from the shortest, and the one that it has so far.
type naming struct {
	location string
	choices  []string
	at       int
	// kept is set if it has results under that name.
	kept bool
}

func (n *naming) name() string { return n.choices[n.at] }

// newNames puts the folders above a recording before its name until that tells it from the others, as in
// mouse1-kilosort4. A recording that has results keeps their name, so that adding another repeats none.
func newNames(locations []string, given, dir string) (*names, error) {
	n := &names{of: map[string]string{}, claimed: map[string]bool{}}
	n.known, _ = tables.Sessions(dir) // a new folder has none
	if given != "" {
		n.of[locations[0]] = given
		return n, nil
	}
	earlier := sessionsBySource(dir, n.known)
	var all []*naming
	paths := map[string]bool{}
	for _, location := range locations {
		path := absolute(location)
		if paths[path] {
			return nil, fault.Input("%s is given twice; give each recording once", location)
		}
		paths[path] = true
		all = append(all, &naming{location: location, choices: choices(path)})
	}
	tellApart(all)
	for _, own := range all {
		own.keep(earlier[absolute(own.location)])
	}
	tellApart(all)
	for _, own := range all {
		n.of[own.location] = own.name()
	}
	return n, nil
}

func absolute(location string) string {
	path, err := filepath.Abs(location)
	if err != nil {
		return location
	}
	return path
}

func sessionsBySource(dir string, sessions []string) map[string][]string {
	bySource := map[string][]string{}
	for _, session := range sessions {
		described, _ := tables.Read[schemas.Session](dir, session) // a damaged session has no source
		for _, row := range described {
			bySource[absolute(row.Source)] = append(bySource[absolute(row.Source)], session)
		}
	}
	return bySource
}

// choices lists the default name after more and more of the folders above it, and last the file's whole name.
func choices(path string) []string {
	name := source.DefaultName(path)
	list := []string{name}
	above := filepath.Dir(path)
	if base := filepath.Base(path); !strings.HasPrefix(base, name) && filepath.Base(above) == name {
		above = filepath.Dir(above) // it is a file of Phy's, and named after its folder
	}
	for ; filepath.Dir(above) != above; above = filepath.Dir(above) {
		list = append(list, strings.ToValidUTF8(filepath.Base(above), "_")+"-"+list[len(list)-1])
	}
	return append(list, strings.ToValidUTF8(filepath.Base(path), "_"))
}

// keep takes the longest name that some earlier sessions have, with or without a group.
func (n *naming) keep(sessions []string) {
	for at, choice := range slices.Backward(n.choices) {
		has := func(session string) bool { return session == choice || strings.HasPrefix(session, choice+"-") }
		if slices.ContainsFunc(sessions, has) {
			n.at = at
			n.kept = true
			return
		}
	}
}

// tellApart lengthens the names that are shared, in upper or lower case since some systems ignore that.
func tellApart(all []*naming) {
	for lengthened := true; lengthened; {
		lengthened = false
		uses := map[string]int{}
		for _, own := range all {
			uses[strings.ToLower(own.name())]++
		}
		for _, own := range all {
			if uses[strings.ToLower(own.name())] > 1 && !own.kept && own.at+1 < len(own.choices) {
				own.at++
				lengthened = true
			}
		}
	}
}

// claim refuses a name that another session of the study has.
func (n *names) claim(name string, log *slog.Logger) error {
	if n.claimed[strings.ToLower(name)] {
		return fault.Input("another session has the name %s, in upper or lower case; rename its file or group",
			prose.Quote(name))
	}
	n.claimed[strings.ToLower(name)] = true
	WarnOfNumbers(log, name, n.known)
	n.known = append(n.known, name)
	return nil
}

// WarnOfNumbers tells of another session whose name is the same number as this one's, as 01 is for 1. pandas and
// polars guess the type of a folder's name.
func WarnOfNumbers(log *slog.Logger, name string, others []string) {
	number, err := strconv.ParseFloat(name, 64)
	if err != nil {
		return
	}
	for _, other := range others {
		if value, err := strconv.ParseFloat(other, 64); err == nil && value == number && other != name {
			log.Warn("two sessions have names that are one number, which pandas and polars confuse unless they are "+
				"told to read them as text, as docs/queries.md shows", "session", name, "other", other)
			return
		}
	}
}
