package latent

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"kappa/cumulant"
	"kappa/internal/synth"
	"kappa/internal/testkit"
	"kappa/model"
	"kappa/model/internal/modeltest"
)

func fitCounts(t *testing.T, counts cumulant.Counts, units int, stretch int64) *Result {
	t.Helper()
	lags := sumStretches(t, counts, units, stretch, func() int64 { return stretch })
	fit, err := Fit(t.Context(), modeltest.Sums(t, units, counts), lags, modeltest.Units(units))
	testkit.Must(t, err)
	return fit
}

func countCorrelation(m *Model, i, j, lag int) float64 {
	return m.Covariance(i, j, lag) / math.Sqrt(m.Covariance(i, i, 0)*m.Covariance(j, j, 0))
}

func TestFitRecoversASimulationAndPredictsItsThirdOrder(t *testing.T) {
	truth := everyKind()
	counts := simulate(t, truth, 150_000, 4)
	for _, c := range []struct {
		name    string
		stretch int64
		lags    []int
	}{
		{"unbroken", counts.To, []int{0, 1, -1, 3, 10, 40}},
		{"trials of 50 bins", 50, []int{0, 1, -1, 3, 10}},
		{"trials of 2 bins", 2, []int{0, 1, -1}},
		{"trials of 1 bin", 1, []int{0}},
	} {
		t.Run(c.name, func(t *testing.T) {
			fit := fitCounts(t, counts, 5, c.stretch)
			for _, lag := range c.lags {
				for i := range 5 {
					for j := range i + 1 {
						got, want := countCorrelation(fit.Model, i, j, lag), countCorrelation(truth, i, j, lag)
						testkit.Tolerance{Abs: 0.02}.Check(t, fmt.Sprint("units ", i, j, " at lag ", lag), got, want)
					}
				}
			}
			modeltest.CheckAgainstData(t, fit.Model, fit.Units, counts.Within(0, 50_000), testBin.Seconds())
		})
	}
}

// pairPower returns the mean square of a function over the pairs of different units.
func pairPower(units int, of func(i, j int) float64) float64 {
	var sum float64
	for i := range units {
		for j := range i {
			sum += math.Pow(of(i, j), 2)
		}
	}
	return sum / float64(units*(units-1)/2)
}

func TestIndependentUnitsGiveNextToNoStructure(t *testing.T) {
	const units = 40
	for _, c := range []struct {
		name         string
		rate, bursts float64
	}{{"Poisson", 5, 1}, {"sparse", 0.1, 1}, {"bursty", 2, 4}} {
		t.Run(c.name, func(t *testing.T) {
			recording := synth.New(5, 400)
			recording.Background(units, c.rate, nil)
			if c.bursts > 1 {
				recording.Burst(c.bursts, 0.01)
			}
			counts := cumulant.Counts(recording.Counts(testBin))
			m := fitCounts(t, counts, units, counts.To).Model
			noise := pairPower(units, modeltest.Sums(t, units, counts).Correlation)
			for lag := range 2 {
				kept := pairPower(units, func(i, j int) float64 { return countCorrelation(m, i, j, lag) })
				if kept > 0.02*noise {
					t.Errorf("at lag %d the fit keeps %.3g of the noise", lag, kept/noise)
				}
			}
		})
	}
}

func TestWeakCommonInputIsFittedBetterThanPairByPair(t *testing.T) {
	const units = 40
	truth := &Model{
		Counts: slices.Repeat([][]float64{{0.9, 0.09, 0.01}}, units),
		Inputs: []Input{{Shared: [][]float64{slices.Repeat([]float64{0.2, -0.15}, units/2)}}},
	}
	counts := simulate(t, truth, 10_000, 6)
	m := fitCounts(t, counts, units, counts.To).Model
	plain := modeltest.Sums(t, units, counts)
	measuredError := pairPower(units, func(i, j int) float64 { return plain.K2(i, j) - truth.Covariance(i, j, 0) })
	fitError := pairPower(units, func(i, j int) float64 { return m.Covariance(i, j, 0) - truth.Covariance(i, j, 0) })
	if fitError > measuredError/3 {
		t.Errorf("the fit's squared error is %.3g of the measurement's", fitError/measuredError)
	}
}

