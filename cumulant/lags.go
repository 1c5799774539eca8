package cumulant

import (
	"errors"
	"math"
)

// Lags accumulates pair lag histograms: for each ordered pair of units and each
// lag l from 0 to a maximum, the sum over t of x_later[t+l] x_earlier[t].
type Lags struct {
	maxLag   int64
	maxUnits int

	// head and tail hold the first and last maxLag bins. They carry products
	// across batches, and make the covariances exact at the record's edges.
	head, tail Counts
	started    bool
	// ended describes the stretches before the last Break.
	ended edges

	spikes []int64
	// sums[later][earlier*(maxLag+1)+lag] grows as earlier units appear.
	sums planes
	load int64
}

// NewLags returns empty histograms of lags up to maxLag bins, among the units
// below maxUnits. They take 8 (maxLag+1) bytes for each ordered pair.
func NewLags(maxLag, maxUnits int) *Lags {
	return &Lags{maxLag: int64(maxLag), maxUnits: maxUnits}
}

// Add adds the bins that follow those added before. On error the histograms are unchanged.
func (l *Lags) Add(c Counts) error {
	if err := c.validate(); err != nil {
		return err
	}
	c = l.covered(c)
	x := index(c)
	if err := l.admit(c.From, x.load(2), x.units); err != nil {
		return err
	}
	for e, unit := range c.Unit {
		l.spikes[unit] += int64(c.Count[e])
	}
	l.addProducts(c, c.To)
	l.keepEdges(c, c)
	return nil
}

// Break marks a gap in the recording, across which nothing is lagged. The bins
// that follow may start at any number.
func (l *Lags) Break() {
	for lag := range l.maxLag + 1 {
		l.ended.add(lag, l.openEdge(lag))
	}
	l.head, l.tail, l.started = Counts{}, Counts{}, false
}

// Merge adds the histograms of the bins that directly follow those of l. If next
// holds a Break, l must end in one.
func (l *Lags) Merge(next *Lags) error {
	if l.maxLag != next.maxLag || l.maxUnits != next.maxUnits {
		return errUnlike
	}
	if l.started && next.ended != nil {
		return errors.New("cumulant: histograms with a gap can only be merged after a Break")
	}
	if !next.started && next.ended == nil {
		return nil
	}
	if err := l.admit(next.head.From, next.load, len(next.spikes)); err != nil {
		return err
	}
	l.started = next.started
	for lag, edge := range next.ended {
		l.ended.add(int64(lag), edge)
	}
	for unit, spikes := range next.spikes {
		l.spikes[unit] += spikes
	}
	l.sums.add(next.sums)
	l.addProducts(next.head, next.head.From)
	l.keepEdges(next.head, next.tail)
	return nil
}

func (l *Lags) covered(c Counts) Counts {
	if c.units() <= l.maxUnits {
		return c
	}
	kept := Counts{From: c.From, To: c.To}
	for e, unit := range c.Unit {
		if int(unit) < l.maxUnits {
			kept.Bin = append(kept.Bin, c.Bin[e])
			kept.Unit = append(kept.Unit, unit)
			kept.Count = append(kept.Count, c.Count[e])
		}
	}
	return kept
}

// admit makes room for bins starting at from, or refuses before any change.
// By the Cauchy-Schwarz inequality the load of squares bounds lagged sums too.
func (l *Lags) admit(from, load int64, units int) error {
	if l.started && from != l.tail.To {
		return gapError(l.tail.To, from)
	}
	if saturatingAdd(l.load, load) == overloaded || int64(units)*(l.maxLag+1) > math.MaxUint32 {
		return ErrOverflow
	}
	l.load += load
	if !l.started {
		l.started = true
		l.head = Counts{From: from, To: from}
		l.tail = l.head
	}
	if units <= len(l.spikes) {
		return nil
	}
	l.spikes = append(l.spikes, make([]int64, units-len(l.spikes))...)
	size := units * int(l.maxLag+1)
	for unit, old := range l.sums {
		l.sums[unit] = make([]int64, size)
		copy(l.sums[unit], old)
	}
	l.sums.grow(units, func(int) int { return size })
	return nil
}

// keepEdges updates head and tail from the first and last bins of a new stretch.
func (l *Lags) keepEdges(first, last Counts) {
	if end := l.head.From + l.maxLag; l.head.To < end {
		l.head.extend(first.Within(first.From, end))
	}
	last = last.Within(last.To-l.maxLag, last.To)
	if last.From == l.tail.To {
		last = l.tail.joined(last)
	}
	l.tail = last.Within(last.To-l.maxLag, last.To).clone()
}

// MaxLag returns the longest lag, in bins.
func (l *Lags) MaxLag() int { return int(l.maxLag) }

// Bins returns the number of bins added.
func (l *Lags) Bins() int64 { return l.Rows(0) }

// Rows returns the number of bins t for which t+lag lies in the same unbroken
// stretch of the record: the number of terms in [Lags.Count].
func (l *Lags) Rows(lag int) int64 { return l.ended.at(int64(lag)).rows + l.openRows(int64(lag)) }

func (l *Lags) openRows(lag int64) int64 { return max(l.tail.To-l.head.From-lag, 0) }

// Spikes returns the number of spikes of a unit, which is 0 if it is not covered.
func (l *Lags) Spikes(unit int) int64 { return element(l.spikes, unit) }

// Count returns the sum over t of x_later[t+lag] x_earlier[t].
// It panics if the lag is not from 0 to MaxLag.
func (l *Lags) Count(later, earlier, lag int) int64 {
	if lag < 0 || int64(lag) > l.maxLag {
		panic("cumulant: lag out of range")
	}
	if max(later, earlier) >= len(l.spikes) {
		return 0
	}
	return l.sums[later][earlier*int(l.maxLag+1)+lag]
}

// Covariance returns a function giving the unbiased covariance of
// x_later[t+lag] and x_earlier[t], over those t for which both bins lie in one
// stretch of the record. It is NaN if there are fewer than two.
func (l *Lags) Covariance(lag int) func(later, earlier int) float64 {
	whole := l.openEdge(int64(lag))
	whole.add(l.ended.at(int64(lag)))
	return func(later, earlier int) float64 {
		return covariance(whole.rows, l.Count(later, earlier, lag),
			l.Spikes(later)-element(whole.early, later), l.Spikes(earlier)-element(whole.late, earlier))
	}
}

// openEdge describes the stretch since the last Break.
func (l *Lags) openEdge(lag int64) edge {
	return edge{
		rows:  l.openRows(lag),
		early: l.head.Within(l.head.From, l.head.From+lag).spikes(),
		late:  l.tail.Within(l.tail.To-lag, l.tail.To).spikes(),
	}
}
