package slow_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"kappa/cumulant"
	"kappa/internal/testkit"
	"kappa/model"
	"kappa/model/slow"
)

const bin = 20 * time.Millisecond

// counts has a row for each bin and a column for each unit.
type counts [][]uint32

func newCounts(seconds float64, units int) counts {
	c := make(counts, int(math.Round(seconds/bin.Seconds())))
	for b := range c {
		c[b] = make([]uint32, units)
	}
	return c
}

func simulate(t testing.TB, m slow.Poisson, seconds float64, seed uint64) counts {
	t.Helper()
	c := newCounts(seconds, len(m.Mean))
	err := m.Simulate(t.Context(), seconds, seed, func(at float64, unit int) error {
		c[int(at/bin.Seconds())][unit]++
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func (c counts) sparse(from, to int) cumulant.Counts {
	block := cumulant.Counts{From: int64(from), To: int64(to)}
	for b := from; b < to; b++ {
		for unit, count := range c[b] {
			if count > 0 {
				block.Bin = append(block.Bin, int64(b))
				block.Unit = append(block.Unit, uint32(unit))
				block.Count = append(block.Count, count)
			}
		}
	}
	return block
}

func (c counts) sums(t testing.TB, tripletUnits int) *cumulant.Sums {
	t.Helper()
	sums := cumulant.NewSums(tripletUnits)
	if err := sums.Add(c.sparse(0, len(c))); err != nil {
		t.Fatal(err)
	}
	return sums
}

// fit reads the counts as stretches of so many bins, each of which comes in blocks.
func (c counts) fit(t testing.TB, stretchBins, blockBins int, memory int64) *slow.Rates {
	t.Helper()
	replay := func(take func(cumulant.Counts, bool) error) error {
		for stretch := range slices.Chunk(c, stretchBins) {
			for from := 0; from < len(stretch); from += blockBins {
				to := min(from+blockBins, len(stretch))
				if err := take(stretch.sparse(from, to), to == len(stretch)); err != nil {
					return err
				}
			}
		}
		return nil
	}
	var units []model.Unit
	for index := range c[0] {
		units = append(units, model.Unit{Index: index})
	}
	recording := slow.Recording{Sums: c.sums(t, 0), Bin: bin, Window: 20, Memory: memory, Replay: replay}
	rates, err := slow.Fit(t.Context(), recording, units)
	if err != nil {
		t.Fatal(err)
	}
	return rates
}

// twoStates gives all units the gain `high` for a share of the time.
func twoStates(units int, hold, share, high float64) slow.Poisson {
	low := (1 - share*high) / (1 - share)
	return slow.Poisson{
		Mean: slices.Repeat([]float64{10}, units),
		Slow: &slow.Rates{
			Hold:   hold,
			Shares: []float64{share, 1 - share},
			Gains:  [][]float64{slices.Repeat([]float64{high}, units), slices.Repeat([]float64{low}, units)},
		},
	}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %.4g, want %.4g within %g%%", what, got, want, 100*tolerance)
	}
}

func TestPredictionMatchesSimulation(t *testing.T) {
	for _, hold := range []float64{1, 0.03, 0.008} {
		m := twoStates(3, hold, 0.2, 4)
		m.Mean = []float64{40, 60, 80}
		all := []int{0, 1, 2}
		predicted, err := m.Predict(t.Context(),
			model.Query{Bin: bin.Seconds(), Pairs: all, Triplets: all, Population: true})
		if err != nil {
			t.Fatal(err)
		}
		sums := simulate(t, m, 2048, 1).sums(t, 3)
		for i := range all {
			near(t, "a mean", sums.K1(i), predicted.Mean[i], 0.01)
			near(t, "the population's cumulant", sums.Population().K(i+1), predicted.Population[i], 0.04)
			for j := range all {
				near(t, "a pair", sums.K2(i, j), predicted.Pair(i, j), 0.03)
				for k := range all {
					near(t, "a triplet", sums.K3(i, j, k), predicted.Triplet(i, j, k), 0.06)
				}
			}
		}
	}
}

func TestFitFindsSkewOfEitherSign(t *testing.T) {
	const units = 12
	cases := map[string]struct {
		truth       slow.Poisson
		stretchBins int
	}{
		"rare rises":      {twoStates(units, 4, 0.15, 3), 1000},
		"rare silences":   {twoStates(units, 4, 0.2, 0), 1000},
		"trials of 1 s":   {twoStates(units, 1, 0.15, 3), 50},
		"one long record": {twoStates(units, 4, 0.15, 3), math.MaxInt32},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			fitted := simulate(t, c.truth, 1024, 2).fit(t, c.stretchBins, 1000, 1<<30)
			var second, third float64
			for i := range units {
				second += fitted.Covariance(i, (i+1)%units) / units
				third += fitted.Third(i, (i+1)%units, (i+2)%units) / units
			}
			near(t, "the covariance", second, c.truth.Slow.Covariance(0, 1), 0.12)
			near(t, "the third cumulant", third, c.truth.Slow.Third(0, 1, 2), 0.2)
		})
	}
}

