// Package npz reads spikes from the archives of numpy.savez, and from pynapple's TsGroup.save.
package npz

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/internal/vocabulary"
	"kappa/source/internal/array"
	"kappa/source/internal/foreign"
	"kappa/source/internal/numpy"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/source/internal/unitinfo"
	"kappa/source/internal/zipped"
	"kappa/spike"
)

// Format has an array of times beside one of units, or an array of times for each unit.
var Format = scan.Format{
	Names:     []string{"npz", "pynapple"},
	Title:     "NumPy .npz",
	Recognise: zipped.Holding(func(name string) bool { return strings.HasSuffix(name, ".npy") }),
	Scan:      scan.Whole(read),
	Columns:   true,
}

// The names that arrays go by.
var (
	timeName = regexp.MustCompile(
		`(?i)^((spikes?|spk)[_.]?)?(t|ts|st|times?|timestamps?|samples?|sample_(index|numbers?))(_(in_)?[a-z]+)?$`)
	unitName = regexp.MustCompile(`(?i)^((spikes?|spk)[_.]?)?` +
		`((clu|clusters?|units?|neurons?|cells?|senders?|gids?)(_?(ids?|index|idx))?|ids?|labels?)$`)
	// otherUnitName is tried next: Brian calls the units i, and unsorted spikes have only channels.
	otherUnitName = regexp.MustCompile(`(?i)^((spikes?|spk)[_.]?)?(i|index|indices|templates|channels?|electrodes?)$`)
	// partName matches an array within each of whose values times or labels may restart.
	partName = regexp.MustCompile(`(?i)trial|segment|sweep|session|epoch|shank|probe|tetrode`)
	rateName = regexp.MustCompile(`(?i)^(fs|sr|srate|sampl(e|ing)_?(rate|freq|frequency))$`)
	// listName matches the list of units that other short arrays describe.
	listName = regexp.MustCompile(`(?i)^(keys|(unit|cluster|neuron|cell)_?ids?|ids|units)$`)
)

func namesParts(name string) bool {
	return partName.MatchString(name) || vocabulary.RoleOf(name) == vocabulary.Scope
}

type reader struct {
	*numpy.Archive
	options scan.Options
	sink    *scan.Sink
}

func read(file *scan.File, options scan.Options, sink *scan.Sink) error {
	archive, err := numpy.OpenArchive(file)
	if err != nil {
		return err
	}
	r := reader{archive, options, sink}
	if r.isPynapple() && options.TimeColumn+options.UnitColumn == "" {
		return r.readPynapple()
	}
	if read, err := r.readPadded(); read || err != nil {
		return err
	}
	candidates := r.vectors(func(name string, a *numpy.Array) bool {
		return a.IsNumeric() && a.Length > 1 && timeName.MatchString(name)
	})
	if len(candidates) == 0 && options.TimeColumn+options.UnitColumn == "" {
		return r.readTrains()
	}
	times, err := r.choose("time", options.TimeColumn, candidates)
	if err != nil {
		return err
	}
	beside := func(matches func(name string) bool) []string {
		return r.vectors(func(name string, a *numpy.Array) bool {
			return name != times && a.Length == r.Arrays[times].Length && matches(name)
		})
	}
	candidates = beside(unitName.MatchString)
	if len(candidates) == 0 {
		candidates = beside(otherUnitName.MatchString)
	}
	units, err := r.choose("unit", options.UnitColumn, candidates)
	if err != nil {
		return err
	}
	if units == times {
		return fault.Input("%s: the unit and the time are the same array; check --unit-column and --time-column",
			r.Path)
	}
	for _, name := range beside(namesParts) {
		if name != units {
			sink.Warn("The array %s is not used. If unit labels or times restart for each of its values, "+
				"their spikes are mixed.", prose.Quote(name))
		}
	}
	clock, err := r.clock(vocabulary.TimeUnit(times), r.Arrays[times])
	if err != nil {
		return err
	}
	return r.readPairs(times, units, clock)
}

// vectors lists the arrays of one dimension that pass a test.
func (r reader) vectors(test func(name string, a *numpy.Array) bool) []string {
	return slices.DeleteFunc(slices.Clone(r.Names), func(name string) bool {
		return !r.Arrays[name].IsVector() || !test(name, r.Arrays[name])
	})
}

// choose returns the array that a flag gave, or the only candidate.
func (r reader) choose(role, given string, candidates []string) (string, error) {
	flag := "--" + role + "-column"
	switch {
	case given != "":
		return scan.Choose(r.Path, "array", flag, given, r.Names)
	case len(candidates) == 0:
		return "", fault.Input("%s: found no array with the %s of each spike among %s; name it with %s",
			r.Path, role, prose.List(r.Names), flag)
	}
	return scan.Choose(r.Path, role+" array", flag, "", candidates)
}

// clock takes integers for sample numbers if the file gives a sample rate.
func (r reader) clock(declared string, times *numpy.Array) (timebase.Clock, error) {
	at := slices.IndexFunc(r.Names, rateName.MatchString)
	unit := cmp.Or(r.options.TimeUnit, declared)
	areSamples := unit == timebase.Samples || unit == "" && !times.IsFloat()
	if at < 0 || !areSamples {
		return r.sink.Clock(r.Path, r.options, declared)
	}
	rate, err := r.Number(r.Names[at])
	if err != nil {
		return timebase.Clock{}, err
	}
	return r.sink.Ticks(r.Path, r.options, rate, "the array "+r.Names[at])
}

