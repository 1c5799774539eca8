package artefact

import (
	"math"
	"time"

	"gonum.org/v1/gonum/mathext"
)

const (
	// precisionLevel lets about one of 10,000 discoveries be doubted by chance, were all at the limit of peakRatio.
	precisionLevel = 1e-4
	leastEvents    = 3
)

// peakRatio is how much denser than between tight and loose the coincidences of neurons may be at lag 0. A jitter
// of 0.5 ms in each spike, which is about the least that neurons show, gives 2.3 for a pair and 2.9 for a triplet.
func peakRatio(size int) float64 { return float64(size + 1) }

// cellsIn returns the number of fine bins in a span. Two are the fewest that hold spikes on both sides of an edge.
func cellsIn(span, fine time.Duration) int64 { return max(int64(span/fine), 2) }

// patterns returns in how many ways the spikes of a set can lie within a span, counted in fine bins.
func (e examination) patterns(size int, span time.Duration) float64 {
	cells := float64(cellsIn(span, e.Fine))
	return math.Pow(cells, float64(size)) - math.Pow(cells-1, float64(size))
}

// chance returns how often chance alone gives each pattern.
func (e examination) chance(size int, j Joint) float64 {
	return (j.Coincidences - j.Excess) * math.Pow(float64(e.Fine)/float64(e.Bin), float64(size-1))
}

// beyondChance returns how many of a set's tight coincidences chance does not explain.
func (e examination) beyondChance(size int, s spans, j Joint) float64 {
	return float64(s.exact+s.tight) - e.chance(size, j)*e.patterns(size, tight)
}

// tooPrecise looks for far more coincidences within the exact or the tight span than those just beyond lead one to
// expect. It returns the span, their number, and their surplus, which is 0 if there is no such peak.
func (e examination) tooPrecise(size int, s spans, j Joint) (within time.Duration, count int64, surplus float64) {
	const leastRatio = 1.5 // for chance coincidences, which have no peak, but may follow a fast rhythm
	shoulder := e.patterns(size, loose) - e.patterns(size, tight)
	density := float64(s.loose) / shoulder
	ratio := peakRatio(size)
	if density > 0 {
		byChance := min(e.chance(size, j)/density, 1)
		ratio = max(byChance+(1-byChance)*ratio, leastRatio)
	}
	peaks := [...]struct {
		span  time.Duration
		count int64
	}{{exact, s.exact}, {tight, s.exact + s.tight}}
	for _, peak := range peaks {
		patterns := e.patterns(size, peak.span)
		extra := float64(peak.count) - density*patterns
		// The wider span is only named if it holds much more.
		if extra < leastEvents || extra < 2*surplus {
			continue
		}
		// This is the binomial tail of the peak's count, among those of the peak and the shoulder.
		share := ratio * patterns / (ratio*patterns + shoulder)
		if mathext.RegIncBeta(float64(peak.count), float64(s.loose+1), share) < precisionLevel {
			within, count, surplus = time.Duration(cellsIn(peak.span, e.Fine))*e.Fine, peak.count, extra
		}
	}
	return within, count, surplus
}
