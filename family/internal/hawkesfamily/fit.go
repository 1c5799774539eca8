// Package hawkesfamily is the family of linear Hawkes networks: its fit, its tables and its model files.
package hawkesfamily

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"kappa/family"
	"kappa/internal/artefact"
	"kappa/internal/rank"
	"kappa/model"
	"kappa/model/hawkes"
	"kappa/schemas"
	"kappa/spike"
)

// maxMatchUnits bounds cumulant matching, which takes thousands of steps, each cubic in the units.
const maxMatchUnits = 64

// mostLinks is how many links a fit singles out, which is more than a report shows.
const mostLinks = 100

// Family implements [family.Family].
type Family struct{}

// About names the family.
func (Family) About() family.About {
	return family.About{
		Name:      schemas.ModelHawkes,
		Title:     "Hawkes",
		Mechanism: "links between units",
		Method:    "a linear Hawkes network (Jovanović & Rotter 2016)",
		Reference: "Jovanović S, Rotter S (2016). PLoS Comput Biol 12:e1004963.",
	}
}

// Needs asks for lag histograms as long as the longest kernel that may be tried.
func (Family) Needs(settings schemas.Settings) family.Needs {
	return family.Needs{MaxLag: optionsOf(settings).MaxLag(), SlowRates: true, Finest: true}
}

func optionsOf(settings schemas.Settings) hawkes.Options {
	return hawkes.Options{Tau: settings.HawkesTau, Delay: settings.HawkesDelay}
}

// Fit solves for the network from the lag histograms, beside the slow rates and the sums of the narrowest bin width.
// Only the first width of a segment solves it and writes it.
func (Family) Fit(ctx context.Context, data *family.Data) (*family.Fit, error) {
	result, err := solve(ctx, data)
	if err != nil {
		return nil, err
	}
	fit := describeFit(result, data)
	var matches []schemas.HawkesMatch
	if data.Settings.HawkesMatch && !data.ModelOnly && data.Panel == nil {
		matches, err = matchCumulants(ctx, data, result, fit)
		if err != nil {
			return nil, err
		}
	}
	fit.Tables = func(out family.Output) error {
		if err := family.Write(out, matches...); err != nil || data.Earlier != nil {
			return err
		}
		return writeNetwork(out, data.Scope.Segment, result)
	}
	if data.Earlier == nil {
		fit.Found = strongestLinks(result)
	}
	if result.Converged && data.Earlier == nil {
		fit.Files = func() ([]family.File, error) {
			text, err := encode(result.Model, result.Units)
			return []family.File{{Name: schemas.ModelHawkes, Text: text, AnyWidth: true}}, err
		}
	}
	return fit, nil
}

func solve(ctx context.Context, data *family.Data) (*hawkes.Result, error) {
	if data.Earlier != nil {
		return data.Earlier.Detail.(*hawkes.Result), nil
	}
	if isTooCoarse(data.Tick) {
		result := &hawkes.Result{}
		result.Notef("Not fitted, since the times lie on a grid of %s. Lags of %v cannot be told apart on it, "+
			"and every pair would seem linked.", artefact.Milliseconds(spike.Time(data.Tick)), family.LagBin)
		return result, nil
	}
	data = cmp.Or(data.Finest, data)
	units := data.Below(data.LagUnits)
	slowRates, err := data.SlowRates(ctx, units)
	if err != nil {
		return nil, err
	}
	recording := hawkes.Recording{
		Lags:         data.Lags,
		Sums:         data.Plain,
		Bin:          data.Bin(),
		TripletUnits: data.TripletUnits,
		Local:        data.Local,
		Slow:         slowRates,
	}
	return hawkes.FitRecording(ctx, recording, units, optionsOf(data.Settings))
}

// isTooCoarse is true of a clock that leaves some bins of the lag histograms without a tick.
func isTooCoarse(tick time.Duration) bool {
	return tick > family.LagBin && artefact.Beats(spike.Time(tick), family.LagBin)
}

