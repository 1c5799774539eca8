package shares

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"kappa/analysis/internal/verdict/folds"
	"kappa/cumulant"
	"kappa/internal/synth"
	"kappa/internal/testkit"
)

// centred returns dense counts less their mean in each window.
func centred(c cumulant.Counts, units, window int) [][]float64 {
	trains := make([][]float64, units)
	for unit := range trains {
		trains[unit] = make([]float64, c.To)
	}
	for e, unit := range c.Unit {
		trains[unit][c.Bin[e]] = float64(c.Count[e])
	}
	for _, train := range trains {
		for part := range slices.Chunk(train, window) {
			floats.AddConst(-stat.Mean(part, nil), part)
		}
	}
	return trains
}

// The definitions are those of bench/twin.py.
func TestTheGroupsAverageToTheStatisticsOfDenseCounts(t *testing.T) {
	const units, window, groups = 5, 20, 4
	r := synth.New(1, 40)
	r.Background(units, 30, synth.SlowGain)
	r.Together(5, 0.01, 0, 2, 3)
	var counts cumulant.Counts = r.Counts(20 * time.Millisecond)
	s := shape{units: units, window: window, third: true}
	got, err := s.measure(func(take func(int, cumulant.Counts) error) error {
		length := counts.To / groups
		for g := range int64(groups) {
			piece := counts.Within(g*length, (g+1)*length)
			piece.From, piece.To, piece.Bin = 0, length, slices.Clone(piece.Bin)
			for e := range piece.Bin {
				piece.Bin[e] -= g * length
			}
			testkit.Must(t, take(int(g), piece))
		}
		return nil
	}, groups)
	testkit.Must(t, err)

	const n = float64(window)
	bins := float64(counts.To)
	plain, local := centred(counts, units, int(counts.To)), centred(counts, units, window)
	triple := func(x [][]float64, i, j, k int) float64 {
		return floats.Dot(floats.MulTo(make([]float64, counts.To), x[i], x[j]), x[k]) / bins
	}
	lagged := func(i, j int) (sum float64) {
		for bin := range local[i] {
			if bin%window != window-1 {
				sum += local[i][bin] * local[j][bin+1]
			}
		}
		return sum/(bins/n*(n-1)) + floats.Dot(local[i], local[j])/bins/(n-1)
	}
	var want vector
	s.eachSet(func(i, j int) {
		want[pairs] = append(want[pairs], floats.Dot(plain[i], plain[j])/bins)
		want[fastPairs] = append(want[fastPairs], floats.Dot(local[i], local[j])/bins*n/(n-1))
		want[fastLags] = append(want[fastLags], lagged(i, j), lagged(j, i))
	}, func(i, j, k int) {
		want[triplets] = append(want[triplets], triple(plain, i, j, k))
		want[fastTriplets] = append(want[fastTriplets], triple(local, i, j, k)*n*n/((n-1)*(n-2)))
	})
	for statistic, name := range statisticNames {
		if mean := got.leaveOut(statistic)[0]; !floats.EqualApprox(mean, want[statistic], 1e-12) {
			t.Errorf("%s are\n%v, want\n%v", name, mean, want[statistic])
		}
	}
}

// noisy returns groups that hold the same values, times a factor, with independent noise.
func noisy(random *rand.Rand, truth []float64, factor float64, groups int) *sample {
	s := &sample{groups: make([]group, groups)}
	for g := range s.groups {
		s.groups[g].bins[pairs] = 1
		for _, value := range truth {
			s.groups[g].values[pairs] = append(s.groups[g].values[pairs], factor*value+3*random.NormFloat64())
		}
	}
	return s
}

// A prediction of f times the truth explains 2f − f².
func TestAShareIsUnbiasedAndItsErrorCoversIt(t *testing.T) {
	const runs = 200
	random := rand.New(rand.NewPCG(1, 1))
	truth, weights := make([]float64, 300), make([]float64, 300)
	for v := range truth {
		truth[v] = random.NormFloat64()
		weights[v] = 0.5 + random.Float64()
	}
	for _, factor := range []float64{0, 0.5, 1, 3} {
		var values, errors []float64
		for range runs {
			a, b := noisy(random, truth, 1, folds.Groups), noisy(random, truth, 1, folds.Groups)
			held := newTarget(pairs, weights, a, b)
			s := newShare(held.explain(pairs, noisy(random, truth, factor, simulatedParts)), held.agreement)
			values = append(values, s.value())
			errors = append(errors, s.standardError())
		}
		mean, spread := stat.MeanStdDev(values, nil)
		if want := 2*factor - factor*factor; math.Abs(mean-want) > 4*spread/math.Sqrt(runs) {
			t.Errorf("%v times the truth explains %.3f on average, want %v", factor, mean, want)
		}
		// The jackknife counts the product of two noises twice, so it may be too wide by up to √2.
		if ratio := stat.Mean(errors, nil) / spread; ratio < 0.85 || ratio > 1.6 {
			t.Errorf("at %v times the truth, the error is %.2f times the spread", factor, ratio)
		}
	}
}
