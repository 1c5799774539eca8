package matlab

import (
	"regexp"
	"slices"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/array"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
)

const unitRole, trialRole = "unit", "trial"

var (
	// roleIndex is an index in a --variable such as spikes{unit}{trial}, which says what it counts.
	roleIndex = regexp.MustCompile(`[{(]((?:unit|trial)(?:,(?:unit|trial))?)[})]`)
	anyIndex  = regexp.MustCompile(`\d+(;\d+)?[})]`)
)

// cutRoles parts a --variable into its path and the roles of its indices, which are nil if it gives none.
func cutRoles(variable string) (path string, roles []string) {
	for _, index := range roleIndex.FindAllStringSubmatch(variable, -1) {
		roles = append(roles, strings.Split(index[1], ",")...)
	}
	return roleIndex.ReplaceAllString(variable, ""), roles
}

// subscripts lists the leaf's indices, with a row and a column as two.
func (l leaf) subscripts() []string { return strings.Split(strings.Join(l.indices, ";"), ";") }

// warnOfNesting doubts vectors with several indices, of which one may count trials. Ragged lists of structs are
// spared, since that is how labs list the cells of each tetrode.
func (f *family) warnOfNesting(sink *scan.Sink) {
	first := f.leaves[0].subscripts()
	values := make([]map[string]bool, len(first))
	for level := range values {
		values[level] = map[string]bool{}
	}
	for _, l := range f.leaves {
		own := l.subscripts()
		for level := range min(len(own), len(first)) {
			values[level][own[level]] = true
		}
	}
	varying, grid := 0, 1
	for _, seen := range values {
		if len(seen) > 1 {
			varying++
			grid = min(grid*len(seen), maxValues+1)
		}
	}
	name := f.leaves[0].name
	areStructs := f.leaves[0].holder.name == name
	namesTrials := slices.ContainsFunc(strings.Split(f.path, "."), trialName.MatchString)
	if varying > 1 && (grid == len(f.leaves) || !areStructs || namesTrials) {
		sink.Warn("%s has several indices, and each of its %s is taken for a unit. If an index counts trials, "+
			"say which, as in --variable '%s'.", f.path, prose.Count(len(f.leaves), "vector"), f.exampleRoles())
	}
}

// exampleRoles spells the family's path with trials in its last index.
func (f *family) exampleRoles() string {
	first := f.leaves[0]
	left := len(first.subscripts())
	next := func() string {
		left--
		if left == 0 {
			return trialRole
		}
		return unitRole
	}
	spelled := anyIndex.ReplaceAllStringFunc(first.name, func(index string) string {
		role := next()
		if strings.Contains(index, ";") {
			role += "," + next()
		}
		return role + index[len(index)-1:]
	})
	path, _ := cutRoles(spelled)
	return spelled + strings.TrimPrefix(f.path, path)
}

// byTrial returns the reader of a family whose indices have the given roles.
func (s *search) byTrial(file, path string, roles []string) (candidate, error) {
	f := s.byPath[path]
	if f == nil {
		return candidate{}, s.nothingFound(file, path)
	}
	for _, l := range f.leaves {
		if !l.isNumericVector() || len(l.indices) == 0 || len(l.subscripts()) != len(roles) {
			return candidate{}, fault.Input("%s: --variable names %d indices, which does not fit %s; "+
				"write unit or trial for each index of a vector of times", file, len(roles), l.describe(path))
		}
	}
	deliver := func(file string, options scan.Options, sink *scan.Sink) error {
		sink.Assume("Each vector of %s holds the spike times of one unit in one trial.", path)
		sink.ExpectTrials("the index trial")
		clock, err := f.clock(file, options, sink)
		if err != nil {
			return err
		}
		for _, l := range f.leaves {
			if err := l.deliverTrial(file, roles, clock, sink); err != nil {
				return err
			}
		}
		return nil
	}
	return candidate{path: path, deliver: deliver}, nil
}

func (l leaf) describe(path string) string {
	if l.name == "" {
		return path
	}
	return l.name
}

func (l leaf) deliverTrial(file string, roles []string, clock timebase.Clock, sink *scan.Sink) error {
	labels := map[string][]string{}
	for level, subscript := range l.subscripts() {
		labels[roles[level]] = append(labels[roles[level]], subscript)
	}
	place := file + ", " + l.name
	unit, err := sink.Unit([]byte(strings.Join(labels[unitRole], ":")))
	if err != nil {
		return fault.Input("%s: %w", place, err)
	}
	times, err := l.all()
	if err != nil {
		return err
	}
	times.Name = place
	return array.Trial(times, []byte(strings.Join(labels[trialRole], ":")), clock, unit, sink)
}