func TestSlowDriftKeepsItsFullStrength(t *testing.T) {
	recording := synth.New(7, 2000)
	recording.Background(6, 20, func(moment float64) float64 { return 1 + 0.8*math.Sin(moment/7) })
	counts := cumulant.Counts(recording.Counts(testBin))
	m := fitCounts(t, counts, 6, counts.To).Model
	want := math.Pow(20*testBin.Seconds()*0.8, 2) / 2
	for _, lag := range []int{0, 1, 10} {
		testkit.Tolerance{Rel: 0.1}.Check(t, fmt.Sprint("covariance at lag ", lag), m.Covariance(0, 1, lag), want)
	}
}

func TestASingleEpisodeIsNotTakenAtFaceValue(t *testing.T) {
	const units = 10
	kept := func(gain func(moment float64) float64) float64 {
		recording := synth.New(12, 640)
		recording.Background(units, 20, gain)
		counts := cumulant.Counts(recording.Counts(testBin))
		m := fitCounts(t, counts, units, counts.To).Model
		fitted := pairPower(units, func(i, j int) float64 { return m.Covariance(i, j, 0) })
		return math.Sqrt(fitted / pairPower(units, modeltest.Sums(t, units, counts).K2))
	}
	raisedEvery := func(period float64) func(float64) float64 {
		return func(moment float64) float64 {
			if math.Mod(moment, period) < period/32 {
				return 3
			}
			return 0.5
		}
	}
	once, often := kept(raisedEvery(640)), kept(raisedEvery(20))
	if once > 0.5 || often < 0.9 {
		t.Errorf("the fit keeps %.2f of one episode, and %.2f of many", once, often)
	}
}

func TestRegularFiringDoesNotHideCommonInput(t *testing.T) {
	const units, duration, regularity = 6, 2000, 8
	// Each unit keeps every eighth event of a process under a shared gain.
	events := synth.New(11, duration)
	events.Background(units, 12*regularity, events.WanderingGain(0.5, 0.1))
	all := cumulant.Counts(events.Counts(testBin))
	counts := cumulant.Counts{To: all.To}
	var waiting [units]uint32
	for e, unit := range all.Unit {
		waiting[unit] += all.Count[e]
		if waiting[unit] >= regularity {
			appendEntry(&counts, all.Bin[e], unit, waiting[unit]/regularity)
			waiting[unit] %= regularity
		}
	}
	m := fitCounts(t, counts, units, counts.To).Model
	want := pairPower(units, modeltest.Sums(t, units, counts).K2)
	got := pairPower(units, func(i, j int) float64 { return m.Covariance(i, j, 0) })
	testkit.Tolerance{Rel: 0.15}.Check(t, "typical covariance", math.Sqrt(got), math.Sqrt(want))
}

func TestCopiesOfAUnitGiveAValidModel(t *testing.T) {
	recording := synth.New(8, 200)
	recording.Together(10, 0, 0, 1, 2)
	counts := cumulant.Counts(recording.Counts(testBin))
	m := fitCounts(t, counts, 3, counts.To).Model
	if m.Variance(0) > MaxVariance || !(countCorrelation(m, 0, 1, 0) > 0.9) {
		t.Errorf("variance %v, correlation %v", m.Variance(0), countCorrelation(m, 0, 1, 0))
	}
}

