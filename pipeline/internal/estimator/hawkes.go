package estimator

import (
	"cmp"
	"context"
	"slices"

	"kappa/internal/modelfile/hawkesfile"
	"kappa/model/hawkes"
	"kappa/schemas"
)

// maxMatchUnits bounds cumulant matching, which takes thousands of steps, each cubic in the units.
const maxMatchUnits = 64

func hawkesOptions(settings schemas.Settings) hawkes.Options {
	return hawkes.Options{Tau: settings.HawkesTau, Delay: settings.HawkesDelay}
}

func (w *width) fitHawkes(ctx context.Context) (_ *fitted, err error) {
	if w.segment.hawkes == nil {
		if w.segment.hawkes, err = w.fitNetwork(ctx); err != nil {
			return nil, err
		}
	}
	fit := w.segment.hawkes.clone()
	if w.session.Settings.HawkesMatch {
		err = w.matchCumulants(ctx, fit)
	}
	return fit, err
}

func (w *width) fitNetwork(ctx context.Context) (*fitted, error) {
	result, err := hawkes.Fit(ctx, w.segment.lags, w.below(w.plan.lagUnits), hawkesOptions(w.session.Settings))
	if err != nil {
		return nil, err
	}
	fit := &fitted{Outcome: result.Outcome, predictor: result.Network, anyWidth: true}
	w.noteLagLimit(fit)
	if m := result.Model; m != nil {
		fit.set("tau_s", m.Tau)
		fit.set("delay_s", m.Delay)
		fit.set("spectral_radius", result.Radius)
		fit.set("refitted", map[bool]float64{true: 1}[result.Refitted])
		fit.setEach("baseline_hz", m.Baseline)
		if fit.setEach("self_weight", m.Self); m.Self != nil {
			fit.set("self_tau_s", m.SelfKernel.Tau)
		}
	}
	if result.Converged {
		if result.Refitted { // a dense matrix has no density to compare
			fit.set("hub_ratio", result.Network.HubRatio())
		}
		fit.file, err = hawkesfile.Encode(result.Model, result.Units)
		err = cmp.Or(err, sendRows(ctx, w.out, slices.Values(hawkesfile.MotifRows(result.Network, w.scope.Segment))))
	}
	return fit, cmp.Or(err, sendRows(ctx, w.out, func(yield func(schemas.HawkesEdge) bool) {
		for _, edge := range result.Edges {
			row := schemas.HawkesEdge{
				Segment: w.scope.Segment, Source: edge.Source.Label, Target: edge.Target.Label,
				Weight: edge.Weight, SE: edge.Error, Connected: edge.Connected, Score: number(edge.Score), WeightRefit: number(edge.Refit),
			}
			if edge.RefitError > 0 {
				row.SERefit = number(edge.RefitError)
			}
			if !yield(row) {
				return
			}
		}
	}))
}

func (w *width) matchCumulants(ctx context.Context, fit *fitted) error {
	limit := min(maxMatchUnits, w.plan.tripletUnits)
	matched, err := hawkes.Match(ctx, w.sums.plain, w.below(limit), w.sums.width.Seconds())
	if err != nil {
		return err
	}
	if fit.Notes = append(fit.Notes, matched.Notes...); len(w.units) > limit {
		fit.Notef("Cumulant matching covers the %d most active units.", limit)
	}
	if m := fit.parameter("tau_s") + fit.parameter("delay_s"); w.sums.width.Seconds() < 10*m {
		fit.Notef("Cumulant matching needs bins much longer than the kernel, such as %.0f ms, and underestimates the weights here.", 20e3*m)
	}
	var rows []schemas.HawkesMatch
	for j, source := range matched.Units {
		for i, target := range matched.Units {
			if matched.Weights != nil {
				rows = append(rows, schemas.HawkesMatch{Scope: w.scope, Source: source.Label, Target: target.Label, Weight: matched.Weights.At(i, j), Converged: matched.Converged})
			}
		}
	}
	return sendRows(ctx, w.out, slices.Values(rows))
}
