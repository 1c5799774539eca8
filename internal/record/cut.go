package record

import (
	"slices"

	"kappa/spike"
)

// Cut passes on each stretch's part of some counts, whose bins it renumbers in place.
// Open indexes the first stretch that has not ended, and final ends that one too.
func Cut(rest Counts, stretches []spike.Stretch, open *int, final bool, take Take) error {
	for ; *open < len(stretches) && stretches[*open].From < rest.To; *open++ {
		stretch := stretches[*open]
		if stretch.To == stretch.From {
			continue
		}
		var part Counts
		part, rest = splitAt(rest, min(stretch.To, rest.To))
		ended := stretch.To <= rest.To || final
		if err := take(stretch, renumbered(part, stretch.From), ended); err != nil || !ended {
			return err
		}
	}
	return nil
}

func splitAt(c Counts, bin int64) (before, after Counts) {
	n, _ := slices.BinarySearch(c.Bin, bin)
	before = Counts{c.From, bin, c.Bin[:n:n], c.Unit[:n:n], c.Count[:n:n]}
	after = Counts{bin, c.To, c.Bin[n:], c.Unit[n:], c.Count[n:]}
	return before, after
}

func renumbered(c Counts, origin int64) Counts {
	if origin == 0 {
		return c
	}
	c.From -= origin
	c.To -= origin
	for e := range c.Bin {
		c.Bin[e] -= origin
	}
	return c
}
