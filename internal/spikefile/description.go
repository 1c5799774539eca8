// Package spikefile is the format of Kappa's own files of spikes: a table with the columns unit and time, and a
// description of all that the rows cannot say. See docs/inputs.md.
package spikefile

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"kappa/spike"
)

const (
	// Version is the newest that is read. It added Properties, Assumptions and Warnings.
	Version = 2
	// plainVersion is written where those are not needed, so that earlier releases can read the file.
	plainVersion = 1
	// Key names the description in the metadata of Parquet and Arrow.
	Key = "kappa.spikes"
	// Suffix is added to the name of a text file to name the file of its description.
	Suffix = ".kappa.json"
)

// Description is what a recording knows beside its spikes.
type Description struct {
	Version int `json:"version"`
	// Spikes, if not 0, is the number of rows. It ties a description to the text file that it was written for.
	Spikes int64 `json:"spikes,omitzero"`
	// Units lists every unit, silent ones too.
	Units      []Unit      `json:"units"`
	Start      *spike.Time `json:"start_ns,omitzero"`
	Stop       *spike.Time `json:"stop_ns,omitzero"`
	Unobserved []Interval  `json:"unobserved_ns,omitzero"`
	Epochs     []Epoch     `json:"epochs,omitzero"`
	// Windowed says that the epochs have had a trial window applied.
	Windowed bool `json:"windowed,omitzero"`
	// Extent has the times of the first and last spike of the recording that the rows were selected from.
	Extent *Interval `json:"extent_ns,omitzero"`
	// Resolution is the width of the bins that the recording held its spikes in, if it did.
	Resolution spike.Time `json:"resolution_ns,omitzero"`
	// Properties are tables for the reader to find the units' qualities and places in, the units' own one first.
	Properties []Properties `json:"properties,omitzero"`
	// Assumptions and Warnings are the writer's, and become notes.
	Assumptions []string `json:"assumptions,omitzero"`
	Warnings    []string `json:"warnings,omitzero"`
}

// Properties is a table with a row for each unit, under whatever names its source has for the columns.
type Properties struct {
	// Place names it in notes.
	Place   string              `json:"place"`
	Columns map[string][]string `json:"columns"`
}

// Interval is a start and a stop.
type Interval [2]spike.Time

// Unit is a [spike.Unit], with the intervals outside which it was not recorded, if there are such.
type Unit struct {
	Label    string     `json:"label"`
	Quality  string     `json:"quality,omitzero"`
	Name     string     `json:"name,omitzero"`
	Channel  string     `json:"channel,omitzero"`
	Group    string     `json:"group,omitzero"`
	DepthUM  *float64   `json:"depth_um,omitzero"`
	Region   string     `json:"region,omitzero"`
	Observed []Interval `json:"observed_ns,omitzero"`
}

// Epoch is a [spike.Epoch].
type Epoch struct {
	Start     spike.Time  `json:"start_ns"`
	Stop      *spike.Time `json:"stop_ns"`
	Condition string      `json:"condition,omitzero"`
	Resumed   bool        `json:"resumed,omitzero"`
}

// Describe returns the description of some units and of the time that they cover.
func Describe(units []spike.Unit, coverage spike.Coverage) Description {
	d := Description{Version: plainVersion, Start: coverage.Start, Stop: coverage.Stop, Windowed: coverage.Windowed}
	for _, u := range units {
		unit := Unit{
			Label: u.Label, Quality: u.Quality,
			Name: u.Name, Channel: u.Channel, Group: u.Group, DepthUM: u.DepthUM, Region: u.Region,
		}
		if observed, limited := coverage.Observed[u.Label]; limited {
			unit.Observed = appendPairs([]Interval{}, observed) // an empty list means never
		}
		d.Units = append(d.Units, unit)
	}
	d.Unobserved = appendPairs(nil, coverage.Invalid)
	for _, epoch := range coverage.Epochs {
		d.Epochs = append(d.Epochs, Epoch(epoch))
	}
	return d
}

func appendPairs(pairs []Interval, intervals []spike.Interval) []Interval {
	for _, interval := range intervals {
		pairs = append(pairs, Interval{interval.Start, interval.Stop})
	}
	return pairs
}

func fromPairs(pairs []Interval) (intervals []spike.Interval) {
	for _, pair := range pairs {
		intervals = append(intervals, spike.Interval{Start: pair[0], Stop: pair[1]})
	}
	return intervals
}

// Parse reads and checks a description. An error completes a sentence about it.
func Parse(text []byte) (Description, error) {
	var d Description
	err := json.Unmarshal(text, &d)
	switch {
	case d.Version > Version:
		return d, fmt.Errorf("has version %d, and this Kappa reads version %d; upgrade it", d.Version, Version)
	case err != nil:
		return d, fmt.Errorf("cannot be read (%w); write the file again", err)
	case d.Version < 1 || len(d.Units) == 0:
		return d, errors.New("lacks its version or its units; write the file again")
	case !d.hasWholeColumns():
		return d, errors.New("has a column of properties that lacks a value for some unit; write the file again")
	case !d.hasPossibleTimes():
		return d, errors.New("has an interval that stops before it starts, or a time over 126 years from 0; " +
			"give the times in nanoseconds")
	}
	return d, nil
}

func (d Description) hasWholeColumns() bool {
	for _, table := range d.Properties {
		for _, values := range table.Columns {
			if len(values) != len(d.Units) {
				return false
			}
		}
	}
	return true
}

func (d Description) hasPossibleTimes() bool {
	intervals := slices.Clone(d.Unobserved)
	if d.Extent != nil {
		intervals = append(intervals, *d.Extent)
	}
	for _, unit := range d.Units {
		intervals = append(intervals, unit.Observed...)
	}
	times := []*spike.Time{d.Start, d.Stop}
	for _, epoch := range d.Epochs {
		times = append(times, &epoch.Start, epoch.Stop)
	}
	badInterval := func(i Interval) bool { return !i[0].InRange() || !i[1].InRange() || i[1] < i[0] }
	badTime := func(t *spike.Time) bool { return t != nil && !t.InRange() }
	return !slices.ContainsFunc(intervals, badInterval) && !slices.ContainsFunc(times, badTime)
}

// Unit returns the unit without its observed time.
func (u Unit) Unit() spike.Unit {
	return spike.Unit{
		Label: u.Label, Quality: u.Quality,
		Name: u.Name, Channel: u.Channel, Group: u.Group, DepthUM: u.DepthUM, Region: u.Region,
	}
}

// Coverage returns what the description says of time.
func (d Description) Coverage() spike.Coverage {
	c := spike.Coverage{Start: d.Start, Stop: d.Stop, Windowed: d.Windowed, Invalid: fromPairs(d.Unobserved)}
	for _, epoch := range d.Epochs {
		c.Epochs = append(c.Epochs, spike.Epoch(epoch))
	}
	for _, unit := range d.Units {
		if unit.Observed == nil {
			continue
		}
		if c.Observed == nil {
			c.Observed = map[string][]spike.Interval{}
		}
		c.Observed[unit.Label] = fromPairs(unit.Observed)
	}
	return c
}
