package matlab

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/vocabulary"
	"kappa/source/internal/array"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
)

var (
	// idName matches a vector of ids beside one of times.
	idName = regexp.MustCompile(
		`(?i)^((spikes?|spk)_?)?(clu|clusters?|units?|neurons?|cells?|senders|assigns|ids?)(_?ids?)?$`)
	// trialName matches a vector within each of whose values the times may restart.
	trialName = regexp.MustCompile(`(?i)^((spikes?|spk)_?)?(trials?|sweeps?|segments?)(_?(ids?|idx|index|num|no))?$`)
	// explorerFields are those by which CellExplorer's struct differs from any other named spikes.
	explorerFields = []string{"UID", "cluID", "ts", "sr", "spindices"}
)

type vectorOpener func() (*array.Vector, error)

func openBoth(first, second vectorOpener) (*array.Vector, *array.Vector, error) {
	a, err := first()
	if err != nil {
		return nil, nil, err
	}
	b, err := second()
	return a, b, err
}

func profile(open vectorOpener) (*scan.Profile, error) {
	numbers, err := open()
	if err != nil {
		return nil, err
	}
	return numbers.Profile()
}

// interpret returns no reader if the family does not look like spikes. Vectors
// that were chosen, or are named as spikes, need not look like them.
func (f *family) interpret(options scan.Options, trusted bool) (candidate, error) {
	c := candidate{path: f.path}
	first := f.leaves[0]
	if len(f.leaves) == 1 && (first.kind == sparse || !first.isVector()) {
		return f.interpretMatrix(options, trusted)
	}
	var longest int64
	for _, l := range f.leaves {
		if l.kind == sparse || !l.isVector() {
			return c, nil
		}
		longest = max(longest, l.length())
		if trusted {
			continue
		}
		p, err := profile(l.all)
		if err != nil || p.Textual() || !p.Rising() {
			return c, err
		}
	}
	if longest == 0 || longest < 3 && !trusted {
		return c, nil
	}
	c.deliver = f.deliverTrains
	if len(first.indices) > 0 {
		return c, nil
	}
	name, ids := first.sibling(idName.MatchString, first.length())
	if ids == nil || ids == first.value {
		c.train = &first
		return c, nil
	}
	c.deliver = func(file string, options scan.Options, sink *scan.Sink) error {
		sink.Assume("The times are those of %s, and the units those of %s.", f.path, name)
		return f.deliverPairs(file, first.all, ids.all, options, sink)
	}
	return c, nil
}

// sibling returns a vector of the given length from the struct that holds the leaf.
func (l leaf) sibling(matches func(name string) bool, length int64) (string, *value) {
	for f, name := range l.holder.fields {
		v := l.holder.values[f]
		if matches(name) && v.isNumericVector() && v.length() == length {
			return name, v
		}
	}
	return "", nil
}

// warnOfTrials looks for a field that gives a trial for each spike.
func (f *family) warnOfTrials(sink *scan.Sink) {
	first := f.leaves[0]
	for at, name := range first.holder.fields {
		v := first.holder.values[at]
		bySpike := v.isNumericVector() && v.length() > 1 && v.length() == first.length()
		byUnit := v.kind == cell && len(v.children) == len(f.leaves)
		if trialName.MatchString(name) && (bySpike || byUnit) {
			sink.Warn("%s is not used. If the times restart in each trial, the trials are overlaid; "+
				"put them on one time axis first.", first.holder.path(name))
		}
	}
}

func (f *family) clock(file string, options scan.Options, sink *scan.Sink) (timebase.Clock, error) {
	_, declared := vocabulary.CutTimeUnit(f.path)
	first := f.leaves[0]
	isExplorer := slices.ContainsFunc(explorerFields, first.holder.has) || first.outer.has("UID")
	// CellExplorer's times are seconds, whatever the rate.
	if strings.HasSuffix(f.path, "spikes.times") && options.SampleRate == 0 ||
		strings.HasSuffix("."+f.path, ".times") && isExplorer {
		declared = "s"
	}
	return sink.Clock(file, options, declared)
}

func (f *family) deliverTrains(file string, options scan.Options, sink *scan.Sink) error {
	sink.Assume("Each vector of %s holds the spike times of one unit.", f.path)
	f.warnOfTrials(sink)
	f.warnOfNesting(sink)
	cells, err := findCellIDs(f.leaves)
	if err != nil {
		return err
	}
	if first := f.leaves[0]; len(f.leaves) == 1 && cells == nil {
		isOther := func(name string) bool { return first.holder.get(name) != first.value }
		name, _ := first.sibling(isOther, first.length())
		if name != "" {
			sink.Warn("All spikes are read as one unit, though %s has a value for each. "+
				"If those are the units, rename it to clusters.", first.holder.path(name))
		}
	}
	clock, err := f.clock(file, options, sink)
	if err != nil {
		return err
	}
	units, err := f.units(file, sink)
	if err != nil {
		return err
	}
	for u, l := range f.leaves {
		times, err := l.all()
		if err != nil {
			return err
		}
		times.Name = file + ", " + cmp.Or(l.name, f.path)
		if err := cells.eachSpike(u, times, units[u], clock, sink, sink.Spike); err != nil {
			return err
		}
	}
	return nil
}

