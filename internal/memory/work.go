package memory

// Work is the memory for the analysis of one segment at one bin width. Its steps run side by side, so their shares
// add up to less than the whole. The rest is for the tests.
type Work int64

// fullWork is where every step reaches its own limit of size, so that more would change no result.
const fullWork Work = 1 << 30

// WorkIn returns the memory of one analysis, and how many of them some spare bytes hold at once.
func WorkIn(spare int64) (work Work, atOnce int) {
	work = min(Work(spare), fullWork)
	return work, max(int(Work(spare)/fullWork), 1)
}

// SlowRates is the share of the fit of slow rates.
func (w Work) SlowRates() int64 { return int64(w / 8) }

// Markings is that of the GTaS fit.
func (w Work) Markings() int64 { return int64(w / 4) }

// Latent is that of the latent Gaussian fit.
func (w Work) Latent() int64 { return int64(w / 4) }

// Halves is that of the counts in the verdict's halves of the time.
func (w Work) Halves() int64 { return int64(w / 4) }

// Kept is what all segments together may keep for later: for the comparison of conditions, or for the next
// snapshot. Below leastKept it comes out of the [Headroom].
func (w Work) Kept() int64 {
	const leastKept = 64 << 20
	return max(int64(w/8), leastKept)
}
