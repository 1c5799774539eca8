package shares

import (
	"kappa/cumulant"
)

// windowLags sums the products of counts one bin apart, each centred in its window. With n bins in a window,
// totals T, and x the counts,
//
//	n² Σ_t c_i(t) c_j(t+1) = n² Σ_t x_i(t) x_j(t+1) − (n+1) T_i T_j + n T_j x_i(last) + n T_i x_j(first)
//
// which is an integer.
type windowLags struct {
	units   int
	window  int64
	windows int64
	// numerators has a row for each earlier unit.
	numerators []int64
}

func newWindowLags(units, window int) *windowLags {
	return &windowLags{units: units, window: int64(window), numerators: make([]int64, units*units)}
}

// add takes the whole windows of a piece of time whose bins start at 0.
func (l *windowLags) add(c cumulant.Counts) {
	n := l.window
	l.windows += c.To / n
	totals := make([]int64, l.units)
	for rest := c.Within(0, c.To/n*n); len(rest.Bin) > 0; {
		start := rest.Bin[0] / n * n
		window := rest.Within(start, start+n)
		rest = rest.Within(start+n, rest.To)

		clear(totals)
		for e, unit := range window.Unit {
			totals[unit] += int64(window.Count[e])
		}
		l.addNeighbours(window)
		l.addCentring(totals, window.Within(start, start+1), window.Within(start+n-1, start+n))
	}
}

func (l *windowLags) row(earlier int) []int64 { return l.numerators[earlier*l.units:][:l.units] }

func (l *windowLags) addNeighbours(window cumulant.Counts) {
	// The entries [next, end) are those of the bin after that of entry e.
	next, end := 0, 0
	for e, bin := range window.Bin {
		for next < len(window.Bin) && window.Bin[next] <= bin {
			next++
		}
		end = max(end, next)
		for end < len(window.Bin) && window.Bin[end] == bin+1 {
			end++
		}
		row, weight := l.row(int(window.Unit[e])), l.window*l.window*int64(window.Count[e])
		for f := next; f < end; f++ {
			row[window.Unit[f]] += weight * int64(window.Count[f])
		}
	}
}

func (l *windowLags) addCentring(totals []int64, first, last cumulant.Counts) {
	addTotals := func(row []int64, weight int64) {
		for j, total := range totals {
			row[j] += weight * total
		}
	}
	for i, total := range totals {
		if total == 0 {
			continue
		}
		row := l.row(i)
		addTotals(row, -(l.window+1)*total)
		for e, j := range first.Unit {
			row[j] += l.window * total * int64(first.Count[e])
		}
	}
	for e, i := range last.Unit {
		addTotals(l.row(int(i)), l.window*int64(last.Count[e]))
	}
}

// excess returns the covariance of unit j one bin after unit i, less its mean over all lags in a window, given
// their k2_local. Centring makes that mean −k2_local/n, so the excess is 0 where only slow rates tie the units.
func (l *windowLags) excess(i, j int, local float64) float64 {
	n := float64(l.window)
	return float64(l.row(i)[j])/(n*n*(n-1)*float64(l.windows)) + local/n
}
