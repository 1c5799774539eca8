package phy

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/array"
	"kappa/source/internal/lines"
	"kappa/source/internal/scan"
	"kappa/source/internal/unitinfo"
	"kappa/spike"
)

const summaryFile = "cluster_info.tsv"

var (
	sampleRateLine = regexp.MustCompile(`(?m)^\s*sample_rate\s*=\s*([^#\r\n]*)`)
	tableFile      = regexp.MustCompile(`^cluster_(.+)\.[ct]sv$`)
)

// readSampleRate returns 0 if params.py gives none. The file is never executed.
func readSampleRate(path string) (float64, error) {
	text, err := lines.Sidecar(path)
	found := sampleRateLine.FindAllSubmatch(text, -1)
	if found == nil {
		return 0, err
	}
	value := strings.TrimSpace(string(found[len(found)-1][1]))
	rate, err := strconv.ParseFloat(value, 64)
	if err != nil {
		return 0, fault.Input("%s: sample_rate is %s, which is not a plain number; mend it or pass --sample-rate",
			path, prose.Quote(value))
	}
	return rate, nil
}

// describeClusters gathers what the folder knows of each cluster.
func describeClusters(dir string, options scan.Options, sink *scan.Sink) (array.Namer, error) {
	sheets, err := readSheets(dir, options, sink)
	if err != nil {
		return nil, err
	}
	if !scan.Exists(filepath.Join(dir, summaryFile)) {
		ids, places, err := placeTemplates(dir)
		if err != nil {
			sink.Assume("The templates do not give the units' places (%v).", err)
		}
		sheets = append(sheets, sheet{"the templates", unitinfo.File{Labels: ids, Columns: places}})
	}
	var units []spike.Unit
	rows := map[string]int{}
	for _, s := range sheets {
		for _, label := range s.Labels {
			if _, known := rows[label]; !known {
				rows[label] = len(units)
				units = append(units, spike.Unit{Label: label})
			}
		}
	}
	var tables []unitinfo.Table
	for _, s := range sheets {
		tables = append(tables, s.aligned(rows))
	}
	unitinfo.Grade(units, sink, tables...)
	for _, t := range tables {
		t.Describe(units, sink)
	}
	graded := slices.ContainsFunc(units, func(unit spike.Unit) bool { return unit.Quality != "" })
	return func(id int64) spike.Unit {
		unit := array.Plain(id)
		if row, known := rows[unit.Label]; known {
			unit = units[row]
		}
		if graded && unit.Quality == "" {
			unit.Quality = "unsorted"
		}
		return unit
	}, nil
}

// sheet is a table of some of the clusters.
type sheet struct {
	name string
	unitinfo.File
}

// readSheets refuses only a fault in a table that may hold qualities, since those alone choose among the spikes.
func readSheets(dir string, options scan.Options, sink *scan.Sink) (sheets []sheet, err error) {
	names := scan.Matching(dir, tableFile)
	// Phy's summary comes last, since it repeats the others and says shank 0 where it knows of none.
	// What Phy saves today comes before the CSV of its first version.
	rank := func(name string) int { return slices.Index([]string{"cluster_groups.csv", summaryFile}, name) }
	slices.SortStableFunc(names, func(a, b string) int { return rank(a) - rank(b) })
	for _, name := range names {
		var notes scan.Sink
		file, err := unitinfo.Load(filepath.Join(dir, name), checkCluster, options, &notes)
		mayGrade := rank(name) >= 0 || unitinfo.IsQualityColumn(tableFile.FindStringSubmatch(name)[1])
		switch {
		case err != nil && mayGrade:
			return nil, fault.Input("%w, or move the file away to do without its labels", err)
		case err != nil:
			sink.Assume("%s is not used (%v).", name, err)
		case mayGrade && file.Blank:
			sink.Warn("%s is empty, so any labels that it had are lost.", name)
		default:
			sheets = append(sheets, sheet{name, file})
		}
		for _, warning := range notes.Warnings {
			sink.Warn("%s: %s", name, warning)
		}
	}
	return sheets, nil
}

func checkCluster(label string) error {
	if id, err := strconv.ParseInt(label, 10, 64); err != nil || strconv.FormatInt(id, 10) != label {
		return fmt.Errorf("the cluster %s is not a plain whole number; mend it", prose.Quote(label))
	}
	return nil
}

// aligned returns the sheet with a row for every cluster, which rows gives by label.
func (s sheet) aligned(rows map[string]int) unitinfo.Table {
	t := unitinfo.Of(s.name, s.Columns)
	t.OfPhy = true
	t.Column = func(name string) ([]string, error) {
		values := make([]string, len(rows))
		for row, value := range s.Columns[name] {
			values[rows[s.Labels[row]]] = value
		}
		return values, nil
	}
	return t
}
