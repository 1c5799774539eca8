// Package alf reads the ALF folders of the International Brain Laboratory.
package alf

import (
	"cmp"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/numpy"
	"kappa/source/internal/scan"
)

// Format is one probe's folder, or a folder with probes below it.
var Format = scan.Format{
	Names:     []string{"alf"},
	Title:     "IBL ALF",
	Recognise: recognise,
	Scan:      read,
	Folders:   true,
	Variables: true,
	Intervals: true,
}

// attribute matches [_namespace_]object.attribute[.extra].extension.
func attribute(name, extension string) *regexp.Regexp {
	return regexp.MustCompile(`^(_[^_.]+_)?` + regexp.QuoteMeta(name) + `(\.[^.]+)*\.` + extension + `(\.gz)?$`)
}

var (
	timesName    = attribute("spikes.times", "npy")
	clustersName = attribute("spikes.clusters", "npy")
	metricsName  = attribute("clusters.metrics", "pqt")
	revisionName = regexp.MustCompile(`^#.*#$`)
	// The folders of session/alf/probe00/pykilosort.
	sorterName     = regexp.MustCompile(`(?i)^(\w*(kilosort|sorter)[\w.]*|ks\d[\w.]*)$`)
	collectionName = regexp.MustCompile(`(?i)^(alf|probe\w*)$|` + sorterName.String())
)

// maxDepth is that of a sorter's folder in a session.
const maxDepth = 3

// sorters lists IBL's own from the oldest, as its loader ranks them. The first sortings lie in the probe's folder.
var sorters = []string{"", "pykilosort", "iblsorter"}

func recognise(p scan.Probe) bool {
	return p.Holds(timesName) || p.Holds(clustersName) || p.IsDir && len(collections(p.Path, ".", maxDepth)) > 0
}

// collections lists the folders that hold spikes, down to a depth.
func collections(root, relative string, depth int) (found []string) {
	dir := filepath.Join(root, relative)
	times, _ := newest(dir, timesName) // a fault is reported if the folder is chosen
	if times != "" {
		found = append(found, filepath.ToSlash(relative))
	}
	if depth == 0 {
		return found
	}
	for _, name := range scan.Matching(dir, collectionName) {
		found = append(found, collections(root, filepath.Join(relative, name), depth-1)...)
	}
	return found
}

// splitSorter parts a collection into its probe's folder and its sorter, which may be "".
func splitSorter(collection string) (probe, sorter string) {
	if sorterName.MatchString(path.Base(collection)) {
		return path.Dir(collection), path.Base(collection)
	}
	return collection, ""
}

// chooseCollection takes a probe's newest sorting, unless --variable names another.
func chooseCollection(root string, found []string, variable string, sink *scan.Sink) (string, error) {
	if slices.Contains(found, variable) {
		return variable, nil
	}
	var probes []string
	for _, collection := range found {
		probe, _ := splitSorter(collection)
		probes = append(probes, probe)
	}
	rank := func(collection string) int {
		_, sorter := splitSorter(collection)
		return slices.Index(sorters, strings.ToLower(sorter))
	}
	best := slices.MaxFunc(found, func(a, b string) int { return cmp.Compare(rank(a), rank(b)) })
	if variable != "" || len(slices.Compact(probes)) > 1 || rank(best) < 0 {
		return scan.Choose(root, "sorting", "--variable", variable, found)
	}
	if len(found) > 1 {
		sink.Warn("The probe has several sortings, and that in %s is read; --variable takes one of %s.",
			prose.Quote(best), prose.List(found))
	}
	return best, nil
}

// newest returns a file from the last revision that has one, or "".
func newest(dir string, pattern *regexp.Regexp) (string, error) {
	for _, revision := range slices.Backward(append([]string{""}, scan.Matching(dir, revisionName)...)) {
		if names := scan.Matching(filepath.Join(dir, revision), pattern); len(names) > 0 {
			first := filepath.Join(dir, revision, names[0])
			if len(names) > 1 {
				return first, fault.Input("%s: both %s and %s could be meant; move one away",
					filepath.Dir(first), names[0], names[1])
			}
			return first, nil
		}
	}
	return "", nil
}

func read(location string, options scan.Options, sink *scan.Sink) error {
	root, given := scan.Folder(location)
	found := collections(root, ".", maxDepth)
	if len(found) == 0 {
		return fault.Input("%s: there is no spikes.times.npy in it; give a probe's ALF folder", root)
	}
	if given != "" && options.Variable == "" {
		options.Variable = found[0]
	}
	collection, err := chooseCollection(root, found, options.Variable, sink)
	if err != nil {
		return err
	}
	below := slices.DeleteFunc(slices.Clone(found), func(other string) bool {
		probe, sorter := splitSorter(other)
		return probe != collection || sorter == ""
	})
	if options.Variable != "" && len(below) > 0 {
		sink.Warn("The sorting that is read may be outdated, as there is another in %s.", prose.List(below))
	}
	dir := filepath.Join(root, collection)
	times, timesErr := newest(dir, timesName)
	clusters, clustersErr := newest(dir, clustersName)
	if err := cmp.Or(timesErr, clustersErr); err != nil {
		return err
	}
	relative, _ := filepath.Rel(root, times)
	sink.Assume("The spikes are those of %s.", filepath.ToSlash(relative))
	clock, err := sink.Clock(times, options, "s")
	if err != nil {
		return err
	}
	if err := readTrials(dir, options, sink); err != nil {
		return err
	}
	name, err := describeClusters(dir, sink)
	if err != nil {
		return err
	}
	return numpy.Pairs(times, cmp.Or(clusters, filepath.Join(dir, "spikes.clusters.npy")), clock, name, sink)
}
