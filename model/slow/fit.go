package slow

import (
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"kappa/cumulant"
	"kappa/internal/parallel"
	"kappa/internal/rank"
	"kappa/model"
)

const (
	// minWindow is the default drift window. What is faster is left to links and assemblies at any bin width.
	minWindow = 400 * time.Millisecond
	// holdWindows lets a fit of the model's own spikes find nine tenths of the states' covariance slow.
	holdWindows = 5
	// Units with under minSpikes, and those beyond the maxUnits most active, are taken to be steady.
	minSpikes, maxUnits = 50, 1024
	// maxParts and maxCounts bound the time of a fit. At the defaults, they hold 76 minutes of 128 units.
	maxParts, maxCounts = 1 << 15, 1 << 22
	// unitBytes is the working memory of a unit, beside its counts: its pairs in each group, and its gains.
	unitBytes = 16 << 10

	// The test for slow structure compares so many groups, which need minTriples in all. They take turns
	// of groupRun triples, which is about a window, so that even one long event reaches many of them.
	groups, groupRun, minTriples = 16, 3, 128
	// minAgreement is exceeded by chance once in 30,000 times among independent units, and at worst once
	// in 100, when one fast input drives them all and the statistic is a chi-square with one degree of freedom.
	minAgreement = 4
	// The descent ends after maxSteps, or once `patience` steps have not improved on the held-out fold.
	maxSteps, patience = 150, 25
)

// Recording is what [Fit] reads.
type Recording struct {
	// Sums are those of the counts that Replay gives, in bins of width Bin.
	Sums *cumulant.Sums
	Bin  time.Duration
	// Window is the drift window, in bins.
	Window int
	// Memory is about the most bytes that the fit may take.
	Memory int64
	// Replay passes the counts in time order, and says where an unbroken stretch of time ends.
	Replay func(take func(counts cumulant.Counts, ended bool) error) error
}

// Fit returns the slow rates that some units share, by their position, or nil if they share none that can be
// told from chance. It fails only if ctx or the replay does.
//
// It measures the second and third cumulants of distinct units whose counts are read at different times within one
// window. Each half of the recording then gets states whose cumulants descend towards those of its own, for as long
// as that helps to predict the other half. The result has the states of both.
func Fit(ctx context.Context, recording Recording, units []model.Unit) (*Rates, error) {
	active := recording.mostActive(units)
	window := max(int64(recording.Window), int64((minWindow+recording.Bin-1)/recording.Bin))
	if len(active) < 2 || 3*recording.Sums.Bins() < minTriples*window {
		return nil, nil
	}
	const countBytes = 4
	counts := int(min(maxCounts, recording.Memory/2/countBytes))
	parts := newSample(active, window, recording.Sums.Bins(), min(maxParts, counts/len(active)))
	if err := recording.Replay(parts.add); err != nil || len(parts.triples) < minTriples {
		return nil, err
	}
	s := standardised{sample: parts, mean: parts.means()}
	for _, unit := range active {
		s.scale = append(s.scale, 1/(float64(parts.width)*math.Sqrt(recording.Sums.K2(unit.Index, unit.Index))))
	}
	rates, err := s.fit(ctx)
	if rates == nil {
		return nil, err
	}
	rates.Hold = (time.Duration(holdWindows*window) * recording.Bin).Seconds()
	positions := make([]int, len(units))
	for a, unit := range units {
		positions[a] = slices.Index(active, unit)
	}
	return rates.Select(positions), nil
}

// mostActive returns the units that are fitted, the most active first.
func (r Recording) mostActive(units []model.Unit) []model.Unit {
	active := slices.DeleteFunc(slices.Clone(units), func(unit model.Unit) bool {
		return r.Sums.Spikes(unit.Index) < minSpikes || !(r.Sums.K2(unit.Index, unit.Index) > 0)
	})
	active = rank.ByActivity(active, func(unit model.Unit) int64 { return r.Sums.Spikes(unit.Index) })
	return rank.First(active, min(maxUnits, int(r.Memory/2/unitBytes)))
}

func (s standardised) fit(ctx context.Context) (*Rates, error) {
	dealt := s.deal(groups, groupRun)
	measured := make([]moments, groups)
	parallel.For(groups, func(g int) { measured[g] = s.second(dealt[g]) })
	if !(agreement(measured) > minAgreement) {
		return nil, ctx.Err()
	}
	var folds [2]*mixture
	dealt = s.deal(len(folds), runParts)
	parallel.For(len(folds), func(f int) {
		fold := s.second(dealt[f])
		fold.triplets = s.third(dealt[f])
		folds[f] = newMixture(s, dealt[f], fold)
	})
	return descend(ctx, folds)
}

// descend returns the states of the step that did best on the held-out folds, or nil if none beat steady units.
func descend(ctx context.Context, folds [2]*mixture) (*Rates, error) {
	a, b := folds[0], folds[1]
	pairWeight := orderWeight(a.measured.pairs, b.measured.pairs)
	tripletWeight := orderWeight(a.measured.triplets, b.measured.triplets)
	var best *Rates
	bestScore, bestStep := 0.0, 0
	for step := 0; step < maxSteps && step <= bestStep+patience; step++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		parallel.For(len(folds), func(f int) { folds[f].evaluate(pairWeight, tripletWeight) })
		pairMatch, pairPower := crossed(a.fitted.pairs, a.measured.pairs, b.fitted.pairs, b.measured.pairs)
		tripletMatch, tripletPower := crossed(
			a.fitted.triplets, a.measured.triplets, b.fitted.triplets, b.measured.triplets)
		match := pairWeight*pairMatch + tripletWeight*tripletMatch
		power := pairWeight*pairPower + tripletWeight*tripletPower
		// Spending the rest of the time in a steady state shrinks every cumulant by this factor.
		kept := min(1, match/power)
		if score := kept * (2*match - kept*power); kept > 0 && score > bestScore {
			best, bestScore, bestStep = combine(folds, kept), score, step
		}
		a.step()
		b.step()
	}
	return best, nil
}

// orderWeight makes pairs and triplets count by how well the two folds agree on them, whatever their size.
func orderWeight(a, b []float64) float64 {
	// Even triplets that are mostly noise bound those of the states.
	const leastReliability = 0.05
	power := (floats.Dot(a, a) + floats.Dot(b, b) + 2*floats.Dot(a, b)) / 4
	if power <= 0 {
		return 0
	}
	return max(floats.Dot(a, b)/power, leastReliability) / power
}

// crossed returns the product of each fold's fit with the other's measurement, and the square of the mean fit.
func crossed(fitA, measuredA, fitB, measuredB []float64) (match, power float64) {
	match = (floats.Dot(fitA, measuredB) + floats.Dot(fitB, measuredA)) / 2
	power = (floats.Dot(fitA, fitA) + floats.Dot(fitB, fitB) + 2*floats.Dot(fitA, fitB)) / 4
	return match, power
}

// combine gives a share of the time to the states of the folds, and the rest to a steady one.
func combine(folds [2]*mixture, kept float64) *Rates {
	rates := &Rates{}
	for _, fold := range folds {
		fold.addTo(rates, kept/float64(len(folds)))
	}
	if kept < 1 {
		rates.Shares = append(rates.Shares, 1-kept)
		rates.Gains = append(rates.Gains, slices.Repeat([]float64{1}, len(folds[0].size)))
	}
	return rates
}
