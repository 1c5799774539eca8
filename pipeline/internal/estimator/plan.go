package estimator

import (
	"kappa/analysis"
	"kappa/family"
	"kappa/internal/fault"
	"kappa/internal/memory"
	"kappa/internal/prose"
	"kappa/pipeline/internal/stage"
)

// plan says which sums a session keeps, and of which units.
type plan struct {
	memory.Limits
	binary bool
	maxLag int
}

// newPlan plans for the units known so far.
func newPlan(session stage.Preamble, given []analysis.Given, units int) plan {
	needs := analysis.Needs(session.Settings, given)
	p := plan{binary: needs.Binary, maxLag: needs.MaxLag}
	p.Limits = p.memoryOf(session).Plan(units)
	return p
}

// memoryOf describes a session to package memory.
func (p plan) memoryOf(session stage.Preamble) memory.Session {
	settings := session.Settings
	_, densityLags := settings.Lags()
	s := memory.Session{
		Budget: settings.Memory, Segments: 1 + len(session.Conditions()), Widths: len(settings.Bins), Kinds: 1,
		MaxLag: p.maxLag, MaxLagUnits: family.MaxLagUnits, DensityLags: densityLags,
		ThirdOrder: settings.Order >= 3, Fits: len(settings.Models) > 0, Snapshots: session.Snapshots > 0,
		MoreUnits: session.Last == nil,
	}
	if settings.DriftWindow > 0 {
		s.Kinds++
	}
	if p.binary {
		s.Kinds++
	}
	return s
}

func forAnalysis(l memory.Limits) analysis.Limits {
	return analysis.Limits{TripletUnits: l.TripletUnits, LagUnits: l.LagUnits, DensityUnits: l.DensityUnits}
}

// admit refuses more units than there is room to pair.
func (p plan) admit(units, conditions int) error {
	if units <= p.PairUnits {
		return nil
	}
	if conditions > 1 {
		return fault.Input("--memory has room for the pairs of %s in %s, and the session has %s; "+
			"raise it, or give fewer conditions, bin widths or units",
			prose.Count(p.PairUnits, "unit"), prose.Count(conditions, "condition"), prose.Number(units))
	}
	return fault.Input("--memory has room for the pairs of %s, and the session has %s; "+
		"raise it, or choose fewer with --units or --quality",
		prose.Count(p.PairUnits, "unit"), prose.Number(units))
}
