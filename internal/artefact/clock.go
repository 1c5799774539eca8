package artefact

import (
	"fmt"
	"math"
	"slices"
	"time"

	"kappa/spike"
)

const (
	// The clock is judged from runs of sampledSteps steps between spikes, which lie up to longestSkip spikes apart.
	sampledSteps, longestSkip = 512, 1 << 18

	// Steps lie on a grid if, of at least leastSteps that span up to longestMultiple ticks, gridShare are within
	// gridTolerance ticks of a multiple. By chance, a fifth would be.
	leastSteps, longestMultiple = 20, 64
	gridShare, gridTolerance    = 0.9, 0.1

	// leastBeat is the relative spread of the ticks in a bin that earns a warning. It adds a correlation of its
	// square times the mean count.
	leastBeat = 0.05
)

// Clock finds the grid that ordered times lie on.
type Clock struct {
	// Tick is the coarsest grid that any sample showed, or 0. That of float32 times grows as they do.
	Tick spike.Time
	// steps is the sample being taken, which began with spike number `from`.
	steps    []spike.Time
	from     int64
	previous spike.Time
}

// Sample takes times that have `seen` others before them.
func (c *Clock) Sample(times []spike.Time, seen int64) {
	for s := max(c.from-seen, 0); s < int64(len(times)); s = max(c.from-seen, s+1) {
		t, number := times[s], seen+s
		if number > c.from && t > c.previous {
			c.steps = append(c.steps, t-c.previous)
		}
		if number == c.from || t > c.previous {
			c.previous = t
		}
		if len(c.steps) == sampledSteps {
			c.EndSample()
			c.from = number + 1 + min(number/4, longestSkip)
		}
	}
}

// EndSample ends a sample. It tries the least step, and one that a few spikes off the grid cannot spoil.
func (c *Clock) EndSample() {
	if len(c.steps) >= leastSteps {
		slices.Sort(c.steps)
		c.Tick = max(c.Tick, fitGrid(c.steps, c.steps[0]), fitGrid(c.steps, c.steps[len(c.steps)/20]))
	}
	c.steps = c.steps[:0]
}

// fitGrid returns the tick near a guess whose multiples the ascending steps are, or 0. It refines the tick as it
// goes, since times may have been rounded.
func fitGrid(steps []spike.Time, guess spike.Time) spike.Time {
	tick := float64(guess)
	var judged, fitting, length, ticks float64
	for _, step := range steps {
		multiple := math.Round(float64(step) / tick)
		if multiple > longestMultiple {
			break
		}
		judged++
		if multiple >= 1 && math.Abs(float64(step)-multiple*tick) <= gridTolerance*tick {
			fitting++
			length += float64(step)
			ticks += multiple
			tick = length / ticks
		}
	}
	if judged < leastSteps || fitting < gridShare*judged {
		return 0
	}
	return spike.Time(math.Round(tick))
}

// Beats reports whether bins of a width hold such unequal numbers of ticks that all units seem correlated. With r
// ticks a bin on average, and f the fraction of r, their relative standard deviation is sqrt(f (1 - f)) / r.
func Beats(tick spike.Time, width time.Duration) bool {
	if tick == 0 {
		return false
	}
	ratio := float64(width) / float64(tick)
	_, fraction := math.Modf(ratio)
	return math.Sqrt(fraction*(1-fraction))/ratio >= leastBeat
}

// Describe warns of the widths that beat with the clock.
func (c *Clock) Describe(notes Notes, widths []time.Duration) {
	for _, width := range widths {
		if !Beats(c.Tick, width) {
			continue
		}
		whole := spike.Time(width) / c.Tick
		notes.Warn("The times lie on a grid of %s, so a bin of %v holds %d or %d of its steps, "+
			"which makes false correlations. Give --bin a multiple of %v, or store finer times.",
			Milliseconds(c.Tick), width, whole, whole+1, time.Duration(c.Tick))
	}
}

// Milliseconds words the step of a clock.
func Milliseconds(t spike.Time) string { return fmt.Sprintf("%.4g ms", float64(t)/1e6) }
