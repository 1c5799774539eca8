package estimator

import (
	"cmp"
	"context"
	"slices"
	"time"

	"kappa/internal/modelfile/gtasfile"
	"kappa/model/gtas"
	"kappa/schemas"
)

// maxAssemblyUnits bounds the search for assemblies, which tests every triplet once more.
const maxAssemblyUnits = 512

// gtasMaxLag is the longest lag, in milliseconds, that the fit reads.
func gtasMaxLag(settings schemas.Settings) int {
	return int(cmp.Or(settings.GTaSMaxLag, min(max(slices.Max(settings.Bins), 30*time.Millisecond), 60*time.Millisecond)).Milliseconds())
}

func (w *width) fitGTaS(ctx context.Context) (*fitted, error) {
	searched := min(w.plan.tripletUnits, maxAssemblyUnits)
	result, err := gtas.FitMarkings(ctx, gtas.Statistics{
		Bin: w.sums.width.Seconds(), Plain: w.sums.plain, Local: w.sums.local, Lags: w.segment.lags,
		Reach: gtasMaxLag(w.session.Settings), PairUnits: w.plan.lagUnits, TripletUnits: searched,
	}, w.units)
	if err != nil {
		return nil, err
	}
	fit, m := &fitted{Outcome: result.Outcome, predictor: result.Model}, result.Model
	if !result.Converged {
		return fit, nil
	}
	if searched = min(searched, w.plan.lagUnits); searched < len(w.units) {
		fit.Notef("Assemblies were sought among the %d most active units, and pair markings among %d.", searched, min(w.plan.lagUnits, len(w.units)))
	}
	fit.set("population_k4", result.Fourth.Measured)
	fit.set("population_k4_se", result.Fourth.Error)
	fit.set("population_k4_predicted", result.Fourth.Predicted)
	rate, size := m.Summary()
	if fit.set("event_rate_hz", rate); rate > 0 {
		fit.set("mean_event_size", size)
	}
	if len(m.Shared) > 0 && m.Shared[0].Probability < 1 {
		fit.set("reach_probability", m.Shared[0].Probability)
	}
	fit.setEach("keep", m.Keep)
	fit.file, err = gtasfile.Encode(m, result.Units)
	return fit, cmp.Or(err, sendRows(ctx, w.out, slices.Values(w.markingRows(result))))
}

func (w *width) markingRows(result *gtas.Result) (rows []schemas.GTaSMarking) {
	m, units := result.Model, result.Units
	var marking int64
	for d, own := range result.Model.Markings {
		row := schemas.GTaSMarking{Scope: w.scope, Marking: marking, RateHz: own.Rate, Participation: 1, Kind: "assembly", Shift: new("gaussian")}
		if len(own.Units) == 2 {
			row.Kind = "pair"
		} else if own.Cascade {
			row.Shift = new("cascade")
		}
		for member, unit := range own.Units {
			row.Unit, row.LagS, row.JitterS = units[unit].Label, number(own.Lag(member)), nil
			if e := result.Errors[d]; e.Lags != nil {
				row.JitterS, row.RateSE, row.LagSE = number(own.Jitter(member)), number(e.Rate), number(e.Lags[member])
			}
			rows = append(rows, row)
		}
		marking++
	}
	for _, events := range m.Shared {
		share := events.Probability * float64(events.Size) / float64(len(units))
		for a, unit := range units {
			rows = append(rows, schemas.GTaSMarking{Scope: w.scope, Marking: marking, Unit: unit.Label, RateHz: events.Rate, Participation: share * m.Keep[a], Kind: "exchangeable"})
		}
		marking++
	}
	for a, unit := range units {
		rows = append(rows, schemas.GTaSMarking{Scope: w.scope, Marking: marking + int64(a), Unit: unit.Label, RateHz: m.Singles[a], Participation: 1, Kind: "single"})
	}
	return rows
}
