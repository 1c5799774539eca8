package analysis

import (
	"context"
	"time"

	"kappa/analysis/internal/discover"
	"kappa/analysis/internal/evidence"
	"kappa/analysis/internal/fits"
	"kappa/analysis/internal/timing"
	"kappa/analysis/internal/verdict"
	"kappa/analysis/internal/view"
	"kappa/family"
	"kappa/family/catalog"
	"kappa/internal/parallel"
	"kappa/internal/record"
)

// models is the part of an analysis that passes over all the counts: the structure in time, the fits, the verdict
// and the evidence. It holds what one scope leaves for the next.
type models struct {
	families []family.Family
	needs    family.Needs
	given    []Given
	tick     time.Duration
	evidence *evidence.Chooser
	// These are by segment. FinestRates has the slow rates at the narrowest width, and anyWidth the fits that hold
	// at every width, by family.
	finestRates []family.SlowCache
	anyWidth    []map[string]*family.Fit
	// earlier is the review that the fits start from, and next the one that is being made. Either may be nil.
	earlier, next *Review
}

func (e *engine) newModels(ctx context.Context) (m *models, err error) {
	m = &models{
		families:    catalog.Chosen(e.Settings),
		needs:       Needs(e.Settings, nil),
		given:       e.Given,
		evidence:    evidence.NewChooser(e.forEvidence()),
		finestRates: make([]family.SlowCache, len(e.Segments)),
		anyWidth:    make([]map[string]*family.Fit, len(e.Segments)),
	}
	if m.needs.MaxLag > 0 {
		m.tick, err = e.findTick(ctx)
	}
	return m, err
}

// forEvidence describes the snapshot to package evidence.
func (e *engine) forEvidence() evidence.Session {
	session := evidence.Session{
		Settings: e.Settings, Units: e.units, Observed: map[time.Duration][]evidence.Stretch{},
		Resolution: e.finestKept(), Replay: e.replayOf(record.Selection{}),
	}
	for w, width := range e.Settings.Bins {
		session.Observed[width] = evidence.Stretches(e.counts.Grid(width), e.Segments[0].Sums[w].Plain.Bins())
	}
	return session
}

func (m *models) learnBaseline(ctx context.Context, v *view.View) error {
	if !m.needs.SlowRates {
		return nil
	}
	return v.Baseline.Learn(ctx, &v.Data)
}

// fit adds the fits and their tables to an outcome. All run side by side, and those that begin with a pass share it.
func (m *models) fit(ctx context.Context, o *outcome, halves *verdict.Split) error {
	v, found := o.view, o.found
	var timed, pooled, judged *view.Tables
	chosen := v.NewTables()
	var panel fits.Panel
	if len(m.families)+len(m.given) > 0 {
		panel = fits.ChoosePanel(v, found, &chosen.Notes)
	}
	results := make([]fits.Result, len(m.families))
	compared := make([]*view.Tables, len(m.given))

	sharing := []view.Step{func(ctx context.Context, v *view.View) (err error) {
		judged, err = halves.Run(ctx, v, found)
		return err
	}}
	steps := []parallel.Step{
		func(ctx context.Context) error { return v.Share(ctx, sharing...) },
		func(ctx context.Context) (err error) {
			timed, err = timing.Run(ctx, v, found)
			return err
		},
		func(ctx context.Context) (err error) {
			pooled, err = fits.Pool(ctx, v)
			for g := 0; g < len(m.given) && err == nil; g++ {
				compared[g], err = fits.Given(ctx, v, panel, m.given[g].Name, m.given[g].Model)
			}
			return err
		},
	}
	for f, one := range m.families {
		step := func(ctx context.Context, v *view.View) (err error) {
			results[f], err = fits.Family(ctx, v, one, m.dataFor(one, v, found), panel)
			return err
		}
		if one.Needs(v.Settings).Pass {
			sharing = append(sharing, step)
		} else {
			steps = append(steps, func(ctx context.Context) error { return step(ctx, v) })
		}
	}
	if err := parallel.All(ctx, steps...); err != nil {
		return err
	}

	o.tables.Append(timed, pooled, chosen)
	o.fitted = map[string]*family.Fit{}
	for f, result := range results {
		o.tables.Append(result.Tables)
		o.fitted[m.families[f].About().Name] = result.Fit
	}
	o.tables.Append(compared...)
	o.tables.Append(judged)
	return nil
}

// dataFor returns what one family is fitted to.
func (m *models) dataFor(chosen family.Family, v *view.View, found *discover.Results) *family.Data {
	data, name := found.Inform(v), chosen.About().Name
	data.Earlier = m.anyWidth[v.Segment][name]
	data.Start = m.earlier.startOf(v.Scope, name)
	return data
}

// keep takes the outcomes in the order of the tables.
func (m *models) keep(o *outcome) {
	v := o.view
	found := evidence.Found{
		Scope:    v.Scope,
		Triplets: o.found.Triplets.Listed(),
		Pairs:    evidence.LeadingPairs(&o.found.Pairs.Findings, v.Baseline),
	}
	m.anyWidth[v.Segment] = map[string]*family.Fit{}
	for _, chosen := range m.families {
		name := chosen.About().Name
		fit := o.fitted[name]
		found.Modelled = append(found.Modelled, fit.Found...)
		if chosen.Needs(v.Settings).Finest && len(v.Settings.Bins) > 1 {
			m.anyWidth[v.Segment][name] = &family.Fit{Outcome: fit.Outcome, Detail: fit.Detail}
		}
	}
	m.evidence.Offer(found)
	m.next.keep(o)
}
