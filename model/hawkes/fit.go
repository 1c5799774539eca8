package hawkes

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"kappa/cumulant"
	"kappa/internal/prose"
	"kappa/model"
)

const (
	// minSpikes is the fewest spikes from which a unit's weights are estimated.
	minSpikes = 50
	// linkThreshold is in standard deviations of the null distribution of z-scores.
	linkThreshold = 3.5
	// minNullPairs is the fewest ordered pairs that can show their own null distribution.
	minNullPairs = 90
)

// Edge is one fitted weight.
type Edge struct {
	Source, Target model.Unit
	Weight, Error  float64
	// Connected marks a weight that stands out from those of all other pairs.
	Connected bool
}

// Result is a fitted Hawkes network.
type Result struct {
	model.Outcome
	// Model is nil if no weights could be estimated. If the fit has a model but
	// did not converge, the model is unstable.
	Model *Model
	// Radius is the spectral radius of the model's weights.
	Radius float64
	// Edges holds every ordered pair of coupled units, self-edges included.
	Edges []Edge
}

// Fit estimates signed weights by least squares, from histograms in bins of
// [LagBin] that reach options.MaxLag(). Units with under 50 spikes stay in the
// model as uncoupled Poisson units. The only error is that of ctx.
func Fit(ctx context.Context, lags *cumulant.Lags, units []model.Unit, options Options) (*Result, error) {
	fit := &Result{}
	coupled := fit.chooseUnits(lags, units)
	if len(coupled) == 0 || lags.Bins() < 10*int64(lags.MaxLag()) {
		fit.Notef("The fit needs a unit with %d spikes and a recording of %.3g s.", minSpikes, 10*float64(lags.MaxLag())*LagBin.Seconds())
		return fit, nil
	}
	k := bestKernel(ctx, lags, coupled, options.kernels())
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	r := regress(func(lag int) *mat.Dense { return laggedCovariance(lags, coupled, lag) }, lags.MaxLag(), k)
	if r == nil {
		fit.Notef("The least-squares equations have no solution: some units do not vary, or the recording is too short.")
		return fit, nil
	}
	fit.buildModel(lags, coupled, r, k)
	links := fit.buildEdges(lags, coupled, r)

	var stable bool
	if fit.Radius, stable = fit.Model.Stability(); !stable {
		fit.Notef("Does not suit the data: the fitted network is unstable, so it has no stationary rates and predicts nothing.")
	}
	fit.Converged = stable
	chance := float64(len(coupled)*(len(coupled)-1)) * math.Erfc(linkThreshold/math.Sqrt2)
	fit.Notef("Time constant %.3g ms, delay %.3g ms, spectral radius %.3g, %s between units (chance gives %.1f).",
		1000*k.tau, 1000*k.delay, fit.Radius, prose.Count(links, "link"), chance)
	fit.noteDoubts(r, options, float64(links) <= chance+3*math.Sqrt(chance))
	return fit, nil
}

// chooseUnits sets fit.Units, and returns those among them that get weights.
func (fit *Result) chooseUnits(lags *cumulant.Lags, units []model.Unit) (coupled []model.Unit) {
	var silent, sparse []model.Unit
	for _, unit := range units {
		switch spikes := lags.Spikes(unit.Index); {
		case spikes == 0:
			silent = append(silent, unit)
			continue
		case spikes < minSpikes:
			sparse = append(sparse, unit)
		default:
			coupled = append(coupled, unit)
		}
		fit.Units = append(fit.Units, unit)
	}
	fit.NoteUnits("Left out, as silent", silent)
	fit.NoteUnits(fmt.Sprintf("Left uncoupled, with under %d spikes", minSpikes), sparse)
	return coupled
}

// buildModel sets the baselines that reproduce the measured rates, (I - G) r.
func (fit *Result) buildModel(lags *cumulant.Lags, coupled []model.Unit, r *regression, k kernel) {
	n := len(fit.Units)
	positions := make([]int, len(coupled))
	for a, unit := range coupled {
		positions[a] = slices.Index(fit.Units, unit)
	}
	fit.Model = &Model{Weights: mat.NewDense(n, n, nil), Baseline: make([]float64, n), Tau: k.tau, Delay: k.delay}
	for a, target := range positions {
		for b, source := range positions {
			fit.Model.Weights.Set(target, source, r.weights.At(a, b))
		}
	}
	rates := meanCounts(lags, fit.Units)
	floats.Scale(1/LagBin.Seconds(), rates)
	for i, rate := range rates {
		fit.Model.Baseline[i] = rate - floats.Dot(fit.Model.Weights.RawRowView(i), rates)
	}
}

// buildEdges returns the number of links between different units.
func (fit *Result) buildEdges(lags *cumulant.Lags, coupled []model.Unit, r *regression) (links int) {
	mean := meanCounts(lags, coupled)
	var scores []float64
	for j, source := range coupled {
		for i, target := range coupled {
			edge := Edge{Source: source, Target: target, Weight: r.weights.At(i, j), Error: math.Sqrt(mean[i] * r.inverse.At(j, j) / float64(lags.Bins()))}
			fit.Edges = append(fit.Edges, edge)
			if i != j {
				scores = append(scores, edge.Weight/edge.Error)
			}
		}
	}
	centre, spread := empiricalNull(scores)
	for e, edge := range fit.Edges {
		fit.Edges[e].Connected = math.Abs(edge.Weight/edge.Error-centre) > linkThreshold*spread
		if fit.Edges[e].Connected && edge.Source != edge.Target {
			links++
		}
	}
	return links
}

// empiricalNull returns the median and robust standard deviation of z-scores,
// most of which belong to unconnected pairs. Shared slow input shifts and widens
// them, so the textbook N(0, 1) would call many false links.
func empiricalNull(scores []float64) (centre, spread float64) {
	if len(scores) < minNullPairs {
		return 0, 1
	}
	median := func() float64 {
		slices.Sort(scores)
		return stat.Quantile(0.5, stat.Empirical, scores, nil)
	}
	centre = median()
	for i, z := range scores {
		scores[i] = math.Abs(z - centre)
	}
	const normalMAD = 0.6744897501960817
	return centre, max(1, median()/normalMAD)
}

func (fit *Result) noteDoubts(r *regression, options Options, unlinked bool) {
	if fit.Converged && fit.Radius >= 1 {
		fit.Notef("The network is stable although its radius exceeds 1, because the excess is inhibitory.")
	}
	if r.ridge > 0 {
		fit.Notef("Some units are copies or mixtures of others; a ridge of %g was added, and their weights are not determined.", r.ridge)
	}
	switch {
	case unlinked && len(fit.Edges) > 1 && len(options.kernels()) > 1:
		fit.Notef("With no more links than chance gives, the kernel is not determined.")
	case options.Tau == nil && fit.Model.Tau == slices.Max(candidateTaus):
		fit.Notef("The time constant is the longest tried, so the weights may reflect slow shared input.")
	case options.Delay == nil && fit.Model.Delay == slices.Max(candidateDelays):
		fit.Notef("The delay is the longest tried.")
	}
	var negative []model.Unit
	for i, baseline := range fit.Model.Baseline {
		if baseline < 0 {
			negative = append(negative, fit.Units[i])
		}
	}
	fit.NoteUnits("The linear theory is rough for units whose baseline came out negative", negative)
}
