package hawkes

import (
	"context"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"kappa/cumulant"
	"kappa/internal/prose"
	"kappa/model"
	"kappa/model/slow"
)

const (
	// minSpikes is the fewest spikes from which a unit's weights are estimated.
	minSpikes = 50
	// minReaches is the shortest recording, in multiples of the longest lag.
	minReaches = 10
)

// Edge is one fitted weight. That of a unit onto itself includes its self-weight.
type Edge struct {
	Source, Target model.Unit
	Weight, Error  float64
	// Connected marks a weight whose Q is under 0.05.
	Connected bool
	// Score is how far it stands out from those of all other pairs, in standard deviations of the empirical null.
	Score float64
	// Refit is the weight once the unconnected ones are held at 0, and RefitError its error.
	Refit, RefitError float64
	// Q is the least false-discovery rate at which the weight counts as a link.
	Q float64
}

// Result is a fitted Hawkes network.
type Result struct {
	model.Outcome
	// Model is nil if no weights could be estimated.
	Model *Model
	// Network is the solved model, if the fit converged.
	Network *Network
	// Radius is the spectral radius of the model's weights.
	Radius float64
	// Edges holds every ordered pair of coupled units, self-edges included.
	Edges []Edge
	// Refitted is set if the model has weights only for the connected pairs.
	Refitted bool
	// Simplified is set if the weights that were measured gave no usable model, so that it keeps less of them.
	Simplified bool
}

// Recording is what [FitRecording] reads.
type Recording struct {
	// Lags has histograms in bins of [LagBin] that reach [Options.MaxLag].
	Lags *cumulant.Lags
	// Sums, if not nil, are of the same spikes in bins of width Bin, with third
	// order for the units below TripletUnits. The model is checked against them.
	Sums         *cumulant.Sums
	Bin          time.Duration
	TripletUnits int
	// Local, if not nil, has the drift-corrected sums beside Sums, which the model is checked against too.
	Local *cumulant.LocalSums
	// Slow, if not nil, has the slow rates of the units that are fitted, by position. It needs Sums.
	Slow *slow.Rates
}

// Fit is [FitRecording] from lag histograms alone, which takes the units to be steady.
func Fit(ctx context.Context, lags *cumulant.Lags, units []model.Unit, options Options) (*Result, error) {
	return FitRecording(ctx, Recording{Lags: lags}, units, options)
}

