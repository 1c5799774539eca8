package matlab

import (
	"cmp"
	"strings"

	"kappa/source/internal/scan"
	"kappa/source/internal/unitinfo"
	"kappa/spike"
)

// units describes the unit of each vector.
func (f *family) units(file string, sink *scan.Sink) ([]spike.Unit, error) {
	labels, err := f.labels(sink)
	if err != nil {
		return nil, err
	}
	units := make([]spike.Unit, len(labels))
	for u, label := range sink.Distinct(labels) {
		units[u].Label = label
	}
	first := f.leaves[0]
	if len(first.indices) != 1 {
		return units, nil
	}
	if !strings.HasSuffix(first.name, "}") {
		fields := f.fieldsOfElements()
		unitinfo.Grade(units, sink, fields)
		fields.Describe(units, sink)
		return units, nil
	}
	// CellExplorer's cell_metrics has the times one struct further down than what it says of the cells.
	tables := []unitinfo.Table{first.holder.table(len(units)), first.outer.table(len(units))}
	unitinfo.Grade(units, sink, tables...)
	for _, table := range tables {
		table.Describe(units, sink)
	}
	if err := first.applyTags(file, units, sink); err != nil {
		return nil, err
	}
	if labels := first.holder.get("label"); labels.kind == cell { // FieldTrip's
		names, err := labels.strings()
		if err != nil {
			return nil, err
		}
		unitinfo.Of(first.holder.path("label"), map[string][]string{"name": names}).Describe(units, sink)
	}
	return units, nil
}

// fieldsOfElements is the table of a struct array, or a cell of structs, in which each element is a unit.
func (f *family) fieldsOfElements() unitinfo.Table {
	column := func(name string) ([]string, error) {
		values := make([]string, len(f.leaves))
		for u, l := range f.leaves {
			var err error
			values[u], err = l.holder.get(name).text()
			if err != nil {
				return nil, err
			}
		}
		return values, nil
	}
	return unitinfo.Table{Place: "the fields beside " + f.path, Names: f.leaves[0].holder.fields, Column: column}
}

// labels takes CellExplorer's UID, or the index in a plain list, or else the path.
func (f *family) labels(sink *scan.Sink) ([]string, error) {
	first := f.leaves[0]
	_, uid := first.sibling(func(name string) bool { return name == "UID" }, int64(len(f.leaves)))
	if uid != nil && len(first.indices) == 1 {
		sink.Assume("The units are named by their UID.")
		return uid.strings()
	}
	var labels []string
	for _, l := range f.leaves {
		label := cmp.Or(l.name, "1")
		if len(l.indices) == 1 {
			label = l.indices[0]
		}
		labels = append(labels, label)
	}
	return labels, nil
}
