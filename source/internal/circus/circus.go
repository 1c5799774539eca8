// Package circus reads the result files of SpyKING CIRCUS.
package circus

import (
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/array"
	"kappa/source/internal/hdf5"
	"kappa/source/internal/lines"
	"kappa/source/internal/scan"
	"kappa/spike"
)

// Format is NAME.result.hdf5, which has the sample numbers of each template in /spiketimes/temp_N, or its folder.
var Format = scan.Format{
	Names:     []string{"circus"},
	Title:     "SpyKING CIRCUS result",
	Recognise: recognise,
	Scan:      read,
	Folders:   true,
}

const timesGroup, templatePrefix = "spiketimes", "temp_"

var (
	resultName = regexp.MustCompile(`^(.+)\.result(-.+)?\.hdf5$`)
	rateLine   = regexp.MustCompile(`(?m)^\s*sampling_rate\s*=[ \t]*([^#\s]+)`)
	isResult   = hdf5.Holding(func(root *hdf5.Object) bool {
		names, _ := templates(root)
		return len(names) > 0
	})
)

func recognise(p scan.Probe) bool { return p.IsDir && p.Holds(resultName) || isResult(p) }

func templates(root *hdf5.Object) ([]string, error) {
	group, err := root.Get(timesGroup)
	if err != nil {
		return nil, err
	}
	names, err := group.Names()
	return slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, templatePrefix) }), err
}

func read(path string, options scan.Options, sink *scan.Sink) error {
	dir, name := scan.Folder(path)
	results := scan.Matching(dir, resultName)
	if name == "" {
		if len(results) != 1 {
			return fault.Input("%s: it has %s; give the one to read, such as NAME.result-merged.hdf5",
				dir, prose.Count(len(results), "result file"))
		}
		name = results[0]
	}
	base := resultName.ReplaceAllString(name, "$1")
	merged := base + ".result-merged.hdf5"
	if name == base+".result.hdf5" && slices.Contains(results, merged) {
		sink.Warn("These templates are not merged, so one cell may be several units; %s has the merged ones.", merged)
	}
	rate, err := readRate(dir, base+".params")
	if err != nil && options.SampleRate == 0 {
		return err
	}
	clock, err := sink.Ticks(path, options, rate, base+".params")
	if err != nil {
		return err
	}
	deliver := func(root *hdf5.Object, _ scan.Options, _ *scan.Sink) error {
		names, err := templates(root)
		if err != nil {
			return err
		}
		for _, template := range names {
			times, err := root.Vector(timesGroup + "/" + template)
			if err != nil {
				return err
			}
			unit := spike.Unit{Label: strings.TrimPrefix(template, templatePrefix)}
			if err := array.Train(times, times.Length, clock, unit, sink); err != nil {
				return err
			}
		}
		return nil
	}
	return hdf5.Whole(deliver)(filepath.Join(dir, name), options, sink)
}

// readRate looks for the parameters beside the results, and in the folder above, where the sorter keeps them.
// It returns 0 if they give no rate.
func readRate(dir, name string) (float64, error) {
	for _, path := range []string{filepath.Join(dir, name), filepath.Join(dir, "..", name)} {
		text, err := lines.Sidecar(path)
		if err != nil {
			return 0, err
		}
		line := rateLine.FindSubmatch(text)
		if line == nil {
			continue
		}
		rate, err := strconv.ParseFloat(string(line[1]), 64)
		if err != nil {
			return 0, fault.Input("%s: sampling_rate is %s, which is not a plain number; mend it or pass --sample-rate",
				path, prose.Quote(string(line[1])))
		}
		return rate, nil
	}
	return 0, nil
}
