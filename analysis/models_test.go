package analysis_test

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"kappa/internal/split"
	"kappa/internal/synth"
	"kappa/internal/testkit"
	"kappa/schemas"
)

// linked has a link from unit 0 to unit 1, under a slow gain.
func linked() *synth.Recording {
	r := synth.New(5, 200)
	r.Background(4, 8, synth.SlowGain)
	r.Excite([][]float64{{0, 0, 0, 0}, {0.4, 0, 0, 0}, {0, 0, 0, 0}, {0, 0, 0, 0}}, 0.003, 0.002)
	return r
}

func TestTheOrderOfTheWidthsChangesNoLinkAndNoShare(t *testing.T) {
	at := func(widths ...time.Duration) results {
		settings := withModels(schemas.ModelHawkes)
		settings.Bins = widths
		return analyse(t, linked(), 4, settings, 1)
	}
	rising, falling := at(5*time.Millisecond, 50*time.Millisecond), at(50*time.Millisecond, 5*time.Millisecond)
	if !reflect.DeepEqual(testkit.NotEmpty(t, rising["hawkes_edges"]), falling["hawkes_edges"]) {
		t.Error("the edges differ")
	}
	shares := rising["shares"]
	if half := len(shares) / 2; !reflect.DeepEqual(slices.Concat(shares[half:], shares[:half]), falling["shares"]) {
		t.Error("the shares differ")
	}
}

func TestACoarseClockGivesNoLinkAndSaysWhy(t *testing.T) {
	for step, want := range map[float64]string{
		0.001: "1 link between units", 0.0025: "grid of 2.5 ms", 0.005: "grid of 5 ms", 1.0 / 30: "grid of 33.3",
	} {
		r := linked()
		for s, fired := range r.Spikes {
			r.Spikes[s].Time = math.Floor(fired.Time/step)*step + 1e-9
		}
		found := analyse(t, r, 4, withModels(schemas.ModelHawkes), 1)
		fit := rowsOf[schemas.Fit](found)[0]
		testkit.Mentions(t, fit.Notes, want)
		if fine := step == 0.001; fit.Converged != fine || (found["hawkes_edges"] != nil) != fine {
			t.Errorf("on a grid of %v s, converged is %v with %d edges",
				step, fit.Converged, len(found["hawkes_edges"]))
		}
	}
}

func TestAModelOfFewUnitsIsJudgedOnThose(t *testing.T) {
	const units = 30
	r := synth.New(6, 600)
	r.Background(units, 2, nil)
	for unit := range units {
		r.Together(0.5, 0, unit, (unit+1)%units)
	}
	r.Background(10, 1, nil) // these are the most active
	share := shareOf(t, analyse(t, r, units, withModels(schemas.ModelMaxEnt), 1), schemas.ModelMaxEnt, "fast_pairs")
	// The model has nine of the thirty pairs, and lacks only the few bins in which a unit fires twice.
	if *share.ModelUnits != 10 || share.Units != units || math.Abs(*share.Share-1) > 0.1 {
		t.Errorf("it explains %.2f of %d units among %d", *share.Share, *share.ModelUnits, share.Units)
	}
}

func TestTheHeldOutHalfDoesNotChooseThePanel(t *testing.T) {
	const units = 20
	for half, wantChosen := range []bool{true, false} {
		r := synth.New(7, 800)
		r.Background(units, 3, nil)
		r.Background(units-3, 3, nil)
		for _, block := range split.Halves(40_000, 40_000, 50) {
			for event := 0; event < 20 && block.Half == half; event++ {
				at := 0.02 * (float64(block.From+r.Int64N(block.To-block.From)) + 0.5)
				for unit := units - 3; unit < units; unit++ {
					r.Fire(unit, at+0.002*r.NormFloat64())
				}
			}
		}
		found := analyse(t, r, units, withModels(schemas.ModelDG), 1)
		isMember := func(u schemas.ScoreUnit) bool { return u.Unit == "19" }
		chosen := slices.ContainsFunc(rowsOf[schemas.ScoreUnit](found), isMember)
		if len(found["top_triplets"]) != 1 || chosen != wantChosen {
			t.Errorf("%d triplets fire in half %d alone, and chosen is %v", len(found["top_triplets"]), half, chosen)
		}
	}
}

func TestAFitThatRunsOutOfStepsHasNotConvergedAndStillPredicts(t *testing.T) {
	r := synth.New(8, 12)
	r.Background(300, 3, nil)
	settings := withModels(schemas.ModelDG)
	settings.Order = 2
	s := summed(t, r, 300, settings, 1)
	s.Limits.TripletUnits = 0
	found := run(t, s)
	fit := rowsOf[schemas.Fit](found)[0]
	if fit.Converged || *fit.Stop != schemas.StopStepLimit || found["comparisons"] == nil {
		t.Errorf("converged is %v at the stop %q, with %d comparisons",
			fit.Converged, *fit.Stop, len(found["comparisons"]))
	}
}

func TestNotesSayWhichUnitsALimitKeeps(t *testing.T) {
	for byArrival, want := range map[bool]string{false: "the 5 most active of 8", true: "the first 5 to fire of 8"} {
		s := summed(t, assembly(), 8, withModels(schemas.ModelHawkes), 1)
		s.Limits.TripletUnits, s.Limits.LagUnits, s.ByArrival = 5, 5, byArrival
		found := run(t, s)
		testkit.Mentions(t, rowsOf[schemas.Note](found)[0].Text, want)
		testkit.Mentions(t, rowsOf[schemas.Fit](found)[0].Notes, want)
	}
}
