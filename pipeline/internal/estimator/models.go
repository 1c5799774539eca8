package estimator

import (
	"context"
	"slices"

	"kappa/internal/prose"
	"kappa/model"
	"kappa/model/dg"
	"kappa/model/gtas"
	"kappa/model/hawkes"
	"kappa/schemas"
)

// fitted is what every model's result comes down to.
type fitted struct {
	model.Outcome
	// predictor is only read if the fit converged.
	predictor model.Model
	// binarised is set for a model of counts that are cut off at 1.
	binarised  bool
	parameters []schemas.FitParameter
}

// set records a parameter of the whole model.
func (f *fitted) set(name string, value float64) {
	f.parameters = append(f.parameters, schemas.FitParameter{Parameter: name, Value: number(value)})
}

// setEach records a parameter of each unit.
func (f *fitted) setEach(name string, values []float64) {
	for a, value := range values {
		f.parameters = append(f.parameters, schemas.FitParameter{Parameter: name, Unit: &f.Units[a].Label, Value: number(value)})
	}
}

// fitters fit a model, and send the table that is its own.
var fitters = []struct {
	name string
	fit  func(*width, context.Context) (*fitted, error)
}{
	{schemas.ModelDG, (*width).fitDG},
	{schemas.ModelGTaS, (*width).fitGTaS},
	{schemas.ModelHawkes, (*width).fitHawkes},
}

func (w *width) reportModels(ctx context.Context, triplets *findings) error {
	if len(w.session.Settings.Models) == 0 {
		return nil
	}
	compared := w.choosePanel(triplets)
	for _, fitter := range fitters {
		if !w.session.Settings.Fits(fitter.name) {
			continue
		}
		w.progress("fitting "+fitter.name, 0, 0)
		fit, err := fitter.fit(w, ctx)
		if err != nil {
			return err
		}
		if err := w.reportFit(ctx, fitter.name, fit, compared); err != nil {
			return err
		}
	}
	return nil
}

func (w *width) noteLimit(fit *fitted, limit int, reason string) {
	if len(w.units) > limit {
		fit.Notef("Covers the %s most active of %s, %s.", prose.Number(limit), prose.Count(len(w.units), "unit"), reason)
	}
}

func (w *width) fitDG(ctx context.Context) (*fitted, error) {
	result, err := dg.Fit(ctx, w.sums.binary, w.below(maxDGUnits))
	if err != nil {
		return nil, err
	}
	fit := &fitted{Outcome: result.Outcome, predictor: result.Model, binarised: true}
	w.noteLimit(fit, maxDGUnits, "the limit of the fit")
	if result.Converged {
		fit.set("least_eigenvalue", result.LeastEigenvalue)
		fit.set("repair_latent_change", result.LatentChange)
		fit.set("repair_coincidence_change", result.CoincidenceChange)
		fit.setEach("latent_mean", result.Model.Mean)
	}
	return fit, sendRows(ctx, w.out, func(yield func(schemas.DGPair) bool) {
		for a, i := range result.Units {
			for b := a + 1; b < len(result.Units); b++ {
				row := schemas.DGPair{Scope: w.scope, UnitI: i.Label, UnitJ: result.Units[b].Label, Pairwise: result.Pairwise.At(a, b), Clamped: result.Clamped[b][a]}
				if result.Converged {
					row.Latent = number(result.Model.Latent.At(a, b))
				}
				if !yield(row) {
					return
				}
			}
		}
	})
}

func (w *width) fitGTaS(ctx context.Context) (*fitted, error) {
	result := gtas.Fit(w.sums.plain, w.units, w.sums.width.Seconds())
	fit := &fitted{Outcome: result.Outcome, predictor: result.Model}
	if !result.Converged {
		return fit, nil
	}
	m := result.Model
	var rows []schemas.GTaSMarking
	for marking, events := range m.Shared {
		share := events.Probability * float64(events.Size) / float64(len(fit.Units))
		for a, unit := range fit.Units {
			rows = append(rows, schemas.GTaSMarking{
				Scope: w.scope, Marking: int64(marking), Unit: unit.Label, RateHz: events.Rate, Participation: share * m.Keep[a], Kind: "exchangeable",
			})
		}
	}
	for a, unit := range fit.Units {
		rows = append(rows, schemas.GTaSMarking{
			Scope: w.scope, Marking: int64(len(m.Shared) + a), Unit: unit.Label, RateHz: m.Singles[a], Participation: 1, Kind: "single",
		})
	}
	rate, size := m.Summary()
	fit.set("event_rate_hz", rate)
	if rate > 0 {
		fit.set("mean_event_size", size)
		if probability := m.Shared[0].Probability; probability < 1 {
			fit.set("reach_probability", probability)
		}
	}
	fit.setEach("keep", m.Keep)
	return fit, sendRows(ctx, w.out, slices.Values(rows))
}

func (w *width) fitHawkes(ctx context.Context) (*fitted, error) {
	if w.network == nil {
		if err := w.fitNetwork(ctx); err != nil {
			return nil, err
		}
	}
	fit := &fitted{Outcome: w.network.Outcome, predictor: w.network.Model}
	fit.Notes = slices.Clone(fit.Notes)
	reason := "which is what fits in --memory"
	if w.plan.lagUnits == maxHawkesUnits {
		reason = "the limit of the fit"
	}
	w.noteLimit(fit, w.plan.lagUnits, reason)
	if m := w.network.Model; m != nil {
		fit.set("tau_s", m.Tau)
		fit.set("delay_s", m.Delay)
		fit.set("spectral_radius", w.network.Radius)
		fit.setEach("baseline_hz", m.Baseline)
	}
	return fit, nil
}

func (e *estimator) fitNetwork(ctx context.Context) (err error) {
	lags := e.widths[slices.IndexFunc(e.widths, func(a *accumulator) bool { return a.lags != nil })].lags
	if e.network, err = hawkes.Fit(ctx, lags, e.below(e.plan.lagUnits), hawkesOptions(e.session.Settings)); err != nil {
		return err
	}
	return sendRows(ctx, e.out, func(yield func(schemas.HawkesEdge) bool) {
		for _, edge := range e.network.Edges {
			if !yield(schemas.HawkesEdge{
				Segment: schemas.SegmentAll, Source: edge.Source.Label, Target: edge.Target.Label,
				Weight: edge.Weight, SE: edge.Error, Connected: edge.Connected,
			}) {
				return
			}
		}
	})
}
