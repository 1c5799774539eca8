package estimator

import (
	"context"
	"slices"

	"kappa/model/gtas"
	"kappa/schemas"
)

// gtasMaxLag is the longest lag, in milliseconds, that the fit reads.
func gtasMaxLag(schemas.Settings) int { return 30 }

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
