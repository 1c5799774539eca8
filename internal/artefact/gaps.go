package artefact

import (
	"math"
	"time"

	"kappa/internal/record"
	"kappa/spike"
)

// longestGap is as far as gaps are told apart, in fine bins. A coarser grid shows within that too.
const longestGap = 4096

// gapCounter tells whether spike times are too coarse for [Examine], from counts in fine bins. A [Clock] needs the
// times themselves for that, since fine bins blur a step that is only a few of them long. On a coarse grid, such as a
// camera's frames, two different times are never close.
type gapCounter struct {
	fine time.Duration
	// gaps counts the distances between successive fine bins that hold a spike.
	gaps           [longestGap]int64
	bins, occupied int64
	latest         int64
}

func newGapCounter(fine time.Duration) *gapCounter { return &gapCounter{fine: fine, latest: never} }

func (c *gapCounter) add(counts record.Counts, ended bool) {
	c.bins += counts.To - counts.From
	for _, bin := range counts.Bin {
		gap := bin - c.latest
		if gap == 0 {
			continue
		}
		if gap < longestGap {
			c.gaps[gap]++
		}
		c.occupied++
		c.latest = bin
	}
	if ended {
		c.latest = never
	}
}

// isCoarse reports whether gaps below some coarse step are all but absent, although spikes at random
// times would have given some.
func (c *gapCounter) isCoarse() bool {
	const (
		leastExpected = 5 // none of 5 has a chance of under 1%
		absent        = 0.05
	)
	rate := float64(c.occupied) / float64(c.bins)
	var shorter int64
	for step := int64(2); step <= longestGap; step++ {
		shorter += c.gaps[step-1]
		expected := -float64(c.occupied) * math.Expm1(-rate*float64(step-1))
		coarse := IsCoarse(spike.Time(step) * spike.Time(c.fine))
		if coarse && expected >= leastExpected && float64(shorter) < absent*expected {
			return true
		}
	}
	return false
}
