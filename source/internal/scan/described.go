package scan

import (
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/internal/spikefile"
	"kappa/spike"
)

// Describe takes the description of one of Kappa's own files of spikes, before any row. It fixes the units.
func (s *Sink) Describe(place string, text []byte) error {
	d, err := spikefile.Parse(text)
	if err != nil {
		return fault.Input("%s: its description of the spikes %w", place, err)
	}
	for _, unit := range d.Units {
		if unit.Label == "" || len(unit.Label) > maxLabelBytes {
			return fault.Input("%s: its description lists the unit %s; give labels of 1 to %d bytes",
				place, prose.Quote(unit.Label), maxLabelBytes)
		}
		unit.Quality = strings.ToLower(unit.Quality)
		if _, err := s.Announce(unit.Unit()); err != nil {
			return fault.Input("%s: in its description, %w; list each of up to %s units once",
				place, err, prose.Number(spike.MaxUnits))
		}
	}
	s.description = &d
	for _, assumption := range d.Assumptions {
		s.Assume("%s", assumption)
	}
	for _, warning := range d.Warnings {
		s.Warn("%s", warning)
	}
	s.Coverage = d.Coverage()
	s.Resolution = d.Resolution
	if d.Extent != nil {
		s.Excerpted = &spike.Interval{Start: d.Extent[0], Stop: d.Extent[1]}
	}
	return nil
}

// UseTextLabels makes the described units known by their spelling in a text file.
func (s *Sink) UseTextLabels() {
	clear(s.indices)
	for index, unit := range s.Units {
		s.indices[spikefile.TextLabel(unit.Label)] = uint32(index)
	}
}

func (s *Sink) checkDescribed(name string) error {
	if d := s.description; d != nil && d.Spikes != 0 && d.Spikes != s.Spikes {
		return fault.Input("%s: it has %s, but its description was written for %s; convert the recording again, "+
			"or delete the file that ends in %s", name, prose.Count(s.Spikes, "spike"), prose.Number(d.Spikes),
			spikefile.Suffix)
	}
	return nil
}
