package matlab

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/scan"
	"kappa/spike"
)

// CellExplorer keeps a session's spikes and its curation in two files that end like this.
const spikesSuffix, metricsSuffix = ".spikes.cellinfo.mat", ".cell_metrics.cellinfo.mat"

// tagQualities are the tags of CellExplorer that judge a cell. A later one overrules an earlier one.
var tagQualities = []struct{ tag, quality string }{{"Good", "good"}, {"Bad", "noise"}, {"Noise", "noise"}}

// applyTags gives the units the qualities that CellExplorer's curator chose, in their own file or the one beside it.
func (l leaf) applyTags(file string, units []spike.Unit, sink *scan.Sink) error {
	for _, metrics := range []record{l.holder, l.outer} {
		if metrics.has("tags") {
			return grade(metrics, file, units, sink)
		}
	}
	base, isExplorer := strings.CutSuffix(file, spikesSuffix)
	path := base + metricsSuffix
	if !isExplorer || !scan.Exists(path) {
		return nil
	}
	return withVariables(path, "cell_metrics", func(variables *value) error {
		found := variables.element("", 0).get("cell_metrics")
		if found.kind != structure || found.length() != 1 {
			return nil
		}
		metrics := found.element("cell_metrics", 0)
		uids, err := metrics.get("UID").strings()
		if err != nil {
			return err
		}
		if !slices.EqualFunc(uids, units, func(uid string, unit spike.Unit) bool { return uid == unit.Label }) {
			sink.Warn("%s lists other cells than the spikes have, so its tags are not used. "+
				"Give that file to read the curated cells.", filepath.Base(path))
			return nil
		}
		return grade(metrics, path, units, sink)
	})
}

func grade(metrics record, file string, units []spike.Unit, sink *scan.Sink) error {
	for _, verdict := range tagQualities {
		cells, err := tagged(metrics.get("tags"), verdict.tag)
		if err != nil {
			return err
		}
		for _, cell := range cells {
			number, _ := strconv.Atoi(cell) // what is no number is refused as 0
			if number < 1 || number > len(units) {
				return fault.Input("%s: %s.%s lists the cell %s, and there are %d; mend the tags",
					file, metrics.path("tags"), verdict.tag, cell, len(units))
			}
			units[number-1].Quality = verdict.quality
		}
		if len(cells) > 0 {
			sink.Assume("%s.%s in %s marks %s as %s.", metrics.path("tags"), verdict.tag, filepath.Base(file),
				prose.Count(len(cells), "unit"), verdict.quality)
		}
	}
	return nil
}

// tagged lists the cells that have a tag, by their position from 1. The tags are a struct with a list of cells for
// each tag or, in early files, a list of tags for each cell.
func tagged(tags *value, tag string) (cells []string, err error) {
	if tags.kind == structure && tags.length() == 1 {
		return tags.element("", 0).get(tag).strings()
	}
	if tags.kind != cell {
		return nil, nil
	}
	for position, list := range tags.children {
		own, err := list.strings()
		if err != nil {
			return nil, err
		}
		if slices.Contains(own, tag) {
			cells = append(cells, strconv.Itoa(position+1))
		}
	}
	return cells, nil
}
