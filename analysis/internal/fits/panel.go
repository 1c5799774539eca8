package fits

import (
	"slices"

	"kappa/analysis/internal/discover"
	"kappa/analysis/internal/sets"
	"kappa/analysis/internal/view"
	"kappa/family"
	"kappa/internal/prose"
	"kappa/model"
	"kappa/schemas"
)

// A predicted cumulant costs thousands of times more than a measured one, so
// comparisons cover all pairs and all triplets of this many units.
const panelPairUnits, panelTripletUnits = 256, 32

// Panel lists the units whose pairs and whose triplets are compared.
type Panel struct{ pairs, triplets []model.Unit }

// ChoosePanel gives up to half of the triplet places to the strongest
// discoveries, and all other places to the most active units.
func ChoosePanel(v *view.View, found *discover.Results, notes *schemas.Notes) Panel {
	var p Panel
	for _, triplet := range found.Top() {
		if len(p.triplets)+len(triplet) <= panelTripletUnits/2 {
			p.triplets = sets.Fill(p.triplets, panelTripletUnits, triplet)
		}
	}
	p.triplets = sets.Fill(p.triplets, panelTripletUnits, family.ByActivity(v.Plain, found.Triplets.Units))
	p.pairs = sets.Fill(slices.Clone(p.triplets), panelPairUnits, family.ByActivity(v.Plain, v.Units))
	switch {
	case len(p.triplets) < len(found.Triplets.Units):
		notes.Info("Comparisons cover the pairs of %s and the triplets of %d: "+
			"those of the strongest triplets, then the most active.",
			prose.Count(len(p.pairs), "unit"), len(p.triplets))
	case len(p.pairs) < len(v.Units):
		notes.Info("Comparisons cover the pairs of the %d most active units.", len(p.pairs))
	}
	return p
}

// query asks a model for the part of the panel that it covers, and for the
// population count only if it covers every unit that adds to it.
func (p Panel) query(v *view.View, covered []model.Unit) model.Query {
	query := model.Query{
		Bin:        v.Bin().Seconds(),
		Population: view.Spikes(v.Plain, covered) == view.Spikes(v.Plain, v.Units),
	}
	for a, unit := range covered {
		if slices.Contains(p.pairs, unit) {
			query.Pairs = append(query.Pairs, a)
		}
		if slices.Contains(p.triplets, unit) {
			query.Triplets = append(query.Triplets, a)
		}
	}
	return query
}
