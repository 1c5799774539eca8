// Package hawkes fits linear Hawkes networks and predicts their cumulants. Unit
// i fires with intensity
//
//	mu_i + sum_j G_ij sum over spikes s of j of k(t - s)
//	k(t) = exp(-(t - delay)/tau) / tau  for t > delay, else 0
//
// as in Eq 2 of Jovanović & Rotter (2016), doi:10.1371/journal.pcbi.1004963.
// The row of G is the target and its column the source. The kernel has unit
// area, so G_ij counts the spikes of i that one spike of j adds. Weights may be
// negative; the theory is then an approximation, as it lets intensities fall below 0.
package hawkes

import (
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"
)

// ErrUnstable reports a network whose activity grows without bound, and which
// therefore has no stationary rates or cumulants.
var ErrUnstable = errors.New("the network is unstable")

// Model is a linear Hawkes network.
type Model struct {
	// Weights is G.
	Weights *mat.Dense
	// Baseline is mu.
	Baseline   []float64
	Tau, Delay float64
}

// Stability returns the spectral radius of the weights and whether the network
// is stable. A radius below 1 is enough, but strong inhibition can be stable
// above it. The radius is NaN if the eigenvalues cannot be computed.
func (m *Model) Stability() (radius float64, stable bool) {
	var eigen mat.Eigen
	if !eigen.Factorize(m.Weights, mat.EigenNone) {
		return math.NaN(), false
	}
	stable = true
	for _, value := range eigen.Values(nil) {
		radius = max(radius, cmplx.Abs(value))
		stable = stable && m.damps(value)
	}
	return radius, stable
}

// damps reports that 1 + s tau = L exp(-s delay) has no root with Re s >= 0.
// By the Nyquist criterion, the phase lag at the frequency where the loop gain
// falls to 1 must be less than the phase of L.
func (m *Model) damps(eigenvalue complex128) bool {
	gain, phase := cmplx.Polar(eigenvalue)
	if gain < 1 {
		return true
	}
	omegaTau := math.Sqrt(gain*gain - 1)
	return math.Abs(phase) > math.Atan(omegaTau)+omegaTau*m.Delay/m.Tau
}

// Rates returns the stationary rates, (I - G)^-1 mu (Jovanović & Rotter 2016,
// Eq 4), or [ErrUnstable].
func (m *Model) Rates() ([]float64, error) {
	_, rates, err := m.stationary()
	return rates, err
}

// stationary returns B = (I - G)^-1 and the rates.
func (m *Model) stationary() (*mat.Dense, []float64, error) {
	if _, stable := m.Stability(); !stable {
		return nil, nil, ErrUnstable
	}
	total, err := resolvent(m.Weights, 1)
	if err != nil {
		return nil, nil, err
	}
	var rates mat.VecDense
	rates.MulVec(total, mat.NewVecDense(len(m.Baseline), m.Baseline))
	return total, rates.RawVector().Data, nil
}

// resolvent returns (I - scale g)^-1.
func resolvent(g mat.Matrix, scale float64) (*mat.Dense, error) {
	var a mat.Dense
	a.Scale(-scale, g)
	for i := range a.RawMatrix().Rows {
		a.Set(i, i, 1+a.At(i, i))
	}
	if a.Inverse(&a) != nil {
		return nil, ErrUnstable // an eigenvalue at the edge of stability
	}
	return &a, nil
}

// kernelWeight is the share of a spike's effect that lands `lag` cells of width
// dt later, for a spike anywhere in its own cell: the kernel under a tent.
func kernelWeight(tau, delay, dt float64, lag int) float64 {
	// ramp(x) is the kernel integrated twice.
	ramp := func(cells int) float64 {
		x := max(float64(cells)*dt-delay, 0)
		return x + tau*math.Expm1(-x/tau)
	}
	if past := float64(lag-1)*dt - delay; past > 0 {
		// The closed form avoids cancellation in the tail.
		return tau / dt * math.Pow(math.Expm1(-dt/tau), 2) * math.Exp(-past/tau)
	}
	return (ramp(lag+1) - 2*ramp(lag) + ramp(lag-1)) / dt
}
