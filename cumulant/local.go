package cumulant

import (
	"math"
)

// LocalSums accumulates drift-corrected k-statistics: the mean, over whole
// windows of a few bins, of the k-statistic inside each window. Rate changes
// slower than a window then no longer pass for synchrony. Windows start at
// multiples of their length, and bins outside whole windows do not enter.
//
// All windows share one denominator, so the numerators add as integers.
type LocalSums struct {
	window       int64
	tripletUnits int
	shard        Shard

	// head holds the bins before the first window, for Merge; tail holds those
	// of the window still open.
	head, tail Counts
	started    bool
	// broken is set by the first Break, after which head no longer grows.
	broken bool

	windows         int64
	population      Histogram // of the occupied windows' totals
	summed          summedSums
	pairs, triplets planes
	// circular holds each unit's pair numerator with itself, turned round the window by each lag.
	circular planes
	load     int64 // bounds every numerator
}

// NewLocalSums returns empty sums over windows of the given number of bins,
// which must be at least 3. The other argument is that of [NewSums].
func NewLocalSums(window, tripletUnits int) *LocalSums {
	if window < 3 {
		panic("cumulant: a window needs at least 3 bins")
	}
	return &LocalSums{window: int64(window), tripletUnits: tripletUnits}
}

// Add adds the bins that follow those added before.
func (l *LocalSums) Add(c Counts) error {
	if err := c.validate(); err != nil {
		return err
	}
	whole, err := l.addEdges(c)
	if err != nil {
		return err
	}
	return together{local: l}.add(whole)
}

// addEdges takes the bins that complete the open window, and those that open the next. It returns the whole
// windows between them, which the caller must add.
func (l *LocalSums) addEdges(c Counts) (whole Counts, err error) {
	if !l.started {
		l.started = true
		l.head = Counts{From: c.From, To: c.From}
		l.tail = l.head
	}
	if c.From != l.tail.To {
		return whole, gapError(l.tail.To, c.From)
	}
	firstWindow := l.nextWindow(l.head.From)
	if !l.broken && c.From < firstWindow {
		l.head.extend(c.Within(c.From, firstWindow))
		l.tail = Counts{From: l.head.To, To: l.head.To}
		c = c.Within(firstWindow, c.To)
	}
	completing := c.Within(c.From, l.nextWindow(c.From))
	whole = c.Within(completing.To, c.To/l.window*l.window)
	l.tail = l.tail.joined(completing)
	if l.tail.To%l.window != 0 {
		return whole, nil
	}
	err = together{local: l}.add(l.tail)
	l.tail = c.Within(whole.To, c.To).clone()
	return whole, err
}

// nextWindow returns the first bin, from one on, that starts a window.
func (l *LocalSums) nextWindow(bin int64) int64 { return (bin + l.window - 1) / l.window * l.window }

// Break marks a gap in the recording, which no window crosses. The open window
// is dropped, and the bins that follow are numbered from 0.
func (l *LocalSums) Break() {
	l.started, l.broken, l.tail = true, true, Counts{}
}

// Merge adds the sums of the bins that directly follow those of l.
func (l *LocalSums) Merge(next *LocalSums) error {
	if l.window != next.window || l.tripletUnits != next.tripletUnits || l.shard != next.shard {
		return errUnlike
	}
	if !next.started {
		return nil
	}
	if err := l.Add(next.head); err != nil {
		return err
	}
	if !next.broken && next.tail.To == next.head.To {
		return nil // next ended before its first window began
	}
	l.windows += next.windows
	l.load = saturatingAdd(l.load, next.load)
	l.population.merge(&next.population)
	l.summed = l.summed.plus(next.summed)
	l.pairs.add(next.pairs)
	l.circular.add(next.circular)
	l.triplets.add(next.triplets)
	l.tail = next.tail.clone()
	l.broken = l.broken || next.broken
	return nil
}

// Window returns the number of bins in a window.
func (l *LocalSums) Window() int { return int(l.window) }

// Windows returns the number of whole windows.
func (l *LocalSums) Windows() int64 { return l.windows }

// Overflowed reports that counts were too large (tens of thousands in a bin)
// for exact numerators. K2 and K3 are then NaN.
func (l *LocalSums) Overflowed() bool { return l.load == overloaded }

// K2 returns the drift-corrected covariance, or NaN without a whole window.
func (l *LocalSums) K2(i, j int) float64 {
	return l.mean(l.pairs.pair(i, j), l.window*(l.window-1))
}

// K3 returns the drift-corrected third cumulant, or NaN without a whole window.
// It panics if third order is not kept for one of the units.
func (l *LocalSums) K3(i, j, k int) float64 {
	cell := cellOf(i, j, k)
	checkCovered(cell, l.tripletUnits)
	return l.mean(l.triplets.triplet(cell), l.window*(l.window-1)*(l.window-2))
}

func (l *LocalSums) mean(numerator, denominator int64) float64 {
	if l.windows == 0 || l.Overflowed() {
		return math.NaN()
	}
	return float64(numerator) / (float64(denominator) * float64(l.windows))
}

// gain estimates E[g^order] for a rate factor g that all units share, from the
// factorial moment of the windows' population counts. By Jensen's inequality it
// is at least 1, so a lower estimate is raised.
func (l *LocalSums) gain(order int) float64 {
	var spikes, tuples float64
	for count, windows := range l.population.all {
		spikes += float64(windows) * float64(count)
		tuples += float64(windows) * bigFloat(fallingFactorial(int64(count), order))
	}
	if spikes == 0 {
		return 1
	}
	windows := float64(l.windows)
	return max(1, tuples/windows/math.Pow(spikes/windows, float64(order)))
}
