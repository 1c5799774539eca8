package analysis_test

import (
	"context"
	"maps"
	"math"
	"reflect"
	"sync"
	"testing"
	"time"

	"kappa/analysis"
	"kappa/internal/record"
	"kappa/internal/synth"
	"kappa/internal/testkit"
	"kappa/schemas"
	"kappa/spike"
)

// metered is an indexed history, which adds up the time that passes read at each width.
type metered struct {
	analysis.History
	kept  record.Record
	mutex sync.Mutex
	read  map[time.Duration]time.Duration
}

// meter replaces a snapshot's history, by one whose stretch has not ended.
func meter(t *testing.T, s *analysis.Snapshot) *metered {
	m := &metered{History: s.History, kept: record.Record{}, read: map[time.Duration]time.Duration{}}
	for width, counts := range s.History.(memory).counts {
		log := &record.Log{}
		t.Cleanup(log.Close)
		testkit.Must(t, log.Add(counts))
		grid := spike.Grid{Width: spike.Time(width), Stretches: []spike.Stretch{{To: spike.Endless}}}
		m.kept[width] = record.NewTrack(grid, log)
	}
	s.History = m
	return m
}

func (m *metered) Grid(width time.Duration) spike.Grid { return m.kept.Grid(width) }

func (m *metered) Select(ctx context.Context, width time.Duration, chosen record.Selection, take record.Take) error {
	return m.kept.Select(ctx, width, chosen, func(stretch spike.Stretch, c record.Counts, ended bool) error {
		m.mutex.Lock()
		m.read[width] += time.Duration(c.To-c.From) * width
		m.mutex.Unlock()
		return take(stretch, c, ended)
	})
}

// upTo returns the first seconds of a recording.
func upTo(r *synth.Recording, seconds float64) *synth.Recording {
	part := synth.New(1, seconds)
	for _, fired := range r.Spikes {
		part.Fire(fired.Unit, fired.Time)
	}
	return part
}

func TestADefaultRunMakesThePassesThatTheManualNames(t *testing.T) {
	r := assembly()
	s := summed(t, r, 8, schemas.DefaultSettings(), 1)
	m := meter(t, s)
	run(t, s)
	whole := time.Duration(r.Duration) * time.Second
	// This recording is so small that the look at its clock reads all of it.
	want := map[time.Duration]time.Duration{
		20 * time.Millisecond: 4 * whole, time.Millisecond: 2 * whole, 50 * time.Microsecond: (3 + 1) * whole,
	}
	if !maps.Equal(m.read, want) {
		t.Errorf("of %v, the passes read %v", whole, m.read)
	}
}

func TestARefreshReadsOnlyWhatIsNewAndGivesTheTestsOfAWholeAnalysis(t *testing.T) {
	r := synth.New(1, 300)
	r.Background(8, 5, nil)
	r.Together(1.5, 0.001, 1, 4, 6)
	r.Together(1, 0, 0, 2, 3) // an artefact
	settings := withModels(schemas.ModelLatent)
	reviewed, early := results{}, summed(t, upTo(r, 200.1), 8, settings, 1)
	meter(t, early)
	review, _, err := analysis.NewReview(t.Context(), early, nil, reviewed)
	testkit.Must(t, err)
	if fits := rowsOf[schemas.Fit](reviewed); len(fits) != 1 || *fits[0].Bins != 10_005 || reviewed["pairs"] != nil {
		t.Errorf("the review has the fits %v and %d pairs", fits, len(reviewed["pairs"]))
	}

	// A refresh goes back to the start of the last drift window that was not whole.
	for _, step := range []struct{ seconds, read float64 }{{250.3, 50.3}, {250.38, 0.38}, {300, 50}} {
		s := summed(t, upTo(r, step.seconds), 8, settings, 1)
		want := run(t, s)
		m, got := meter(t, s), results{}
		_, err := analysis.Refresh(t.Context(), s, review, got)
		testkit.Must(t, err)
		if read := m.read[settings.Bins[0]].Seconds(); len(m.read) != 1 || math.Abs(read-step.read) > 1e-9 {
			t.Errorf("at %v s it reads %v, want %v s of one width", step.seconds, m.read, step.read)
		}
		for _, table := range []string{"units", "timeline", "excerpt"} {
			if !reflect.DeepEqual(got[table], want[table]) {
				t.Errorf("at %v s the %s tables differ", step.seconds, table)
			}
		}
		top, wantTop := rowsOf[schemas.TopTriplet](got), rowsOf[schemas.TopTriplet](want)
		if len(top) != 2 || len(wantTop) != 2 || got["fits"] != nil {
			t.Fatalf("at %v s it finds %d triplets, and a whole analysis %d", step.seconds, len(top), len(wantTop))
		}
		for rank, row := range top {
			if *row.QTest != schemas.TestShuffle || *row.Q != *wantTop[rank].Q || (row.Suspect != nil) != (rank == 1) {
				t.Errorf("at %v s, triplet %d has q = %g by the %s, want %g; its suspect is %v",
					step.seconds, rank+1, *row.Q, *row.QTest, *wantTop[rank].Q, row.Suspect)
			}
		}
	}
}

func TestARefreshWithoutAReviewTestsFromTheSumsAndSaysSo(t *testing.T) {
	s := summed(t, assembly(), 8, withModels(), 1)
	m, got := meter(t, s), results{}
	_, err := analysis.Refresh(t.Context(), s, nil, got)
	testkit.Must(t, err)
	top, population := rowsOf[schemas.TopTriplet](got), rowsOf[schemas.Population](got)[0]
	if len(m.read) > 0 || len(top) != 1 || *top[0].QTest != schemas.TestScreen || population.TripletsSuspect != nil {
		t.Errorf("it reads %v, finds %v, and counts %v suspects", m.read, top, population.TripletsSuspect)
	}
}
