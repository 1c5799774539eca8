package clean

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/spike"
)

// Properties names what may be known of a unit, as the table of units does.
var Properties = []string{"name", "channel", "group", "depth_um", "region"}

// Property returns one of a unit's [Properties] as text, which is empty if it is not known.
func Property(unit spike.Unit, name string) string {
	switch name {
	case "name":
		return unit.Name
	case "channel":
		return unit.Channel
	case "group":
		return unit.Group
	case "region":
		return unit.Region
	}
	if unit.DepthUM == nil {
		return ""
	}
	return strconv.FormatFloat(*unit.DepthUM, 'f', -1, 64)
}

// PropertyNamed returns the one of [Properties] that a user's word stands for, or "".
func PropertyNamed(word string) string {
	word = strings.ToLower(strings.TrimSpace(word))
	word = cmp.Or(map[string]string{"shank": "group", "well": "group", "depth": "depth_um"}[word], word)
	if !slices.Contains(Properties, word) {
		return ""
	}
	return word
}

// filter is one value of --where, such as region=CA1,CA3 or depth_um!=0..200.
type filter struct {
	property string
	negated  bool
	values   []string
}

// CheckWhere refuses a value of --where that cannot be understood.
func CheckWhere(where []string) error {
	_, err := parseFilters(where)
	return err
}

func parseFilters(where []string) (filters []filter, err error) {
	for _, text := range where {
		name, list, _ := strings.Cut(text, "=")
		name, negated := strings.CutSuffix(strings.TrimSpace(name), "!")
		f := filter{property: PropertyNamed(name), negated: negated}
		for value := range strings.SplitSeq(list, ",") {
			f.values = append(f.values, strings.TrimSpace(value))
		}
		if f.property == "" || slices.Contains(f.values, "") {
			return nil, fault.Input("--where: cannot understand %s; give one of %s and its values, "+
				"as in region=CA1,CA3, group!=2 or depth_um=0..500", prose.Quote(text), strings.Join(Properties, ", "))
		}
		filters = append(filters, f)
	}
	return filters, nil
}

// matches compares text without regard to case, or a number with a range that includes its ends.
func matches(known, value string) bool {
	from, to, isRange := strings.Cut(value, "..")
	low, badLow := strconv.ParseFloat(from, 64)
	high, badHigh := strconv.ParseFloat(to, 64)
	if !isRange || badLow != nil || badHigh != nil {
		return strings.EqualFold(known, value)
	}
	number, err := strconv.ParseFloat(known, 64)
	return err == nil && low <= number && number <= high
}

func (f filter) accepts(unit spike.Unit) bool {
	known := Property(unit, f.property)
	return slices.ContainsFunc(f.values, func(value string) bool { return matches(known, value) }) != f.negated
}

// check refuses a value that no unit has, which is likely a slip.
func (f filter) check(location string, units []spike.Unit) error {
	var known []string
	for _, unit := range units {
		if value := Property(unit, f.property); value != "" {
			known = append(known, value)
		}
	}
	if len(known) == 0 {
		return fault.Input("--where: %s does not give the %s of its units; add it with --unit-info",
			location, f.property)
	}
	slices.Sort(known)
	known = slices.Compact(known)
	for _, value := range f.values {
		if !slices.ContainsFunc(known, func(have string) bool { return matches(have, value) }) {
			return fault.Input("--where: no unit of %s has the %s %s; its units have %s",
				location, f.property, prose.Quote(value), prose.Labels(known))
		}
	}
	return nil
}