// FitRecording estimates signed weights by least squares, from what slow rates leave of the lag histograms. Units
// with under 50 spikes stay in the model as uncoupled Poisson units. A network that is unstable, cannot be simulated
// or does worse than none is simplified until it passes, with a note. The only error is that of ctx.
func FitRecording(ctx context.Context, recording Recording, units []model.Unit, options Options) (*Result, error) {
	fit, lags := &Result{}, recording.Lags
	coupled := fit.chooseUnits(lags, units)
	reach := min(options.MaxLag(), lags.MaxLag())
	if len(coupled) == 0 || lags.Bins() < minReaches*int64(reach) || lags.Rows(reach) < 2 {
		fit.Notef("The fit needs a unit with %d spikes, and %.3g s of recording in stretches of over %d ms.",
			minSpikes, minReaches*float64(reach)*LagBin.Seconds(), reach)
		return fit, nil
	}
	m := newMoments(lags, reach, coupled, recording.Slow != nil)
	kernels := m.bestKernels(ctx, options)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	r := m.regress(kernels.main)
	if r == nil {
		fit.Notef("The least-squares equations have no solution: some units do not vary, " +
			"or the recording is too short.")
		return fit, nil
	}
	r.restoreKernel()
	self := r.fitSelf(kernels.self)
	crowding := r.crowding()
	links := fit.findLinks(r, self, crowding, kernels.shared, options)

	positions := positionsOf(fit.Units, coupled)
	c := candidates{
		recording: recording,
		units:     fit.Units,
		rates:     floats.ScaleTo(make([]float64, len(fit.Units)), 1/LagBin.Seconds(), meanCounts(lags, fit.Units)),
		slow:      recording.Slow.Select(positionsOf(units, fit.Units)),
		weak:      spreadOut(r.weakWeights(self, links, crowding), positions, len(fit.Units)),
		links: &Model{
			Weights:    spreadOut(links.weights, positions, len(fit.Units)),
			Tau:        r.tau,
			Delay:      r.delay,
			Self:       make([]float64, len(fit.Units)),
			SelfKernel: Kernel{Tau: self.tau, Delay: self.delay},
		},
	}
	for a, position := range positions {
		c.links.Self[position] = links.self[a]
	}
	network, kept, failure := c.choose(ctx)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	fit.Network = network
	fit.Model = network.model
	fit.Radius = network.Radius
	fit.Converged = true
	fit.Refitted = c.weak == nil || kept.weak == 0
	fit.Simplified = failure != nil
	fit.noteNetwork(r, kernels.shared)
	if fit.Simplified {
		fit.Notef("The model %s, because with the full weights %v. The table hawkes_edges has the full weights.",
			kept.note, failure)
	}
	fit.noteDoubts(r, options)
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

func positionsOf(all, some []model.Unit) []int {
	positions := make([]int, len(some))
	for a, unit := range some {
		positions[a] = slices.Index(all, unit)
	}
	return positions
}

// spreadOut moves the rows and the columns of some weights, if there are any, to positions in a larger matrix.
func spreadOut(weights *mat.Dense, positions []int, size int) *mat.Dense {
	if weights == nil {
		return nil
	}
	spread := mat.NewDense(size, size, nil)
	for a, target := range positions {
		for b, source := range positions {
			spread.Set(target, source, weights.At(a, b))
		}
	}
	return spread
}

// findLinks sets fit.Edges, and returns the weights of the connected ones alone.
func (fit *Result) findLinks(r *regression, self *selfFit, crowding *mat.Dense, shared bool, options Options) estimate {
	full := r.withSelf(self, crowding)
	var z mat.Dense
	z.Apply(func(i, j int, se float64) float64 { return full.total(i, j) / se }, full.errors)
	scores := r.linkScores(&z, crowding, shared)
	q := qValues(scores, looks(scores, options))
	connected := func(i, j int) bool { return q.At(i, j) < linkRate }
	refit := r.onLinks(self, crowding, connected)
	fit.Edges = make([]Edge, 0, len(r.units)*len(r.units))
	for j, source := range r.units {
		for i, target := range r.units {
			fit.Edges = append(fit.Edges, Edge{
				Source:     source,
				Target:     target,
				Weight:     full.total(i, j),
				Error:      full.errors.At(i, j),
				Connected:  connected(i, j),
				Score:      scores.At(i, j),
				Refit:      refit.total(i, j),
				RefitError: refit.errors.At(i, j),
				Q:          q.At(i, j),
			})
		}
	}
	return refit
}

// links counts the connected pairs of different units.
func (fit *Result) links() (count int) {
	for _, edge := range fit.Edges {
		if edge.Connected && edge.Source != edge.Target {
			count++
		}
	}
	return count
}

func (fit *Result) noteNetwork(r *regression, shared bool) {
	fit.Notef("Time constant %.3g ms, delay %.3g ms, spectral radius %.3g, "+
		"%s between units at a false-discovery rate of %g%%.",
		1000*r.tau, 1000*r.delay, fit.Radius, prose.Count(fit.links(), "link"), 100*linkRate)
	if fit.Model.Slow != nil {
		fit.Notef("The units share slow changes of rate. These drive the baselines, and the weights are " +
			"fitted to what is faster.")
	}
	if shared {
		fit.Notef("The units share fast input, which the weights take up too. Links were judged against it.")
	}
}

func (fit *Result) noteDoubts(r *regression, options Options) {
	if fit.Radius >= 1 {
		fit.Notef("The network is stable although its radius exceeds 1, because the excess is inhibitory.")
	}
	if r.ridge > 0 {
		fit.Notef("Some units are copies or mixtures of others; a ridge of %g was added, "+
			"and their weights are not determined.", r.ridge)
	}
	switch {
	case fit.links() == 0 && fit.Refitted && len(fit.Edges) > 1 && len(options.kernels()) > 1:
		fit.Notef("Without links, the kernel is not determined.")
	case options.Tau == nil && fit.Model.Tau >= slices.Max(candidateTaus):
		fit.Notef("The time constant is the longest tried, so the weights may reflect shared input.")
	case options.Delay == nil && fit.Model.Delay >= slices.Max(candidateDelays):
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
