package matlab

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/scan"
)

// family is the arrays that share a path once its indices are left out, as
// spikes{1}.time and spikes{2}.time share spikes.time.
type family struct {
	path   string
	leaves []leaf
}

type leaf struct {
	*value
	// name is the path up to the last index, and indices are those along it.
	name    string
	indices []string
	// holder is the struct that it is a field of, and outer the one that holds that.
	holder, outer record
}

// candidate is one way to read spikes from the file.
type candidate struct {
	path    string
	deliver func(file string, options scan.Options, sink *scan.Sink) error
	// train is set if it is a single vector.
	train *leaf
	// These say which options it honours.
	hasColumns, hasTrials bool
	// lastResort is set if it counts only where the file has nothing else.
	lastResort bool
}

// spikeName matches paths that say they hold spike times, such as spikes.times or spike_times.
var spikeName = regexp.MustCompile(`(?i)(` +
	`(spikes?|spks?|units?|cells?|neurons?|clusters?)\.(times?|timestamps|t)|` +
	`(spike|spk)_?(times?|trains?|timestamps)|` +
	`(^|\.)(spikes|spks?|raster))$`)

type search struct {
	families []*family
	byPath   map[string]*family
	known    []known
}

func (s *search) visit(l leaf, path, written string) {
	switch l.kind {
	case numeric, sparse:
		if s.byPath[path] == nil {
			s.byPath[path] = &family{path: path}
			s.families = append(s.families, s.byPath[path])
		}
		s.byPath[path].leaves = append(s.byPath[path].leaves, l)
	case cell:
		for e, child := range l.children {
			index := subscript(l.shape, e)
			name := written + "{" + index + "}"
			s.visit(leaf{child, name, append(slices.Clip(l.indices), index), l.holder, l.outer}, path, name)
		}
	case structure:
		for e := range len(l.children) / max(1, len(l.fields)) {
			s.visitElement(l, e, path, written)
		}
	}
}

func (s *search) visitElement(l leaf, e int, path, written string) {
	below := leaf{name: l.name, indices: l.indices, outer: l.holder}
	if l.length() > 1 {
		index := subscript(l.shape, e)
		written += "(" + index + ")"
		below.name = written
		below.indices = append(slices.Clip(l.indices), index)
	}
	below.holder = l.element(written, e)
	s.noteLayout(below.holder)
	for f, field := range l.fields {
		below.value = below.holder.values[f]
		s.visit(below, strings.TrimPrefix(path+"."+field, "."), below.holder.path(field))
	}
}

func subscript(shape []int64, element int) string {
	if len(shape) == 2 && shape[0] > 1 && shape[1] > 1 {
		return fmt.Sprintf("%d;%d", int64(element)%shape[0]+1, int64(element)/shape[0]+1)
	}
	return strconv.Itoa(element + 1)
}

// choose finds the spikes that --variable names, or the only ones there are.
func choose(file string, variables *value, options scan.Options) (candidate, error) {
	s := &search{byPath: map[string]*family{}}
	s.visit(leaf{value: variables}, "", "")
	sorting, err := s.chooseKnown(file, options.Variable)
	if sorting.deliver != nil || err != nil {
		return sorting, err
	}
	if path, roles := cutRoles(options.Variable); roles != nil {
		return s.byTrial(file, path, roles)
	}
	wanted := strings.Split(options.Variable, ",")
	var found []candidate
	for _, f := range s.families {
		exact := slices.Contains(wanted, f.path)
		if !exact && options.Variable != "" && !strings.HasPrefix(f.path, options.Variable+".") {
			continue
		}
		c, err := f.interpret(options, exact || spikeName.MatchString(f.path))
		if err != nil {
			return c, err
		}
		if c.deliver != nil {
			found = append(found, c)
		}
	}
	if slices.ContainsFunc(found, func(c candidate) bool { return !c.lastResort }) {
		found = slices.DeleteFunc(found, func(c candidate) bool { return c.lastResort })
	}
	var paths []string
	var named []candidate
	var trains []leaf
	for _, c := range found {
		paths = append(paths, c.path)
		if spikeName.MatchString(c.path) {
			named = append(named, c)
		}
		if c.train != nil {
			field := c.path[strings.LastIndex(c.path, ".")+1:]
			trains = append(trains, leaf{value: c.train.value, indices: []string{field}})
		}
	}
	switch {
	case len(found) == 0 || len(wanted) > 1 && len(trains) != len(wanted):
		return candidate{}, s.nothingFound(file, options.Variable)
	case len(found) == 1:
		return found[0], nil
	case len(named) == 1 && len(wanted) == 1:
		others := slices.DeleteFunc(paths, func(p string) bool { return p == named[0].path })
		return named[0].noting("The file holds other arrays that --variable could choose: %s.", prose.List(others)), nil
	case options.Variable != "" && len(trains) == len(found):
		return candidate{path: options.Variable, deliver: (&family{options.Variable, trains}).deliverTrains}, nil
	}
	return candidate{}, fault.Input("%s: any of these could be the spikes: %s; choose with --variable, "+
		"and join vectors that are one unit each with commas, or name their struct", file, prose.List(paths))
}

func (c candidate) noting(format string, args ...any) candidate {
	noted := c
	noted.deliver = func(file string, options scan.Options, sink *scan.Sink) error {
		defer sink.Assume(format, args...)
		return c.deliver(file, options, sink)
	}
	return noted
}

func (s *search) nothingFound(file, variable string) error {
	var paths []string
	for _, f := range s.families {
		paths = append(paths, f.path)
	}
	where := "it"
	if variable != "" {
		where = "--variable " + prose.Quote(variable)
	}
	return fault.Input("%s: %s holds no cell or struct of spike times, two-column matrix of units and times, "+
		"matrix of times padded with NaN, or raster of counts; the arrays of numbers are: %s",
		file, where, cmp.Or(prose.List(paths), "none"))
}