// strongestLinks ranks the links between different units by q, and where that ties by their weight in errors.
func strongestLinks(result *hawkes.Result) (found []family.Finding) {
	top := rank.NewTop(mostLinks, func(a, b hawkes.Edge) int {
		return cmp.Or(cmp.Compare(a.Q, b.Q), cmp.Compare(math.Abs(b.Weight/b.Error), math.Abs(a.Weight/a.Error)))
	})
	for _, edge := range result.Edges {
		if edge.Connected && edge.Source != edge.Target {
			top.Add(edge)
		}
	}
	for _, edge := range top.Sorted() {
		found = append(found, family.Finding{Kind: schemas.KindLink, Units: []model.Unit{edge.Source, edge.Target}})
	}
	return found
}

func describeFit(result *hawkes.Result, data *family.Data) *family.Fit {
	fit := &family.Fit{Outcome: result.Outcome, Predictor: result.Network, Simulator: result.Network, Detail: result}
	fit.Notes = slices.Clone(fit.Notes)
	reason := "which is what fits in --memory"
	if data.LagUnits == family.MaxLagUnits {
		reason = "the limit of the fit"
	}
	fit.NoteBelow(data, data.LagUnits, reason)
	m := result.Model
	if m == nil {
		return fit
	}
	if artefact.Beats(spike.Time(data.Tick), family.LagBin) {
		fit.Notef("The times lie on a grid of %s, which puts ripples into lags of %v, so weak links may be false.",
			artefact.Milliseconds(spike.Time(data.Tick)), family.LagBin)
	}
	fit.Set("tau_s", m.Tau)
	fit.Set("delay_s", m.Delay)
	fit.Set("spectral_radius", result.Radius)
	fit.Set("refitted", indicator(result.Refitted))
	fit.Set("simplified", indicator(result.Simplified))
	fit.Set("slow_states", float64(m.Slow.States()))
	fit.SetEach("baseline_hz", m.Baseline)
	if m.Self != nil {
		fit.SetEach("self_weight", m.Self)
		fit.Set("self_tau_s", m.SelfKernel.Tau)
	}
	if result.Converged && result.Refitted { // a dense matrix has no density to compare
		fit.Set("hub_ratio", result.Network.HubRatio())
	}
	return fit
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func writeNetwork(out family.Output, segment string, result *hawkes.Result) error {
	if result.Converged {
		if err := family.Write(out, motifRows(result.Network, segment)...); err != nil {
			return err
		}
	}
	return family.Stream(out, func(yield func(schemas.HawkesEdge) bool) {
		for _, edge := range result.Edges {
			row := schemas.HawkesEdge{
				Segment: segment, Source: edge.Source.Label, Target: edge.Target.Label,
				Weight: edge.Weight, SE: edge.Error, Connected: edge.Connected, Q: schemas.Nullable(edge.Q),
				Score: schemas.Nullable(edge.Score), WeightRefit: schemas.Nullable(edge.Refit),
			}
			if edge.RefitError > 0 {
				row.SERefit = schemas.Nullable(edge.RefitError)
			}
			if !yield(row) {
				return
			}
		}
	})
}

// matchCumulants fits the weights a second way, and adds its notes to the fit.
func matchCumulants(
	ctx context.Context, data *family.Data, result *hawkes.Result, fit *family.Fit,
) (rows []schemas.HawkesMatch, err error) {
	limit := min(maxMatchUnits, data.TripletUnits)
	bin := data.Bin().Seconds()
	matched, err := hawkes.Match(ctx, data.Plain, data.Below(limit), bin)
	if err != nil {
		return nil, err
	}
	fit.Notes = append(fit.Notes, matched.Notes...)
	if len(data.Units) > limit {
		fit.Notef("Of the units, cumulant matching covers %s.", data.Leading(limit))
	}
	if m := result.Model; m != nil && bin < 10*(m.Tau+m.Delay) {
		fit.Notef("Cumulant matching needs bins much longer than the kernel, such as %.0f ms, "+
			"and underestimates the weights here.", 20e3*(m.Tau+m.Delay))
	}
	if matched.Weights == nil {
		return nil, nil
	}
	for j, source := range matched.Units {
		for i, target := range matched.Units {
			rows = append(rows, schemas.HawkesMatch{
				Scope: data.Scope, Source: source.Label, Target: target.Label,
				Weight: matched.Weights.At(i, j), Converged: matched.Converged,
			})
		}
	}
	return rows, nil
}
