package hawkes

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"kappa/cumulant"
	"kappa/internal/parallel"
	"kappa/model"
)

// LagBin is the bin width of the lag histograms that [Fit] reads.
const LagBin = time.Millisecond

// maxSearchUnits is how many of the most active units choose the kernel.
const maxSearchUnits = 200

// The kernels that are tried, in seconds.
var (
	candidateTaus   = []float64{0.0005, 0.001, 0.0015, 0.002, 0.003, 0.005, 0.007, 0.010, 0.014, 0.020}
	candidateDelays = []float64{0, 0.001, 0.002, 0.003, 0.004, 0.005, 0.007, 0.010}
)

// Options fixes parts of the kernel. What is nil is chosen from a grid of time
// constants from 0.5 to 20 ms and delays from 0 to 10 ms.
type Options struct {
	Tau, Delay *time.Duration
}

// MaxLag returns how many lags of [LagBin] cover every kernel that may be tried.
func (o Options) MaxLag() int {
	kernels := o.kernels()
	longest := kernels[len(kernels)-1]
	return max(60, int(math.Round((longest.delay+5*longest.tau)/LagBin.Seconds())))
}

func (o Options) kernels() []kernel {
	taus, delays := candidateTaus, candidateDelays
	if o.Tau != nil {
		taus = []float64{o.Tau.Seconds()}
	}
	if o.Delay != nil {
		delays = []float64{o.Delay.Seconds()}
	}
	var kernels []kernel
	for _, tau := range taus {
		for _, delay := range delays {
			kernels = append(kernels, kernel{tau, delay})
		}
	}
	return kernels
}

// bestKernel returns the kernel whose links explain the most.
func bestKernel(ctx context.Context, lags *cumulant.Lags, units []model.Unit, kernels []kernel) kernel {
	if len(kernels) == 1 {
		return kernels[0]
	}
	units = slices.Clone(units)
	slices.SortStableFunc(units, func(a, b model.Unit) int { return cmp.Compare(lags.Spikes(b.Index), lags.Spikes(a.Index)) })
	units = units[:min(len(units), maxSearchUnits)]

	covariances := make([]*mat.Dense, lags.MaxLag()+1)
	parallel.For(len(covariances), func(lag int) { covariances[lag] = laggedCovariance(lags, units, lag) })
	mean := meanCounts(lags, units)
	scores := make([]float64, len(kernels))
	parallel.For(len(kernels), func(k int) {
		scores[k] = math.Inf(-1)
		if ctx.Err() != nil {
			return
		}
		if r := regress(func(lag int) *mat.Dense { return covariances[lag] }, lags.MaxLag(), kernels[k]); r != nil {
			scores[k] = r.explained(mean)
		}
	})
	return kernels[floats.MaxIdx(scores)]
}

func meanCounts(lags *cumulant.Lags, units []model.Unit) []float64 {
	mean := make([]float64, len(units))
	for a, unit := range units {
		mean[a] = float64(lags.Spikes(unit.Index)) / float64(lags.Bins())
	}
	return mean
}