func TestFastEventsAreNotSlow(t *testing.T) {
	const units = 20
	// Each event gives so many units a spike in so many successive bins.
	cases := map[string]struct{ members, bins int }{
		"steady":           {0, 0},
		"bursts":           {1, 3},
		"synchrony":        {units, 1},
		"jittered volleys": {units, 3},
	}
	for name, event := range cases {
		for seed := range uint64(3) {
			c := simulate(t, slow.Poisson{Mean: slices.Repeat([]float64{5}, units)}, 300, seed)
			random := rand.New(rand.NewPCG(seed, 1))
			for range 1000 {
				start := random.IntN(len(c) - event.bins)
				for _, unit := range random.Perm(units)[:event.members] {
					for b := range event.bins {
						c[start+b][unit]++
					}
				}
			}
			if rates := c.fit(t, len(c), len(c), 1<<30); rates != nil {
				t.Errorf("%s, seed %d: the gains have a covariance of %g", name, seed, rates.Covariance(0, 1))
			}
		}
	}
}

func TestFitIgnoresHowBlocksAreCut(t *testing.T) {
	truth := twoStates(16, 4, 0.3, 2)
	c := simulate(t, truth, 1024, 3)
	const tooLittleForAllParts = 640 << 10
	whole := c.fit(t, 1000, 1000, tooLittleForAllParts)
	near(t, "the covariance", whole.Covariance(0, 1), truth.Slow.Covariance(0, 1), 0.25)
	if !reflect.DeepEqual(whole, c.fit(t, 1000, 3, tooLittleForAllParts)) {
		t.Error("blocks of 3 bins give other rates")
	}
}

func TestAStrayTimeStampDoesNotStallTheFit(t *testing.T) {
	const bins = 1 << 50 // visiting each part of them would take a week
	c := simulate(t, twoStates(4, 2, 0.5, 1.5), 100, 1)
	whole := c.sparse(0, len(c))
	stray := cumulant.Counts{From: whole.To, To: bins, Bin: []int64{bins - 1}, Unit: []uint32{0}, Count: []uint32{1}}
	testkit.Must(t, whole.Append(stray))
	sums := cumulant.NewSums(0)
	testkit.Must(t, sums.Add(whole))
	recording := slow.Recording{
		Sums: sums, Bin: bin, Window: 20, Memory: 1 << 30,
		Replay: func(take func(cumulant.Counts, bool) error) error { return take(whole, true) },
	}
	rates, err := slow.Fit(t.Context(), recording, []model.Unit{{Index: 0}, {Index: 1}, {Index: 2}, {Index: 3}})
	if rates != nil || err != nil {
		t.Errorf("a recording that is all but silent gives %v and %v, want steady units", rates, err)
	}
}
