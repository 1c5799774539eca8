package hawkes

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"kappa/internal/synth"
	"kappa/internal/testkit"
	"kappa/model/internal/modeltest"
)

func newModel(weights [][]float64, baseline []float64, tau, delay float64) *Model {
	return &Model{
		Weights:  mat.NewDense(len(weights), len(weights), slices.Concat(weights...)),
		Baseline: baseline,
		Tau:      tau,
		Delay:    delay,
	}
}

func simulate(m *Model, duration float64) *synth.Recording {
	r := synth.New(1, duration)
	var weights [][]float64
	for unit, rate := range m.Baseline {
		r.Together(rate, 0, unit)
		weights = append(weights, m.Weights.RawRowView(unit))
	}
	r.Excite(weights, m.Tau, m.Delay)
	return r
}

// perSecond holds cumulants divided by the bin width.
type perSecond struct {
	Bin   float64
	C     [][]float64
	Kappa [][][]float64
}

func (want perSecond) check(t *testing.T, m *Model, tolerance float64) {
	n := len(m.Baseline)
	got, err := m.Predict(t.Context(), modeltest.Everything(n, want.Bin))
	testkit.Must(t, err)
	second := testkit.Tolerance{Abs: tolerance * slices.Max(slices.Concat(want.C...))}
	third := testkit.Tolerance{Abs: tolerance * slices.Max(slices.Concat(slices.Concat(want.Kappa...)...))}
	for i := range n {
		for j := range n {
			second.Check(t, fmt.Sprint("bin ", want.Bin, ": C ", i, j), got.Pair(i, j)/want.Bin, want.C[i][j])
			for k := range n {
				third.Check(t, fmt.Sprint("bin ", want.Bin, ": kappa ", i, j, k), got.Triplet(i, j, k)/want.Bin,
					want.Kappa[i][j][k])
			}
		}
	}
}

func TestReferenceCumulants(t *testing.T) {
	reference := testkit.Reference[struct {
		Stationary struct {
			Cases []struct {
				perSecond
				Name       string
				G          [][]float64
				Mu, Rates  []float64
				Tau, Delay float64
				Radius     float64     `json:"spectral_radius"`
				FiniteBin  []perSecond `json:"finite_bin"`
			}
		}
	}](t, "hawkes")
	for _, c := range testkit.NotEmpty(t, reference.Stationary.Cases) {
		t.Run(c.Name, func(t *testing.T) {
			m := newModel(c.G, c.Mu, c.Tau, c.Delay)
			radius, _ := m.Stability()
			testkit.Tolerance{Abs: 1e-6}.Check(t, "radius", radius, c.Radius)
			rates, err := m.Rates()
			testkit.Must(t, err)
			for i, want := range c.Rates {
				testkit.Tolerance{Rel: 1e-9}.Check(t, "rate", rates[i], want)
			}
			for _, finite := range testkit.NotEmpty(t, c.FiniteBin) {
				finite.check(t, m, 1e-3)
			}
			c.Bin = 1e9 // the long-window limit
			c.check(t, m, 1e-9)
		})
	}
}

func TestPredictionsMatchSimulation(t *testing.T) {
	m := newModel([][]float64{{0.2, 0, 0.3}, {0.4, 0, 0}, {0.1, 0.3, 0}}, []float64{4, 2, 3}, 0.003, 0.0014)
	recording := simulate(m, 3000)
	// Narrower than the delay, comparable to the kernel, and past the plateau.
	for _, bin := range []time.Duration{time.Millisecond, 20 * time.Millisecond, 500 * time.Millisecond} {
		t.Run(bin.String(), func(t *testing.T) {
			modeltest.CheckAgainstData(t, m, modeltest.Units(3), recording.Counts(bin), bin.Seconds())
		})
	}
}

func TestExplosiveNetworkPredictsNothing(t *testing.T) {
	m := newModel([][]float64{{0.6, 0.5}, {0.5, 0.6}}, []float64{1, 1}, 0.01, 0)
	radius, stable := m.Stability()
	testkit.Tolerance{Abs: 1e-12}.Check(t, "radius", radius, 1.1)
	_, ratesErr := m.Rates()
	_, predictErr := m.Predict(t.Context(), modeltest.Everything(2, 0.02))
	if stable || !errors.Is(ratesErr, ErrUnstable) || !errors.Is(predictErr, ErrUnstable) {
		t.Errorf("stable %v, errors %v and %v", stable, ratesErr, predictErr)
	}
}

func TestAWeightAboveOneCanBeStable(t *testing.T) {
	m := newModel([][]float64{{0, 1.5}, {0.1, 0}}, []float64{1, 1}, 0.01, 0)
	radius, _ := m.Stability()
	rates, err := m.Rates()
	testkit.Must(t, err)
	tolerance := testkit.Tolerance{Abs: 5e-4}
	tolerance.Check(t, "radius", radius, 0.387)
	tolerance.Check(t, "first rate", rates[0], 2.941)
	tolerance.Check(t, "second rate", rates[1], 1.294)
}

func TestStrongInhibitionIsStableUpToADelay(t *testing.T) {
	for delay, want := range map[float64]bool{0: true, 0.033: true, 0.034: false} {
		if _, stable := newModel([][]float64{{-1.25}}, []float64{10}, 0.01, delay).Stability(); stable != want {
			t.Errorf("delay %v: stable is %v", delay, stable)
		}
	}
}

// Nearly all of these cumulants come from the tail, where cells are merged.
func TestASlowResponseHasItsClosedForm(t *testing.T) {
	const weight, baseline, tau, bin = 0.99, 1.0, 0.01, 0.02
	got, err := newModel([][]float64{{weight}}, []float64{baseline}, tau,
		0).Predict(t.Context(), modeltest.Everything(1, bin))
	testkit.Must(t, err)
	// A spike's descendants come at weight/tau exp(-decay t), so phi is an exponential inside the bin and before it.
	rate, decay := baseline/(1-weight), (1-weight)/tau
	phi := func(before float64) float64 {
		if before < bin {
			return 1 + weight/(1-weight)*(1-math.Exp(-decay*before))
		}
		return weight / (1 - weight) * (math.Exp(decay*bin) - 1) * math.Exp(-decay*before)
	}
	const dt = bin / 1000
	var second, third, carried float64
	for cell := int(20 / decay / dt); cell >= 0; cell-- {
		p := phi((float64(cell) + 0.5) * dt)
		z := p + carried + weight/tau*p*dt/2
		second += rate * p * p * dt
		third += rate * p * p * (3*z - 2*p) * dt
		carried = (carried + weight/tau*p*dt) * math.Exp(-decay*dt)
	}
	testkit.Tolerance{Rel: 1e-3}.Check(t, "k2", got.Pair(0, 0), second)
	testkit.Tolerance{Rel: 1e-3}.Check(t, "k3", got.Triplet(0, 0, 0), third)
}

func TestNearlyCriticalNetworkIsRefusedPromptly(t *testing.T) {
	m := newModel([][]float64{{0.999999}}, []float64{1}, 0.01, 0)
	if _, err := m.Predict(t.Context(), modeltest.Everything(1, 0.02)); !errors.Is(err, errTooSlow) {
		t.Errorf("error %v, want %v", err, errTooSlow)
	}
}
