package findings

import (
	"strings"
	"testing"

	"kappa/internal/testkit"
	"kappa/schemas"
)

func unitsLabelled(labels ...string) (units []schemas.Unit) {
	for _, label := range labels {
		units = append(units, schemas.Unit{Unit: label})
	}
	return units
}

func TestUnitsAreNamedShortlyOnlyWhereThatIsUnambiguous(t *testing.T) {
	named := func(names ...string) []schemas.Unit {
		units := unitsLabelled("1", "2")
		units[0].Name, units[1].Name = &names[0], &names[1]
		return units
	}
	for want, units := range map[string][]schemas.Unit{
		"4.10, 4.2, 5.2": unitsLabelled("spikes{1}{1}{4}{10}", "spikes{1}{1}{4}{2}", "spikes{1}{1}{5}{2}"),
		"1, 2":           unitsLabelled("cells(1).times", "cells(2).times"),
		"a{1}, a(1)":     unitsLabelled("a{1}", "a(1)"),
		"n1, n2":         unitsLabelled("n1", "n2"),
		"CA1a, CA1b":     named("CA1a", "CA1b"),
	} {
		r := &Results{Units: units}
		var labels []string
		for _, unit := range units {
			labels = append(labels, unit.Unit)
		}
		if got := r.Names(labels...); got != want {
			t.Errorf("%v are named %s, want %s", labels, got, want)
		}
	}
	for _, units := range [][]schemas.Unit{named("x", "x"), named("2", "1")} {
		if got := (&Results{Units: units}).Names("1", "2"); got != "1, 2" {
			t.Errorf("names that could be mistaken give %s, want the labels", got)
		}
	}
}

func TestTheHeadlineLeavesSuspectsOut(t *testing.T) {
	suspect := schemas.Triplet{UnitI: "a", UnitJ: "b", UnitK: "c", Suspect: new("too tight")}
	for _, c := range []struct {
		significant, suspects, specific int64
		want                            string
	}{
		{0, 0, 0, "No structure beyond pairs was found."},
		{2, 2, 0, "No structure beyond pairs was found that can be trusted. 2 triplets are suspect, led by (a, b, c)"},
		{9, 1, 0, "but no more than input shared by the population would give. " +
			"The triplet (a, b, c) is suspect: too tight"},
		{5, 0, 4, "in 4 triplets it is more than input shared"},
		{900, 0, 4, "In 4 triplets it is more than input shared by the population would give, and in 896 others"},
	} {
		var r Results
		if c.suspects > 0 {
			r.Add([]schemas.TopTriplet{{Triplet: suspect}})
		}
		answer := r.Answer(schemas.Population{
			TripletsTested: 20, TripletsSignificant: c.significant,
			TripletsSuspect: &c.suspects, TripletsSpecific: &c.specific,
		})
		testkit.Mentions(t, answer.Headline, c.want)
	}
}

func TestTheCauseGivesSlowRatesThenTheFastPartThenOneModel(t *testing.T) {
	share := func(model, statistic string, value float64, rank int64) schemas.Share {
		return schemas.Share{Model: model, Statistic: statistic, Share: &value, SE: new(0.03), Rank: &rank}
	}
	r := Results{Shares: []schemas.Share{
		share(schemas.ModelSlow, schemas.StatisticTriplets, 0.85, 2),
		share(schemas.ModelGTaS, schemas.StatisticFastTriplets, 0.02, 2),
		share(schemas.ModelLatent, schemas.StatisticFastTriplets, 0.7, 1),
		share(schemas.ModelSlow, schemas.StatisticOverall, 0.4, 2),
		share(schemas.ModelLatent, schemas.StatisticOverall, 0.8, 1),
	}}
	const want = "Slow changes of rate explain 85% of the third-order structure. " +
		"Of the fast third-order structure, 70% is explained by common Gaussian input. " +
		"Over all statistics, the best model is latent (common Gaussian input), with 80%."
	if answer := r.Answer(schemas.Population{}); answer.Cause != want || answer.Best != schemas.ModelLatent {
		t.Errorf("the cause is %q, want %q", answer.Cause, want)
	}
}

func TestOnlyARecordingThatCanMeasureATripletIsLongEnough(t *testing.T) {
	for name, c := range map[string]struct {
		bins, tested int64
		want         bool
	}{
		"one bin that holds all spikes":    {1, 0, false},
		"six bins in which all units fire": {6, 10, false},
		"no drift window is whole":         {5000, 0, false},
		"many bins":                        {5000, 10, true},
	} {
		said := length(schemas.Population{
			Scope: schemas.Scope{BinNS: 1e9}, Bins: c.bins, TripletsTested: c.tested,
			MeanTripletProbability: new(1.0), MeanTripletTimeS: new(0.0),
		})
		if strings.Contains(said, "long enough") != c.want {
			t.Errorf("%s: it says %q", name, said)
		}
	}
}

func TestAModelOfFewUnitsIsBestOnlyIfItOutranksTheOthersOnThem(t *testing.T) {
	overall := func(model string, share float64, rank, units int64) schemas.Share {
		return schemas.Share{
			Model: model, Statistic: schemas.StatisticOverall, Share: &share, SE: new(0.01), Rank: &rank,
			Units: 40, ModelUnits: &units,
		}
	}
	for rank, want := range map[int64]string{
		1: "is latent (common Gaussian input), with 70%; within noise of it: maxent among the 10 units that it covers",
		2: "is maxent (couplings in pairs), with 90% among the 10 units that it covers.",
	} {
		r := Results{Shares: []schemas.Share{overall("maxent", 0.9, 1, 10), overall("latent", 0.7, rank, 40)}}
		testkit.Mentions(t, r.Answer(schemas.Population{}).Cause, want)
		leader := map[int64]string{1: "latent", 2: "maxent"}[rank]
		if got := Leaders(r.Shares, schemas.Scope{}); len(got) != 1 || got[0] != leader {
			t.Errorf("the leaders are %v, want %s", got, leader)
		}
	}
}

func TestOlderFitsSayHowOldTheyAre(t *testing.T) {
	scope := schemas.Scope{BinNS: 20e6}
	r := Results{
		Shares: []schemas.Share{{Scope: scope, Units: 9}},
		Fits:   []schemas.Fit{{Scope: scope, Bins: new(int64(1000))}},
	}
	testkit.Mentions(t, r.Answer(schemas.Population{Scope: scope, Bins: 3000}).Cause, "yet to see the last 40 seconds")
	if cause := r.Answer(schemas.Population{Scope: scope, Bins: 1000}).Cause; strings.Contains(cause, "yet to see") {
		t.Errorf("fits of all the data give %q", cause)
	}
}