func (r reader) readPairs(timesName, unitsName string, clock timebase.Clock) error {
	r.sink.Assume("Units are in the array %s and times in %s.", prose.Quote(unitsName), prose.Quote(timesName))
	times, err := r.Arrays[timesName].Vector()
	if err != nil {
		return err
	}
	ids, plain, err := r.Arrays[unitsName].IDs()
	if err != nil {
		return err
	}
	listed, err := r.listedUnits(r.findList(times.Length))
	if err != nil {
		return err
	}
	byLabel := map[string]spike.Unit{}
	for _, unit := range listed {
		byLabel[unit.Label] = unit
	}
	name := func(id int64) spike.Unit { return cmp.Or(byLabel[plain(id).Label], plain(id)) }
	if err := array.Pairs(times, ids, clock, name, r.sink); err != nil {
		return err
	}
	// A list that lacks some of the spikes' units numbers them in another way.
	if slices.ContainsFunc(r.sink.Units, func(unit spike.Unit) bool { return byLabel[unit.Label].Label == "" }) {
		return nil
	}
	return r.addSilent(listed)
}

// addSilent adds the listed units that have no spike.
func (r reader) addSilent(listed []spike.Unit) error {
	for _, unit := range listed {
		if _, known := r.sink.Announced(unit.Label); known {
			continue
		}
		if _, err := r.sink.NewUnit(unit); err != nil {
			return fault.Input("%s: in its list of units, %w", r.Path, err)
		}
	}
	return nil
}

// findList returns the name of the one short array that lists the units, or "".
func (r reader) findList(spikes int64) string {
	lists := r.vectors(func(name string, a *numpy.Array) bool {
		isShort := (a.Length != spikes || name == pynappleKeys) && a.Length <= spike.MaxUnits
		return isShort && (a.IsNumeric() || a.IsText()) && listName.MatchString(name)
	})
	if len(lists) != 1 {
		return ""
	}
	return lists[0]
}

// listedUnits returns the units of a list, with what the arrays of the same length say of them.
func (r reader) listedUnits(list string) ([]spike.Unit, error) {
	if list == "" {
		return nil, nil
	}
	labels, err := r.Strings(list)
	if err != nil {
		return nil, err
	}
	units := make([]spike.Unit, len(labels))
	for row, label := range labels {
		units[row].Label = label
	}
	table := unitinfo.Table{
		Place:  "the arrays beside " + list,
		Names:  r.vectors(func(_ string, a *numpy.Array) bool { return a.Length == int64(len(labels)) }),
		Column: r.Strings,
	}
	unitinfo.Grade(units, r.sink, table)
	table.Describe(units, r.sink)
	return units, nil
}

// readTrains takes each array for a unit, if all of them look like spike trains.
func (r reader) readTrains() error {
	var trains, scalars []string
	for _, name := range r.Names {
		a := r.Arrays[name]
		if len(a.Shape) == 0 || rateName.MatchString(name) {
			scalars = append(scalars, name)
			continue
		}
		if err := r.checkTrain(name); err != nil {
			return err
		}
		trains = append(trains, name)
	}
	if len(trains) < 2 {
		return r.noSpikes("it has no two arrays")
	}
	r.sink.Assume("Each array holds the spike times of one unit.")
	if len(scalars) > 0 {
		r.sink.Assume("These single values are not units: %s.", prose.List(scalars))
	}
	longest := slices.MaxFunc(trains, func(a, b string) int {
		return cmp.Compare(r.Arrays[a].Length, r.Arrays[b].Length)
	})
	_, declared := vocabulary.CutTimeUnit(longest)
	clock, err := r.clock(declared, r.Arrays[longest])
	if err != nil {
		return err
	}
	for _, name := range trains {
		times, err := r.Arrays[name].Vector()
		if err != nil {
			return err
		}
		if err := array.Train(times, times.Length, clock, spike.Unit{Label: name}, r.sink); err != nil {
			return err
		}
	}
	return nil
}

func (r reader) checkTrain(name string) error {
	a := r.Arrays[name]
	if !a.IsVector() || !a.IsNumeric() {
		return r.noSpikes(prose.Quote(name) + " is a matrix, text or pickled objects")
	}
	if unitName.MatchString(name) || listName.MatchString(name) {
		return r.noSpikes(prose.Quote(name) + " is named as a list of units")
	}
	if vocabulary.NamesEvents(name) {
		r.sink.Warn("The array %s is read as a unit. If it is none, choose the units with --units.", prose.Quote(name))
	}
	times, err := a.Vector()
	if err != nil {
		return err
	}
	profile, err := times.Profile()
	if err != nil {
		return err
	}
	if !profile.Rising() {
		return r.noSpikes("the values of " + prose.Quote(name) + " do not rise as one unit's times do")
	}
	return nil
}

func (r reader) noSpikes(reason string) error {
	return fault.Input("%s: its arrays (%s) are not named as times and units, and %s; "+
		"name two of them with --time-column and --unit-column, or load the spikes in Python and %s",
		r.Path, prose.List(r.Names), reason, foreign.PythonRoute)
}
