// Package unitinfo finds what a file's table says of its units, under the names that sorters and labs use.
package unitinfo

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/prose"
	"kappa/internal/vocabulary"
	"kappa/source/internal/scan"
	"kappa/spike"
)

// maxTextBytes bounds a description, as for a label.
const maxTextBytes = 256

// Table has a row for each unit.
type Table struct {
	// Place names the table in notes.
	Place string
	Names []string
	// Column returns the values of one of the named columns. Only columns that are of use are asked for.
	Column func(name string) ([]string, error)
	// OfPhy is set for a table of Phy's, whose column group is a quality whatever it holds.
	OfPhy bool
}

// property lists the names of its columns in order of preference, in lower case and with only letters and digits.
type property struct {
	noun, columns string
	// fill sets the property unless the unit has it, and reports whether it did.
	fill func(unit *spike.Unit, value string) bool
}

const depthColumns = "depthum depthµm depthμm depth depths distancefromprobetipum probeverticalposition rely"

var properties = []property{
	{
		"name", "unitname siunitid name originalclusterid cluid",
		func(u *spike.Unit, value string) bool { return fillText(&u.Name, value) },
	},
	{
		"channel", "ch channel channels channelname channelid peakchannel peakchannelid mainchannelid maxchannel " +
			"extremumchannel maxwaveformch1 maxwaveformch electrode",
		func(u *spike.Unit, value string) bool { return fillText(&u.Channel, value) },
	},
	{
		"group", "channelgroup sh shank shankid tetrode electrodegroup groupname group probename probe well " +
			"population pop animal subject mouse rat monkey patient culture array",
		func(u *spike.Unit, value string) bool { return fillText(&u.Group, value) },
	},
	{
		"region", "region brainregion brainarea acronym structureacronym ecephysstructureacronym area location",
		func(u *spike.Unit, value string) bool { return fillText(&u.Region, value) },
	},
	{"depth", depthColumns, fillDepth},
}

func fillText(field *string, value string) bool {
	if *field != "" {
		return false
	}
	*field = strings.ToValidUTF8(value[:min(len(value), maxTextBytes)], "?")
	return true
}

func fillDepth(unit *spike.Unit, value string) bool {
	depth, err := strconv.ParseFloat(value, 64)
	if unit.DepthUM != nil || err != nil || math.IsNaN(depth) || math.IsInf(depth, 0) {
		return false
	}
	unit.DepthUM = &depth
	return true
}

// Of returns a table of columns that are loaded already.
func Of(place string, columns map[string][]string) Table {
	table := Table{Place: place, Column: func(name string) ([]string, error) { return columns[name], nil }}
	for name := range columns {
		table.Names = append(table.Names, name)
	}
	slices.Sort(table.Names)
	return table
}

// Adopt gives a sink's units what its file has left to be interpreted by the names of columns.
func Adopt(sink *scan.Sink) {
	var tables []Table
	for _, properties := range sink.Properties() {
		tables = append(tables, Of(properties.Place, properties.Columns))
	}
	if len(tables) > 0 { // the others are of electrodes, whose quality is not the unit's
		Grade(sink.Units, sink, tables[0])
	}
	for _, t := range tables {
		t.Describe(sink.Units, sink)
	}
}

// Describe fills in the name, channel, group, region and depth that the units still lack.
func (t Table) Describe(units []spike.Unit, sink *scan.Sink) {
	var used []string
	for _, p := range properties {
		for _, name := range t.matching(p.columns) {
			values := t.values(name, len(units), sink)
			if plain(name) == "group" && (t.OfPhy || isVerdicts(values)) {
				continue
			}
			filled, unread := false, 0
			for row, value := range values {
				if isKnown(value) && p.fill(&units[row], value) {
					filled = true
				}
				if isKnown(value) && p.columns == depthColumns && units[row].DepthUM == nil {
					unread++
				}
			}
			if unread > 0 {
				sink.Warn("In %s, the %s of %s is no number, and is not used.",
					t.Place, name, prose.Count(unread, "unit"))
			}
			if filled {
				used = append(used, p.noun+" from "+name)
			}
		}
	}
	if len(used) > 0 {
		sink.Assume("From %s, the units take their %s.", t.Place, prose.List(used))
	}
}

// matching lists the table's columns that have one of the given names, in the order of those.
func (t Table) matching(wanted string) []string {
	var found []string
	for want := range strings.FieldsSeq(wanted) {
		for _, name := range t.Names {
			if plain(name) == want {
				found = append(found, name)
			}
		}
	}
	return found
}

// values returns nil for a column that has no single value for each unit. The spikes can do without it.
func (t Table) values(name string, rows int, sink *scan.Sink) []string {
	values, err := t.Column(name)
	if err != nil {
		sink.Assume("The units' %s is not used (%v).", name, err)
		return nil
	}
	if len(values) != rows {
		return nil
	}
	trimmed := make([]string, rows)
	for row, value := range values {
		trimmed[row] = strings.TrimSpace(value)
	}
	return trimmed
}

func plain(name string) string { return strings.Join(vocabulary.Words(name), "") }

// isKnown tells a value from what writers put where they have none.
func isKnown(value string) bool {
	return !scan.IsMissing([]byte(value)) && !strings.EqualFold(value, "unknown") && !strings.EqualFold(value, "none")
}
