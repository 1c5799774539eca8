package gtas

import (
	"cmp"
	"math"
	"slices"
	"testing"
	"time"

	"kappa/internal/synth"
)

// detect passes a recording to a detector, which it advances at a given interval.
func detect(fit *Result, r *synth.Recording, interval float64) (events []Event) {
	rates := make([]float64, len(fit.Units))
	for _, spike := range r.Spikes {
		rates[spike.Unit] += 1 / r.Duration
	}
	slices.SortFunc(r.Spikes, func(a, b synth.Spike) int { return cmp.Compare(a.Time, b.Time) })
	detector, now := fit.Model.NewDetector(0, rates), 0.0
	for _, spike := range r.Spikes {
		for now+interval < spike.Time-lagBin {
			now += interval
			events = detector.Advance(events, now)
		}
		if member := slices.Index(fit.Model.Markings[0].Units, spike.Unit); member >= 0 {
			detector.Add(member, (math.Floor(spike.Time/lagBin)+0.5)*lagBin)
		}
	}
	return detector.End(events, r.Duration)
}

func TestTheEventsOfASequenceAreFound(t *testing.T) {
	members := []int{12, 3, 25, 7, 18}
	for _, c := range []struct {
		name                  string
		jitter, participation float64
		exponentialGaps       bool
		burst                 float64
	}{
		{name: "tight", jitter: 0.001, participation: 1},
		{name: "loose", jitter: 0.003, participation: 1},
		{name: "exponential gaps", participation: 1, exponentialGaps: true},
		{name: "members skip", jitter: 0.001, participation: 0.95},
		{name: "bursts", jitter: 0.001, participation: 1, burst: 1.5},
	} {
		r := synth.New(1, 600)
		var centres []float64
		for start := range r.Events(0.5) {
			var lag, centre float64
			for _, unit := range members {
				if r.Float64() < c.participation {
					r.Fire(unit, start+lag+c.jitter*r.NormFloat64())
				}
				centre += (start + lag) / float64(len(members))
				gap := 0.003
				if c.exponentialGaps {
					gap *= r.ExpFloat64()
				}
				lag += gap
			}
			centres = append(centres, centre)
		}
		r.Background(30, 6, synth.SlowGain)
		r.Burst(c.burst, 0.003)

		fit := fitMarkings(t, r, 30, 20*time.Millisecond)
		events := detect(fit, r, 10)
		var hits, expected float64
		for _, event := range events {
			expected += event.Probability
			if slices.ContainsFunc(centres, func(centre float64) bool { return math.Abs(centre-event.Time) < 0.005 }) {
				hits++
			}
		}
		precision, recall := hits/float64(len(events)), hits/float64(len(centres))
		claimed := expected / float64(len(events))
		t.Logf("%s: precision %.3f (claimed %.3f), recall %.3f", c.name, precision, claimed, recall)
		if !(min(precision, recall) >= 0.9) || math.Abs(claimed-precision) > 0.05 {
			t.Fail()
		}
		if !slices.Equal(events, detect(fit, r, 0.007)) {
			t.Errorf("%s: the events depend on how the time is cut", c.name)
		}
	}
}

func TestAnEventDoesNotWaitForTheNext(t *testing.T) {
	assembly := &Marking{Rate: 0.5, Units: []int{0, 1, 2}, Mean: make([]float64, 3), SD: []float64{0.001, 0.001, 0.001}}
	detector := (&Model{Markings: []*Marking{assembly}}).NewDetector(0, []float64{2, 2, 2})
	for member := range 3 {
		detector.Add(member, 5.0005)
	}
	events := detector.Advance(nil, 5.5)
	if len(events) != 1 || math.Abs(events[0].Time-5.0005) > 0.001 {
		t.Errorf("half a second after an event at 5 s, the events are %v", events)
	}
	if later := detector.End(nil, 10); later != nil {
		t.Errorf("it comes again: %v", later)
	}
}
