package estimator

import (
	"context"
	"slices"

	"kappa/model/hawkes"
	"kappa/schemas"
)

// hawkesState is what a segment keeps from one bin width to the next.
type hawkesState struct {
	// network does not depend on the bin width, so it is fitted once.
	network *hawkes.Result
}

func hawkesOptions(settings schemas.Settings) hawkes.Options {
	return hawkes.Options{Tau: settings.HawkesTau, Delay: settings.HawkesDelay}
}

// hawkesMaxLag is the longest lag, in milliseconds, that the fit reads.
func hawkesMaxLag(settings schemas.Settings) int { return hawkesOptions(settings).MaxLag() }

func (w *width) fitHawkes(ctx context.Context) (*fitted, error) {
	if w.segment.hawkes.network == nil {
		if err := w.fitNetwork(ctx); err != nil {
			return nil, err
		}
	}
	fit := &fitted{Outcome: w.segment.hawkes.network.Outcome, predictor: w.segment.hawkes.network.Model}
	fit.Notes = slices.Clone(fit.Notes)
	w.noteLagLimit(fit)
	if m := w.segment.hawkes.network.Model; m != nil {
		fit.set("tau_s", m.Tau)
		fit.set("delay_s", m.Delay)
		fit.set("spectral_radius", w.segment.hawkes.network.Radius)
		fit.setEach("baseline_hz", m.Baseline)
	}
	return fit, nil
}

func (w *width) fitNetwork(ctx context.Context) (err error) {
	if w.segment.hawkes.network, err = hawkes.Fit(ctx, w.segment.lags, w.below(w.plan.lagUnits), hawkesOptions(w.session.Settings)); err != nil {
		return err
	}
	return sendRows(ctx, w.out, func(yield func(schemas.HawkesEdge) bool) {
		for _, edge := range w.segment.hawkes.network.Edges {
			if !yield(schemas.HawkesEdge{
				Segment: w.scope.Segment, Source: edge.Source.Label, Target: edge.Target.Label,
				Weight: edge.Weight, SE: edge.Error, Connected: edge.Connected,
			}) {
				return
			}
		}
	})
}
