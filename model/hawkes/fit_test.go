package hawkes

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"kappa/cumulant"
	"kappa/internal/synth"
	"kappa/internal/testkit"
	"kappa/model/internal/modeltest"
)

func fitRecording(t *testing.T, n int, r *synth.Recording, options Options) *Result {
	t.Helper()
	lags := cumulant.NewLags(options.MaxLag(), n)
	testkit.Must(t, lags.Add(r.Counts(LagBin)))
	fit, err := Fit(t.Context(), lags, modeltest.Units(n), options)
	testkit.Must(t, err)
	return fit
}

func fixed(tau, delay time.Duration) Options { return Options{Tau: &tau, Delay: &delay} }

func TestFitRecoversANetworkAndItsKernel(t *testing.T) {
	const n = 12
	weights := make([][]float64, n)
	for i := range weights {
		weights[i] = make([]float64, n)
		weights[i][(i+1)%n], weights[i][(i+5)%n] = 0.25, 0.15
	}
	truth := newModel(weights, slices.Repeat([]float64{4}, n), 0.005, 0.002)
	recording := simulate(truth, 1000)
	fit := fitRecording(t, n, recording, Options{})
	if !fit.Converged || fit.Model.Tau != truth.Tau || fit.Model.Delay != truth.Delay || len(fit.Edges) != n*n {
		t.Fatalf("%q", fit.Notes)
	}
	for _, edge := range fit.Edges {
		want := weights[edge.Target.Index][edge.Source.Index]
		name := fmt.Sprint(edge.Source, " to ", edge.Target)
		testkit.Tolerance{Abs: 4 * edge.Error, Rel: 0.1}.Check(t, name, edge.Weight, want)
		if edge.Connected != (edge.Q < linkRate) || (edge.Q < 0.01) != (want > 0) {
			t.Errorf("%+v is misjudged", edge)
		}
	}
	const bin = 20 * time.Millisecond
	modeltest.CheckAgainstData(t, fit.Model, fit.Units, recording.Counts(bin), bin.Seconds())
}

func TestFitFindsATransmissionDelay(t *testing.T) {
	truth := newModel([][]float64{{0, 0}, {0.5, 0}}, []float64{5, 2}, 0.001, 0.003)
	m := fitRecording(t, 2, simulate(truth, 600), Options{}).Model
	if m.Tau != truth.Tau || m.Delay != truth.Delay {
		t.Errorf("tau %v and delay %v", m.Tau, m.Delay)
	}
	testkit.Tolerance{Abs: 0.05}.Check(t, "forward weight", m.Weights.At(1, 0), 0.5)
	testkit.Tolerance{Abs: 0.02}.Check(t, "backward weight", m.Weights.At(0, 1), 0)
	testkit.Tolerance{Abs: 0.25}.Check(t, "baseline", m.Baseline[1], 2)
}

func TestFitFindsInhibition(t *testing.T) {
	// By thinning: each spike of unit 0 lowers the rate of unit 1 by 20 Hz at first.
	const weight, tau, delay, baseline = -0.2, 0.01, 0.002, 60
	r := synth.New(1, 1000)
	r.Together(5, 0, 0)
	pending, trace, last := slices.Clone(r.Spikes), 0.0, 0.0
	for moment := range r.Events(baseline) {
		trace *= math.Exp((last - moment) / tau)
		for last = moment; len(pending) > 0 && pending[0].Time+delay < moment; pending = pending[1:] {
			trace += math.Exp((pending[0].Time+delay-moment)/tau) / tau
		}
		if r.Float64()*baseline < baseline+weight*trace {
			r.Fire(1, moment)
		}
	}
	fit := fitRecording(t, 2, r, fixed(10*time.Millisecond, 2*time.Millisecond))
	testkit.Tolerance{Abs: 4 * fit.Edges[1].Error}.Check(t, "weight", fit.Edges[1].Weight, weight)
}

func TestSparseSilentAndCopiedUnitsAreNamed(t *testing.T) {
	r := synth.New(1, 200)
	r.Together(5, 0, 0, 1)
	r.Fire(2, 100)
	fit := fitRecording(t, 4, r, Options{})
	modeltest.CheckNote(t, fit.Outcome, "uncoupled", ": u2.")
	modeltest.CheckNote(t, fit.Outcome, "silent: u3.")
	modeltest.CheckNote(t, fit.Outcome, "copies")
	if !fit.Converged || len(fit.Edges) != 4 {
		t.Errorf("converged %v with %d edges", fit.Converged, len(fit.Edges))
	}
	testkit.Tolerance{Rel: 1e-12}.Check(t, "rate of the sparse unit", fit.Model.Baseline[2], 1.0/200)
}

func TestUnstableFitIsSimplified(t *testing.T) {
	// A clock of period 4 ms is predicted by itself, with a gain above 1.
	r := synth.New(1, 20)
	for tick := range 5000 {
		r.Fire(0, 0.004*float64(tick)+0.0005)
	}
	fit := fitRecording(t, 1, r, fixed(time.Millisecond, 3500*time.Microsecond))
	modeltest.CheckNote(t, fit.Outcome, "unstable")
	if !fit.Converged || !fit.Simplified || fit.Radius >= 1 || fit.Edges[0].Weight <= 1 {
		t.Errorf("a weight of %v gives a radius of %v: %q", fit.Edges[0].Weight, fit.Radius, fit.Notes)
	}
	testkit.Tolerance{Rel: 1e-9}.Check(t, "rate", fit.Network.Rates()[0], 250)
}

func TestTooLittleDataGivesNoModel(t *testing.T) {
	r := synth.New(1, 0.05)
	r.Together(5000, 0, 0)
	fit := fitRecording(t, 1, r, Options{})
	modeltest.CheckNote(t, fit.Outcome, "needs")
	if fit.Converged || fit.Model != nil {
		t.Errorf("%+v", fit)
	}
}

func TestHistogramsThatAreLongerThanTheKernelsChangeNothing(t *testing.T) {
	truth := newModel([][]float64{{0, 0.3, 0}, {0, 0, 0}, {0.2, 0, 0}}, []float64{8, 8, 8}, 0.005, 0.002)
	counts := simulate(truth, 200).Counts(LagBin)
	edgesWith := func(maxLag int) []Edge {
		lags := cumulant.NewLags(maxLag, 3)
		testkit.Must(t, lags.Add(counts))
		fit, err := Fit(t.Context(), lags, modeltest.Units(3), Options{})
		testkit.Must(t, err)
		return testkit.NotEmpty(t, fit.Edges)
	}
	if own, longer := edgesWith(Options{}.MaxLag()), edgesWith(400); !slices.Equal(own, longer) {
		t.Errorf("the edges are\n%v, and from longer histograms\n%v", own, longer)
	}
}
