package nwb

import (
	"path"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/hdf5"
	"kappa/source/internal/scan"
	"kappa/source/internal/unitinfo"
	"kappa/spike"
)

const ephysPath, electrodesPath = "general/extracellular_ephys", "general/extracellular_ephys/electrodes"

func readUnits(root, table *hdf5.Object, labelColumns string, sink *scan.Sink) ([]spike.Unit, error) {
	labels, err := table.Strings("id")
	if err != nil {
		return nil, err
	}
	rows := len(labels)
	if rows > spike.MaxUnits {
		return nil, fault.Input("%s: it has %s, and the limit is %s; split the recording",
			table.Place(), prose.Count(rows, "unit"), prose.Number(spike.MaxUnits))
	}
	columns, err := columnsOf(root, table, rows)
	if err != nil {
		return nil, err
	}
	if labelColumns != "" {
		labels, err = joinColumns(table.Place(), columns, labelColumns, rows)
		if err != nil {
			return nil, err
		}
		sink.Assume("The units are labelled by %s.", labelColumns)
	} else if table.Has("unit_name") {
		sink.Assume("The units are labelled by their id; --unit-column unit_name labels them by the sorter's names.")
	}
	units := make([]spike.Unit, rows)
	for row, label := range sink.Distinct(labels) {
		units[row].Label = label
	}
	unitinfo.Grade(units, sink, columns)
	columns.Describe(units, sink)
	electrodes, err := electrodeColumns(root, table, rows)
	if err != nil {
		sink.Assume("The units' electrodes are not used (%v).", err)
	}
	electrodes.Describe(units, sink)
	return units, nil
}

func columnsOf(root, table *hdf5.Object, rows int) (unitinfo.Table, error) {
	column := func(name string) ([]string, error) {
		data, err := table.Open(name)
		if err != nil {
			return nil, err
		}
		if data.IsReference() && data.Length == int64(rows) {
			return groupNames(root, data)
		}
		return readColumn(table, name, rows)
	}
	names, err := table.Names()
	return unitinfo.Table{Place: table.Path, Names: names, Column: column}, err
}

// groupNames reads a column that refers to electrode groups.
func groupNames(root *hdf5.Object, column *hdf5.Dataset) ([]string, error) {
	ephys, err := root.Get(ephysPath)
	if err != nil {
		return nil, err
	}
	nameOf := map[hdf5.Reference]string{}
	for _, group := range members(ephys) {
		nameOf[group.Reference] = path.Base(group.Path)
	}
	references, err := column.References()
	names := make([]string, len(references))
	for row, reference := range references {
		names[row] = nameOf[reference]
	}
	return names, err
}

// joinColumns makes labels from the columns that --unit-column lists.
func joinColumns(place string, columns unitinfo.Table, list string, rows int) ([]string, error) {
	labels := make([]string, rows)
	for n, name := range strings.Split(list, ",") {
		if _, err := scan.Choose(place, "column", "--unit-column", name, columns.Names); err != nil {
			return nil, err
		}
		values, err := columns.Column(name)
		if err != nil {
			return nil, err
		}
		for row, value := range values {
			if n > 0 {
				labels[row] += ":"
			}
			labels[row] += value
		}
	}
	return labels, nil
}

// electrodeColumns describes each unit by its electrodes. It gives what they all have in common,
// since a unit may list every electrode of its shank, in no particular order.
func electrodeColumns(root, table *hdf5.Object, rows int) (unitinfo.Table, error) {
	link := "max_electrode"
	if !table.Has(link) {
		link = "electrodes"
	}
	electrodes, err := root.Find(electrodesPath)
	if electrodes == nil || !table.Has(link) {
		return unitinfo.Table{}, err
	}
	lists, err := readColumn(table, link, rows)
	if err != nil {
		return unitinfo.Table{}, err
	}
	ids, err := electrodes.Strings("id")
	if err != nil {
		return unitinfo.Table{}, err
	}
	own, err := columnsOf(root, electrodes, len(ids))
	column := func(name string) ([]string, error) {
		if name == "channel" && !electrodes.Has(name) {
			return inCommon(lists, ids), nil
		}
		values, err := own.Column(name)
		return inCommon(lists, values), err
	}
	// An electrode's name is no unit's.
	names := slices.DeleteFunc(own.Names, func(name string) bool { return name == "name" })
	if !electrodes.Has("channel_name") && !electrodes.Has("channel") {
		names = append(names, "channel")
	}
	return unitinfo.Table{Place: "the electrodes", Names: names, Column: column}, err
}

// inCommon returns for each list of rows, such as "3+4", the value that they share, or "".
func inCommon(lists, values []string) []string {
	common := make([]string, len(lists))
	for unit, list := range lists {
		var own []string
		for written := range strings.SplitSeq(list, "+") {
			row, err := strconv.Atoi(written)
			if err == nil && 0 <= row && row < len(values) {
				own = append(own, values[row])
			}
		}
		if len(slices.Compact(own)) == 1 {
			common[unit] = own[0]
		}
	}
	return common
}