func (f *family) deliverPairs(
	file string, openTimes, openIDs vectorOpener, options scan.Options, sink *scan.Sink,
) error {
	f.warnOfTrials(sink)
	isScope := func(name string) bool { return vocabulary.RoleOf(name) == vocabulary.Scope }
	if name, _ := f.leaves[0].sibling(isScope, f.leaves[0].length()); name != "" {
		sink.Warn("%s is not used. If unit labels restart for each of its values, their spikes are mixed; "+
			"give each unit a number of its own first.", f.leaves[0].holder.path(name))
	}
	clock, err := f.clock(file, options, sink)
	if err != nil {
		return err
	}
	times, ids, err := openBoth(openTimes, openIDs)
	if err != nil {
		return err
	}
	return array.Pairs(times, ids, clock, array.Plain, sink)
}

// interpretMatrix tells a list of spikes, a raster and padded trains apart.
func (f *family) interpretMatrix(options scan.Options, trusted bool) (candidate, error) {
	m := f.leaves[0].value
	raster := candidate{path: f.path, deliver: f.deliverRaster}
	if len(m.shape) != 2 || m.length() == 0 {
		return candidate{}, nil
	}
	if m.kind == sparse {
		return raster, nil
	}
	matrix := array.Matrix{Name: f.path, Rows: m.shape[0], Columns: m.shape[1], ByColumn: true, Open: m.all}
	trains, err := matrix.AsTrains()
	if err != nil {
		return candidate{}, err
	}
	if trains != nil && trains.Padding == "NaN" {
		return f.paddedCandidate(trains, trusted), nil
	}
	if slices.Contains(m.shape, 2) {
		list, err := f.interpretList(options)
		if list.deliver != nil || err != nil {
			return list, err
		}
	}
	p, err := profile(m.all)
	switch {
	case err != nil:
		return candidate{}, err
	case !p.Textual() && !p.Fractional && p.Least == 0 && p.Largest <= maxCount:
		return raster, nil
	case trains != nil && trusted: // without NaN it may as well be the starts and stops of trials
		return f.paddedCandidate(trains, trusted), nil
	}
	return candidate{}, nil
}

func (f *family) paddedCandidate(trains *array.Padded, trusted bool) candidate {
	deliver := func(file string, options scan.Options, sink *scan.Sink) error {
		sink.Assume("The spikes are those of the matrix %s.", f.path)
		clock, err := f.clock(file, options, sink)
		if err != nil {
			return err
		}
		trains.Name = file + ", " + f.path
		return trains.Deliver(1, clock, sink)
	}
	return candidate{path: f.path, deliver: deliver, lastResort: !trusted}
}

// interpretList finds which side of a matrix with two columns or rows holds the times.
func (f *family) interpretList(options scan.Options) (candidate, error) {
	m := f.leaves[0].value
	c := candidate{path: f.path, hasColumns: true}
	sides := [2]vectorOpener{m.side(0), m.side(1)}
	var profiles [2]*scan.Profile
	for s, open := range sides {
		var err error
		profiles[s], err = profile(open)
		if err != nil {
			return c, err
		}
	}
	choice := cmp.Or(options.TimeColumn, scan.TimeOfTwo(options.UnitColumn, profiles[:]...))
	t := slices.Index([]string{"1", "2"}, choice)
	isGiven := options.TimeColumn+options.UnitColumn != ""
	areCounts := max(profiles[0].Largest, profiles[1].Largest) <= maxCount
	switch {
	case t >= 0 && (isGiven || profiles[t].Fractional || 4*profiles[t].Distinct() > profiles[t].Count):
		c.deliver = func(file string, options scan.Options, sink *scan.Sink) error {
			sink.Assume("%s lists spikes, with units in its column or row %d and times in %d.", f.path, 2-t, t+1)
			return f.deliverPairs(file, sides[t], sides[1-t], options, sink)
		}
	case !areCounts && (!profiles[0].Fractional || !profiles[1].Fractional):
		c.deliver = func(file string, _ scan.Options, _ *scan.Sink) error {
			return fault.Input("%s: the values of %s do not show which column is the time; "+
				"pass --time-column 1 or 2", file, f.path)
		}
	}
	return c, nil
}

// side opens a column of an N by 2 matrix, or a row of a 2 by N one.
func (v *value) side(which int64) vectorOpener {
	return func() (*array.Vector, error) {
		if v.shape[1] == 2 {
			return v.column(which)
		}
		both, err := v.all()
		if err != nil {
			return nil, err
		}
		return both.Alternate(int(which)), nil
	}
}
