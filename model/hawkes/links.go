package hawkes

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"kappa/cumulant"
	"kappa/internal/rank"
)

const (
	// linkRate is the false-discovery rate of links.
	linkRate = rank.DiscoveryRate
	// searchLooks is about the number of independent tests of a pair that the overlapping kernels amount to.
	searchLooks = 4
	// minNullUnits is the fewest units whose pairs can show their own null distribution.
	minNullUnits = 10
	// normalMAD is the median absolute value of a standard normal variable.
	normalMAD = 0.6744897501960817
)

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
}

func offDiagonal(z *mat.Dense) (list []float64) {
	for i := range z.RawMatrix().Rows {
		list = append(list, z.RawRowView(i)[:i]...)
		list = append(list, z.RawRowView(i)[i+1:]...)
	}
	return list
}

// normalScore turns the z-score of a weighted count of coincidences into one with at most a normal tail, if one
// coincidence adds at most `jump` to it. It is the exponent of Bennett's inequality (1962),
// doi:10.1080/01621459.1962.10482149. The lower tail is thinner than normal as it is.
func normalScore(z, jump float64) float64 {
	u := z * jump
	if u < 1e-6 {
		return z
	}
	return math.Sqrt(2*((1+u)*math.Log1p(u)-u)) / jump
}

// jumpShare is the most that one coincidence adds to a z-score through a filter, if one is expected at each lag.
func jumpShare(filter []float64) float64 { return floats.Max(filter) / floats.Norm(filter, 2) }

// normalScores applies [normalScore] to the z-scores of all pairs.
func (m *moments) normalScores(z, crowding *mat.Dense, k kernel) *mat.Dense {
	share := jumpShare(m.regressor(k))
	var scores mat.Dense
	scores.Apply(func(i, j int, z float64) float64 {
		return normalScore(z, share/math.Sqrt(m.mean[i]*m.mean[j]*m.bins*crowding.At(i, j)))
	}, z)
	return &scores
}

// empiricalNull returns the median and robust standard deviation of z-scores,
// most of which belong to unconnected pairs. Shared input shifts and widens
// them, so the textbook N(0, 1) would call many false links.
func empiricalNull(z *mat.Dense) (centre, spread float64) {
	if z.RawMatrix().Rows < minNullUnits {
		return 0, 1
	}
	scores := offDiagonal(z)
	centre = median(scores)
	for i, score := range scores {
		scores[i] = math.Abs(score - centre)
	}
	return centre, max(1, median(scores)/normalMAD)
}

// standardised returns the scores against their empirical null. The median of sparse pairs is below
// their mean, so a negative one does not add to a positive score.
func standardised(z *mat.Dense) *mat.Dense {
	centre, spread := empiricalNull(z)
	var scores mat.Dense
	scores.Apply(func(_, _ int, score float64) float64 {
		if score < centre {
			return (score - centre) / spread
		}
		return max(score-max(centre, 0), 0) / spread
	}, z)
	return &scores
}

// hasSharedInput reports that most pairs are correlated, and not as the kernel would have it:
// their correlograms rise at least as much just before a spike could act as the regression
// finds after. A densely wired network alone does not do that.
func (r *regression) hasSharedInput() bool {
	// The typical pair's z-score, and the ratio of the rise at lag 0 to that after, from which input is shared.
	const leastCentre, leastRatio = 1.5, 0.8
	centre, _ := empiricalNull(r.zScores())
	if centre < leastCentre {
		return false
	}
	w := r.onGrid(r.reach)
	atZero := floats.ScaleTo(make([]float64, len(w)), floats.Sum(w), r.now())
	floats.Sub(atZero, r.lost())
	before := r.filtered(newFilterPair(r.now(), atZero))[0]
	return floats.Sum(offDiagonal(before)) > leastRatio*floats.Sum(offDiagonal(r.cross))
}

// linkScores judges each ordered pair. Under shared input it adds two views whose errors
// differ: the regression, less what each source and each target has with every unit, and the
// contrast of the pair's correlogram with its own surroundings.
func (r *regression) linkScores(z, crowding *mat.Dense, shared bool) *mat.Dense {
	z = r.normalScores(z, crowding, r.kernel)
	if !shared {
		return boundInhibition(standardised(z), z)
	}
	sum := standardised(medianPolish(z))
	sum.Add(sum, standardised(r.contrasts(r.kernel, normalScore)))
	return boundInhibition(standardised(sum), z)
}

// boundInhibition keeps a negative score from going below the pair's own z-score, or 0. Where most
// pairs are correlated, one that is merely less so than the others is no inhibitory link.
func boundInhibition(scores, z *mat.Dense) *mat.Dense {
	scores.Apply(func(i, j int, score float64) float64 { return max(score, min(z.At(i, j), 0)) }, scores)
	return scores
}

// medianPolish removes the effects of rows and of columns (Tukey 1977).
func medianPolish(z *mat.Dense) *mat.Dense {
	const sweeps = 3
	for range 2 * sweeps {
		z = mat.DenseCopyOf(z.T())
		for i := range z.RawMatrix().Rows {
			row := z.RawRowView(i)
			others := slices.Delete(slices.Clone(row), i, i+1)
			floats.AddConst(-median(others), row)
		}
	}
	return z
}

// looks returns the factor on the p-values that allows for the choice of the kernel. Without clear links, the
// pair that stands out most by chance may have chosen it.
func looks(scores *mat.Dense, options Options) float64 {
	isClear := func(score float64) bool { return math.Abs(score) > clearScore }
	if len(options.kernels()) == 1 || slices.ContainsFunc(offDiagonal(scores), isClear) {
		return 1
	}
	return searchLooks
}

// qValues returns the two-sided p-values of the scores, times `looks`, adjusted for false discoveries. Self-edges
// are adjusted apart. Most of them are real, and would otherwise lower the bar for links between units.
func qValues(scores *mat.Dense, looks float64) *mat.Dense {
	var q mat.Dense
	q.Apply(func(_, _ int, score float64) float64 {
		return min(1, looks*math.Erfc(math.Abs(score)/math.Sqrt2))
	}, scores)
	n := q.RawMatrix().Rows
	between, own := offDiagonal(&q), make([]float64, n)
	for i := range own {
		own[i] = q.At(i, i)
	}
	cumulant.AdjustFDR(between, int64(len(between)))
	cumulant.AdjustFDR(own, int64(n))
	for i := range n {
		others := between[i*(n-1) : (i+1)*(n-1)]
		q.SetRow(i, slices.Concat(others[:i], own[i:i+1], others[i:]))
	}
	return &q
}

// ChanceLinks returns how many of so many unconnected pairs are expected to have a score beyond 3.5.
//
// Deprecated: Links are called at a false-discovery rate; see [Edge.Q].
func ChanceLinks(pairs int) float64 { return float64(pairs) * math.Erfc(3.5/math.Sqrt2) }
