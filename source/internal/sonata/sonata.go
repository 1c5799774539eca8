// Package sonata reads the spike reports of SONATA simulations.
package sonata

import (
	"cmp"
	"slices"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/internal/vocabulary"
	"kappa/source/internal/array"
	"kappa/source/internal/hdf5"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// Format covers the layout with populations, and the early one without.
var Format = scan.Format{
	Names:     []string{"sonata"},
	Title:     "SONATA spikes",
	Recognise: hdf5.Holding(isSONATA),
	Scan:      hdf5.Whole(read),
	Variables: true,
}

func isSONATA(root *hdf5.Object) bool {
	spikes, _ := root.Find("spikes")
	return spikes != nil && spikes.IsGroup()
}

func read(root *hdf5.Object, options scan.Options, sink *scan.Sink) error {
	spikes, err := root.Get("spikes")
	if err != nil {
		return err
	}
	populations, err := spikes.Names()
	if err != nil {
		return err
	}
	if slices.Contains(populations, "timestamps") {
		if options.Variable != "" {
			return fault.Input("%s: it has no populations to choose from; leave out --variable", root.Place())
		}
		return readPopulation(spikes, "", options, sink)
	}
	if options.Variable != "" {
		if _, err := scan.Choose(root.Place(), "population", "--variable", options.Variable, populations); err != nil {
			return err
		}
		if err := passOverOthers(spikes, populations, options, sink); err != nil {
			return err
		}
		populations = []string{options.Variable}
	}
	sink.Assume("The populations read are: %s.", prose.List(populations))
	for _, name := range populations {
		population, err := spikes.Get(name)
		if err != nil {
			return err
		}
		prefix := ""
		if len(populations) > 1 {
			prefix = name
		}
		if err := readPopulation(population, prefix, options, sink); err != nil {
			return err
		}
	}
	return nil
}

// passOverOthers keeps the span of the whole simulation, in which the chosen population may be silent for long.
func passOverOthers(spikes *hdf5.Object, populations []string, options scan.Options, sink *scan.Sink) error {
	for _, name := range populations {
		if name == options.Variable {
			continue
		}
		group, err := spikes.Get(name)
		if err != nil {
			return err
		}
		times, clock, err := openTimes(group, options, &scan.Sink{})
		if err != nil {
			return err
		}
		for range times.Length {
			t, err := times.NextTime(clock)
			if err != nil {
				return err
			}
			sink.PassOver(t)
		}
	}
	return nil
}

func openTimes(group *hdf5.Object, options scan.Options, sink *scan.Sink) (*array.Vector, timebase.Clock, error) {
	var clock timebase.Clock
	stamps, err := group.Open("timestamps")
	if err != nil {
		return nil, clock, err
	}
	written, err := stamps.Text("units")
	if err != nil {
		return nil, clock, err
	}
	unit := vocabulary.TimeUnit(cmp.Or(written, "ms"))
	if unit == "" && options.TimeUnit == "" {
		return nil, clock, fault.Input("%s: its time unit %s is unknown; give it with --time-unit",
			stamps.Place(), prose.Quote(written))
	}
	clock, err = sink.Clock(group.Place(), options, unit)
	if err != nil {
		return nil, clock, err
	}
	times, err := stamps.Numbers(0, stamps.Length)
	return times, clock, err
}

// readPopulation puts the population before each label, unless it is given as "".
func readPopulation(group *hdf5.Object, population string, options scan.Options, sink *scan.Sink) error {
	times, clock, err := openTimes(group, options, sink)
	if err != nil {
		return err
	}
	idColumn := "node_ids"
	if group.Has("gids") {
		idColumn = "gids"
	}
	ids, err := group.Vector(idColumn)
	if err != nil {
		return err
	}
	name := func(id int64) spike.Unit {
		unit := array.Plain(id)
		if population != "" {
			unit.Label = population + ":" + unit.Label
			unit.Group = population
		}
		return unit
	}
	return array.Pairs(times, ids, clock, name, sink)
}
