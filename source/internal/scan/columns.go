package scan

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"kappa/internal/prose"
	"kappa/internal/vocabulary"
)

// Columns locates the spikes in a table.
type Columns struct {
	Unit, Time int
	// Units lists the columns that make a label together. Unit is the first of them.
	Units []int
	// Segments lists the columns, such as trial, within whose values the clock may restart.
	Segments []int
	// TimeUnit is the unit in the time column's name, if any.
	TimeUnit string
}

// FindColumns picks the unit and time columns by their names, or as the options
// say. The caller adds the file and place to an error.
func FindColumns(names []string, options Options) (Columns, error) {
	var c Columns
	var err error
	c.Time, err = choose(names, "time", options.TimeColumn, hasRole(vocabulary.Time))
	if err != nil {
		return c, err
	}
	given := strings.Split(options.UnitColumn, ",")
	if slices.Contains(names, options.UnitColumn) {
		given = []string{options.UnitColumn}
	}
	isTetrode := func(name string) bool {
		return hasRole(vocabulary.Scope)(name) && slices.Contains(vocabulary.Words(name), "tetrode")
	}
	isBrians := func(name string) bool { return name == "i" }
	onlyOther := func(name string) bool {
		return len(names) == 2 && name != names[c.Time] && !hasRole(vocabulary.Time)(name)
	}
	for _, name := range given {
		unit, err := choose(names, "unit", strings.TrimSpace(name),
			hasRole(vocabulary.Unit), hasRole(vocabulary.Channel), isTetrode, isBrians, onlyOther)
		if err != nil {
			return c, err
		}
		c.Units = append(c.Units, unit)
	}
	if slices.Contains(c.Units, c.Time) {
		return c, errors.New("the unit and the time are the same column; check --unit-column and --time-column")
	}
	c.Unit = c.Units[0]
	for i, name := range names {
		if i != c.Time && !slices.Contains(c.Units, i) && hasRole(vocabulary.Segment, vocabulary.Trial)(name) {
			c.Segments = append(c.Segments, i)
		}
	}
	c.TimeUnit = vocabulary.TimeUnit(names[c.Time])
	return c, nil
}

// choose returns the column that the user gave by name or number, or else the
// only one to pass the first test that any passes.
func choose(names []string, role, given string, tests ...func(name string) bool) (int, error) {
	if given != "" {
		if number, err := strconv.Atoi(given); err == nil && 1 <= number && number <= len(names) {
			return number - 1, nil
		}
		tests = []func(string) bool{func(name string) bool { return name == given }}
	}
	for _, test := range tests {
		found := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !test(name) })
		if len(found) == 1 {
			return slices.Index(names, found[0]), nil
		}
		if len(found) > 1 {
			return 0, fmt.Errorf("any of the columns %s could be the %s; choose with --%s-column",
				quoted(found), role, role)
		}
	}
	return 0, fmt.Errorf("found no %s column among %s; give its name or number with --%s-column",
		role, quoted(names), role)
}

func quoted(names []string) string {
	items := make([]string, len(names))
	for i, name := range names {
		items[i] = prose.Quote(name)
	}
	return prose.List(items)
}

func hasRole(roles ...vocabulary.Role) func(name string) bool {
	return func(name string) bool { return slices.Contains(roles, vocabulary.RoleOf(name)) }
}