func TestGradientAgreesWithDifferences(t *testing.T) {
	counts := simulate(t, everyKind(), 20_000, 9)
	targets := newTargets(measureCounts(t, sumStretches(t, counts, 5, 1000, func() int64 { return 1000 }), counts))
	r, w := targets.start()
	s := &search{targets: targets, weights: w, gradient: newWeights(r, 5), sizes: targets.stepSizes(r, w)}
	random := rand.New(rand.NewPCG(9, 9))
	x := make([]float64, len(w.flat))
	for p := range x {
		x[p] = 0.3 * random.NormFloat64() / s.sizes[p]
	}
	want := fd.Gradient(nil, s.evaluate, x, &fd.Settings{Formula: fd.Central})
	s.evaluate(x)
	if r.fast == 0 || !floats.EqualApprox(s.gradient.flat, want, 1e-5) {
		t.Errorf("with the sources %v the gradient is %v, want %v", r, s.gradient.flat, want)
	}
}

func TestWhatCannotBeFittedIsSaid(t *testing.T) {
	counts := cumulant.Counts{To: 100}
	for bin := range counts.To {
		appendEntry(&counts, bin, 0, 2)
		appendEntry(&counts, bin, 2, uint32(1+bin%3))
		appendEntry(&counts, bin, 3, uint32(MaxCount+bin%2))
	}
	fit := fitCounts(t, counts, 4, 100)
	modeltest.CheckNote(t, fit.Outcome, "same count", "u0, u1")
	modeltest.CheckNote(t, fit.Outcome, "4,095", "u3")
	if !fit.Converged || len(fit.Units) != 1 || math.IsNaN(fit.Model.Variance(0)) {
		t.Errorf("the one unit that varies has no model: %+v", fit)
	}
	modeltest.CheckNote(t, fitCounts(t, counts, 2, 100).Outcome, "nothing to fit")
	modeltest.CheckNote(t, fitCounts(t, counts.Within(0, 31), 4, 100).Outcome, "at least 32 bins")
}

func TestFitStopsWithItsContext(t *testing.T) {
	counts := simulate(t, everyKind(), 5000, 10)
	lags := sumStretches(t, counts, 5, 5000, func() int64 { return 5000 })
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Fit(ctx, modeltest.Sums(t, 5, counts), lags, modeltest.Units(5)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestARefitStartsFromTheEarlierFitUntilTheDataHaveDoubled(t *testing.T) {
	truth := everyKind()
	counts := simulate(t, truth, 150_000, 4)
	refit := func(bins int64, earlier *Result) *Result {
		part := counts.Within(0, bins)
		lags := sumStretches(t, part, 5, bins, func() int64 { return bins })
		fit, err := Refit(t.Context(), modeltest.Sums(t, 5, part), lags, modeltest.Units(5), earlier)
		testkit.Must(t, err)
		return fit
	}
	first := refit(70_000, nil)
	second := refit(130_000, first)
	third := refit(150_000, second)
	if second.rankedBins != 70_000 || third.rankedBins != 150_000 || second.Stop != model.Solved {
		t.Errorf("the sources were chosen on %d and %d bins, and the second search ended with %v",
			second.rankedBins, third.rankedBins, second.Stop)
	}
	for i := range 5 {
		for j := range i {
			got, want := countCorrelation(second.Model, i, j, 0), countCorrelation(truth, i, j, 0)
			testkit.Tolerance{Abs: 0.02}.Check(t, fmt.Sprint("units ", i, j), got, want)
		}
	}
}

func TestTheStopIsThatOfTheOptimiser(t *testing.T) {
	for status, want := range map[optimize.Status]model.Stop{
		optimize.FunctionConvergence:     model.Solved,
		optimize.GradientThreshold:       model.Solved,
		optimize.FunctionEvaluationLimit: model.StepLimit,
	} {
		if got := stopOf(&optimize.Result{Status: status}, nil); got != want {
			t.Errorf("%v gives %v, want %v", status, got, want)
		}
	}
	if got := stopOf(nil, optimize.ErrLinesearcherFailure); got != model.Stalled {
		t.Errorf("a failed line search gives %v", got)
	}
}
