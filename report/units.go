package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"kappa/internal/prose"
	"kappa/internal/rank"
	"kappa/report/internal/chart"
	"kappa/report/internal/columns"
	"kappa/report/internal/markup"
	"kappa/report/internal/order"
	"kappa/schemas"
	"kappa/spike"
)

// mostShownUnits bounds the figures and the table of units. Their matrix then takes 1.4 MB.
const mostShownUnits = 1024

// unitAxis holds the units that the figures show, in the natural order of their labels.
type unitAxis struct {
	units []schemas.Unit
	names []string
	// indices has each label's position among all units, and places that position's on the axis, or -1.
	indices map[string]int32
	places  []int
	// keyRoom is the length of the longest text that the units can be ordered by.
	keyRoom int
	// limitNote is a sentence with a space before it, if some units are left out.
	limitNote string
}

func (r *results) newUnitAxis() unitAxis {
	axis := unitAxis{indices: map[string]int32{}, places: slices.Repeat([]int{-1}, len(r.Units))}
	shown := sortedPlaces(r.Units, func(a, b schemas.Unit) int { return cmp.Compare(b.Spikes, a.Spikes) })
	shown = rank.First(shown, mostShownUnits)
	slices.Sort(shown)
	for place, index := range shown {
		unit := r.Units[index]
		axis.places[index] = place
		axis.units = append(axis.units, unit)
		axis.names = append(axis.names, r.Name(unit.Unit))
		keys := []string{depthText(unit), rateText(unit), textOf(unit.Region), textOf(unit.Group), textOf(unit.Channel)}
		for _, key := range keys {
			axis.keyRoom = max(axis.keyRoom, utf8.RuneCountInString(key))
		}
	}
	for index, unit := range r.Units {
		axis.indices[unit.Unit] = int32(index)
	}
	if len(shown) < len(r.Units) {
		axis.limitNote = fmt.Sprintf(" Only the %s most active of %s are shown.",
			prose.Number(len(shown)), prose.Count(len(r.Units), "unit"))
	}
	return axis
}

// indexOf returns a label's position among all units, or -1.
func (a *unitAxis) indexOf(label string) int32 {
	if index, known := a.indices[label]; known {
		return index
	}
	return -1
}

// placeOf returns a label's position on the axis, or -1.
func (a *unitAxis) placeOf(label string) int {
	if index := a.indexOf(label); index >= 0 {
		return a.places[index]
	}
	return -1
}

// read returns the positions among all units of a column of labels, with -1 for null.
func (a *unitAxis) read(group *columns.Group, column string) []int32 {
	return columns.Convert(group, column, a.indexOf)
}

func (a *unitAxis) labelled(label string) chart.Axis {
	return chart.Axis{Label: label, Units: a.names, KeyRoom: a.keyRoom}
}

func sortedPlaces(units []schemas.Unit, compare func(a, b schemas.Unit) int) []int {
	places := make([]int, len(units))
	for place := range places {
		places[place] = place
	}
	slices.SortStableFunc(places, func(a, b int) int { return compare(units[a], units[b]) })
	return places
}

// unitOrder lists the places on the axis in another order. Keys, if not nil, has what each unit is sorted by.
type unitOrder struct {
	Name   string   `json:"name"`
	Places []int    `json:"places"`
	Keys   []string `json:"keys"`
}

// unitOrders offers those that tell some units apart. Within a region, group or channel, units go by depth.
func (r *results) unitOrders() []unitOrder {
	units := r.axis.units
	orders := []unitOrder{{Name: "label", Places: sortedPlaces(units, func(_, _ schemas.Unit) int { return 0 })}}
	offer := func(name string, key func(schemas.Unit) string, compare func(a, b schemas.Unit) int) {
		var keys []string
		for _, unit := range units {
			keys = append(keys, key(unit))
		}
		if slices.ContainsFunc(keys, func(key string) bool { return key != keys[0] }) {
			orders = append(orders, unitOrder{name, sortedPlaces(units, compare), keys})
		}
	}
	offerText := func(name string, key func(schemas.Unit) string) {
		offer(name, key, func(a, b schemas.Unit) int {
			return cmp.Or(spike.CompareLabels(key(a), key(b)), compareDepths(a, b))
		})
	}
	offer("depth", depthText, compareDepths)
	offerText("region", func(u schemas.Unit) string { return textOf(u.Region) })
	offerText("group", func(u schemas.Unit) string { return textOf(u.Group) })
	offerText("channel", func(u schemas.Unit) string { return textOf(u.Channel) })
	offer("rate", rateText, func(a, b schemas.Unit) int { return cmp.Compare(b.Spikes, a.Spikes) })

	correlations := r.scopes[0].pairs.correlations
	similarity := func(i, j int) float64 { return float64(correlations[chart.PairIndex(i, j)]) }
	return append(orders, unitOrder{Name: "cluster", Places: order.ByCluster(len(units), similarity)})
}

// compareDepths puts units of unknown depth last.
func compareDepths(a, b schemas.Unit) int {
	unknown := math.Inf(1)
	return cmp.Compare(*cmp.Or(a.DepthUM, &unknown), *cmp.Or(b.DepthUM, &unknown))
}

func depthText(unit schemas.Unit) string {
	if unit.DepthUM == nil {
		return ""
	}
	return fmt.Sprintf("%.0f µm", *unit.DepthUM)
}

func rateText(unit schemas.Unit) string { return rounded(valueOf(unit.RateHz)) + " Hz" }

type scriptUnit struct {
	Label string `json:"label"`
	Name  string `json:"name"`
	About string `json:"about"`
}

func (r *results) scriptUnits() []scriptUnit {
	units := make([]scriptUnit, len(r.axis.units))
	for place, unit := range r.axis.units {
		about := []string{textOf(unit.Region), depthText(unit), rateText(unit)}
		about = slices.DeleteFunc(about, func(part string) bool { return part == "" })
		units[place] = scriptUnit{unit.Unit, r.axis.names[place], strings.Join(about, ", ")}
	}
	return units
}

func (r *results) drawUnits(b *markup.Builder) {
	table := r.unitTable(r.axis.units)
	table.Caption = fmt.Sprintf("The Fano factor is the variance of the count over its mean, in bins of %s. "+
		"It is 1 for a Poisson process.%s", widthText(r.widths[0]), r.axis.limitNote)
	b.Table(table)
}

func (r *results) unitTable(units []schemas.Unit) markup.Table {
	table := markup.Table{Columns: []markup.Column{
		{Title: "Unit", Units: true}, {Title: "Also called", Optional: true}, {Title: "Quality", Optional: true},
		{Title: "Region", Optional: true}, {Title: "Group", Optional: true}, {Title: "Channel", Optional: true},
		{Title: "Depth", Number: true, Optional: true}, {Title: "Spikes", Number: true},
		{Title: "Rate (Hz)", Number: true}, {Title: "Fano factor", Number: true},
	}}
	for _, unit := range units {
		name, other := r.Name(unit.Unit), unit.Unit
		if name == other {
			other = textOf(unit.Name)
		}
		if name == other {
			other = ""
		}
		table.Rows = append(table.Rows, markup.Cells(name, other, textOf(unit.Quality),
			textOf(unit.Region), textOf(unit.Group), textOf(unit.Channel), depthText(unit),
			prose.Number(unit.Spikes), rounded(valueOf(unit.RateHz)), rounded(valueOf(unit.Fano))))
	}
	return table
}
