package shares

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"kappa/analysis/internal/verdict/folds"
	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/family"
	"kappa/model"
	"kappa/schemas"
)

// The statistics, in the order of their rows. The fast ones are taken inside windows, as k2_local is.
const (
	pairs = iota
	triplets
	fastPairs
	fastTriplets
	fastLags
	statistics
)

var statisticNames = [statistics]string{
	schemas.StatisticPairs, schemas.StatisticTriplets,
	schemas.StatisticFastPairs, schemas.StatisticFastTriplets, schemas.StatisticFastLags,
}

// vector holds each statistic's value for every set of distinct units. One that is not measured is empty.
type vector [statistics][]float64

// shape says what is measured.
type shape struct {
	units, window int
	// third is set if triplets are.
	third bool
}

// eachSet visits the sets in the order of a [vector]: all i > j, and all i > j > k.
func (s shape) eachSet(pair func(i, j int), triplet func(i, j, k int)) {
	for i := range s.units {
		for j := range i {
			pair(i, j)
			for k := 0; k < j && s.third; k++ {
				triplet(i, j, k)
			}
		}
	}
}

// sizes returns the length of each part of a [vector].
func (s shape) sizes() (sizes [statistics]int) {
	two := s.units * (s.units - 1) / 2
	sizes[pairs], sizes[fastPairs], sizes[fastLags] = two, two, 2*two
	if s.third {
		sizes[triplets], sizes[fastTriplets] = two*(s.units-2)/3, two*(s.units-2)/3
	}
	return sizes
}

// varianceFloor keeps a nearly silent unit from outweighing all others. It is that of one spike in 10,000 bins.
const varianceFloor = 1e-4

// weights gives each set the product of its units' inverse variances, so that units of any rate count alike.
// A set that is not wholly among some units gets none.
func (s shape) weights(variances []float64, among []model.Unit) (w vector) {
	inverses := make([]float64, s.units)
	for _, unit := range among {
		inverses[unit.Index] = 1 / max(variances[unit.Index], varianceFloor)
	}
	inverse := func(i int) float64 { return inverses[i] }
	s.eachSet(func(i, j int) {
		both := inverse(i) * inverse(j)
		w[pairs] = append(w[pairs], both)
		w[fastLags] = append(w[fastLags], both, both)
	}, func(i, j, k int) {
		w[triplets] = append(w[triplets], inverse(i)*inverse(j)*inverse(k))
	})
	w[fastPairs], w[fastTriplets] = w[pairs], w[triplets]
	return w
}

// sums holds the exact sums of one group of time.
type sums struct {
	plain *cumulant.Sums
	local *cumulant.LocalSums
	lags  *windowLags
}

func (s shape) newSums() sums {
	tripletUnits := 0
	if s.third {
		tripletUnits = s.units
	}
	return sums{
		plain: cumulant.NewSums(tripletUnits),
		local: cumulant.NewLocalSums(s.window, tripletUnits),
		lags:  newWindowLags(s.units, s.window),
	}
}

// add takes whole pieces of time, whose bins start at 0.
func (s sums) add(pieces []family.Block) error {
	for _, piece := range pieces {
		s.lags.add(piece.Counts)
	}
	return cumulant.AddTogether(s.plain, nil, s.local, view.CountsOf(pieces))
}

// sample holds the statistics of a half or of a simulation, group by group.
type sample struct {
	groups []group
	// variances has each unit's, over all groups.
	variances []float64
}

type group struct {
	values vector
	// bins is how many are behind each statistic.
	bins [statistics]float64
}

// measure returns the statistics of a half, or of a simulation, which has so many groups.
func (s shape) measure(pieces folds.Pieces, groups int) (*sample, error) {
	summed := make([]sums, groups)
	for g := range summed {
		summed[g] = s.newSums()
	}
	// The pieces of a group come in a row, and are summed together.
	var waiting []family.Block
	open := 0
	err := pieces(func(g int, counts cumulant.Counts) (err error) {
		if g != open {
			err = summed[open].add(waiting)
			waiting, open = nil, g
		}
		waiting = append(waiting, family.Block{Counts: counts, Ended: true})
		return err
	})
	if err := cmp.Or(err, summed[open].add(waiting)); err != nil {
		return nil, err
	}
	return s.newSample(summed), nil
}

// newSample centres the plain statistics on the means of all groups, so that the groups' values average to the whole's.
func (s shape) newSample(groups []sums) *sample {
	var bins float64
	means, squares := make([]float64, s.units), make([]float64, s.units)
	for _, g := range groups {
		bins += float64(g.plain.Bins())
		for i := range means {
			means[i] += float64(g.plain.Spikes(i))
			squares[i] += float64(g.plain.PairSum(i, i))
		}
	}
	floats.Scale(1/bins, means)
	result := &sample{}
	for i, mean := range means {
		result.variances = append(result.variances, squares[i]/bins-mean*mean)
	}
	for _, g := range groups {
		result.groups = append(result.groups, s.newGroup(g, means))
	}
	return result
}

func (s shape) newGroup(of sums, means []float64) group {
	var g group
	for statistic, size := range s.sizes() {
		g.values[statistic] = make([]float64, 0, size)
	}
	bins := float64(of.plain.Bins())
	windowed := float64(of.local.Windows()) * float64(s.window)
	if of.local.Overflowed() {
		windowed = 0
	}
	g.bins = [statistics]float64{bins, bins, windowed, windowed, windowed}
	add := func(statistic int, value float64) {
		if g.bins[statistic] == 0 {
			value = 0
		}
		g.values[statistic] = append(g.values[statistic], value)
	}
	first := func(i int) float64 { return float64(of.plain.Spikes(i)) / bins }
	second := func(i, j int) float64 { return float64(of.plain.PairSum(i, j)) / bins }
	central := func(i, j int) float64 {
		return second(i, j) - means[i]*first(j) - means[j]*first(i) + means[i]*means[j]
	}
	s.eachSet(func(i, j int) {
		add(pairs, central(i, j))
		add(fastPairs, of.local.K2(i, j))
		add(fastLags, of.lags.excess(i, j, of.local.K2(i, j)))
		add(fastLags, of.lags.excess(j, i, of.local.K2(i, j)))
	}, func(i, j, k int) {
		sum, _ := of.plain.TripletSum(i, j, k) // the halves hold too few spikes for it to overflow
		// The mean of (x_i - m_i)(x_j - m_j) x_k, and then with x_k centred too.
		withK := float64(sum)/bins - means[i]*second(j, k) - means[j]*second(i, k) + means[i]*means[j]*first(k)
		add(triplets, withK-means[k]*central(i, j))
		add(fastTriplets, of.local.K3(i, j, k))
	})
	return g
}

// leaveOut returns a statistic's mean over all groups, and then its mean without each group in turn.
// It returns nil if any of these has no bins.
func (s *sample) leaveOut(statistic int) [][]float64 {
	total := make([]float64, len(s.groups[0].values[statistic]))
	var bins float64
	for _, g := range s.groups {
		floats.AddScaled(total, g.bins[statistic], g.values[statistic])
		bins += g.bins[statistic]
	}
	means := [][]float64{floats.ScaleTo(make([]float64, len(total)), 1/bins, total)}
	for _, g := range s.groups {
		rest := bins - g.bins[statistic]
		if rest == 0 || len(total) == 0 {
			return nil
		}
		mean := floats.AddScaledTo(make([]float64, len(total)), total, -g.bins[statistic], g.values[statistic])
		floats.Scale(1/rest, mean)
		means = append(means, mean)
	}
	return means
}
