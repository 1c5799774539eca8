package discover_test

import (
	"context"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"kappa/analysis/internal/discover"
	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/synth"
	"kappa/internal/testkit"
	"kappa/model"
	"kappa/schemas"
	"kappa/spike"
)

const units, seconds = 12, 600

// outcome holds what the tests of one recording gave. Sets are named by their labels, as "0 1 2".
type outcome struct {
	*discover.Results
	view *view.View
	// reasons holds every discovery, with "" for one that is not suspect.
	reasons map[string]string
	top     []string
}

func (o *outcome) Write(rows schemas.Rows) error {
	note := func(q *float64, suspect *string, labels ...string) {
		switch set := strings.Join(labels, " "); {
		case suspect != nil:
			o.reasons[set] = *suspect
		case q != nil && *q < 0.05:
			o.reasons[set] = ""
		}
	}
	switch rows := rows.Rows.(type) {
	case []schemas.Pair:
		for _, row := range rows {
			note(row.Q, row.Suspect, row.UnitI, row.UnitJ)
		}
	case []schemas.Triplet:
		for _, row := range rows {
			note(row.Q, row.Suspect, row.UnitI, row.UnitJ, row.UnitK)
		}
	case []schemas.TopTriplet:
		for _, row := range rows {
			o.top = append(o.top, row.UnitI+" "+row.UnitJ+" "+row.UnitK)
		}
	}
	return nil
}

// test analyses a recording with the default settings. The first units lie on the given channels.
func test(t *testing.T, r *synth.Recording, channels ...string) *outcome {
	t.Helper()
	settings := schemas.DefaultSettings()
	settings.Models = nil
	data := family.Data{
		Settings: settings, Scope: schemas.Scope{BinNS: int64(settings.Bins[0])}, TripletUnits: units,
		Plain: cumulant.NewSums(units), Local: cumulant.NewLocalSums(settings.DriftWindow, units),
		CanReplay: func(time.Duration) bool { return true },
		Replay: func(_ context.Context, width time.Duration, take func(family.Block) error) error {
			return take(family.Block{Counts: r.Counts(width), Ended: true})
		},
	}
	counts := r.Counts(data.Bin())
	testkit.Must(t, data.Plain.Add(counts))
	testkit.Must(t, data.Local.Add(counts))
	for index := range units {
		data.Units = append(data.Units, model.Unit{Index: index, Label: strconv.Itoa(index)})
	}
	o := &outcome{view: view.New(data), reasons: map[string]string{}}
	o.view.Details = make([]spike.Unit, units)
	for index, unit := range data.Units {
		o.view.Details[index].Label = unit.Label
	}
	for index, channel := range channels {
		o.view.Details[index].Channel = channel
	}
	var err error
	o.Results, err = discover.Run(t.Context(), o.view)
	testkit.Must(t, err)
	testkit.Must(t, o.Tables(o.view, func(int64, int64) {}).Deliver(t.Context(), o))
	return o
}

func background(hz float64) *synth.Recording {
	r := synth.New(1, seconds)
	r.Background(units, hz, nil)
	return r
}

func onGrid(r *synth.Recording, step float64) {
	for s, fired := range r.Spikes {
		r.Spikes[s].Time = math.Floor(fired.Time/step)*step + 1e-9
	}
}

func TestWhatIsSuspectAndWhy(t *testing.T) {
	together := func(jitter float64) func(*synth.Recording) {
		return func(r *synth.Recording) { r.Together(0.5, jitter, 0, 1, 2) }
	}
	gridded := func(step float64) func(*synth.Recording) {
		return func(r *synth.Recording) {
			r.Together(0.5, 0, 0, 1, 2)
			onGrid(r, step)
		}
	}
	cases := map[string]struct {
		add      func(*synth.Recording)
		channels []string
		// The reasons of the pair 0, 1 and of the triplet 0, 1, 2 hold these words, or are absent.
		pair, triplet string
	}{
		"jitter of 2 ms":                {add: together(0.002)},
		"jitter of 0.5 ms":              {add: together(0.0005)},
		"jitter on neighbouring sites":  {add: together(0.002), channels: []string{"1", "2", "3"}},
		"the frames of a camera":        {add: gridded(1.0 / 30)},
		"a simulator's grid of 1 ms":    {add: gridded(0.001)},
		"a simulator's grid of 0.2 ms":  {add: gridded(0.0002)},
		"an artefact sampled at 10 kHz": {add: gridded(0.0001), pair: "within 0.1 ms", triplet: "within 0.1 ms"},
		"jitter sampled at 8 kHz": {add: func(r *synth.Recording) {
			r.Together(0.5, 0.0005, 0, 1, 2)
			onGrid(r, 0.000125)
		}},
		"an artefact sampled at 20 kHz": {add: gridded(0.00005), pair: "within 0.1 ms", triplet: "within 0.1 ms"},
		"an artefact among an assembly's events": {
			add: func(r *synth.Recording) {
				r.Together(0.5, 0.002, 0, 1, 2)
				r.Together(0.15, 0.00002, 0, 1, 2)
			},
			pair: "within 0.1 ms", triplet: "within 0.1 ms",
		},
		"copies of a cell that fires with another": {
			add: func(r *synth.Recording) {
				for at := range r.Events(2) {
					r.Fire(0, at)
					r.Fire(1, at+0.0003)
					r.Fire(2, at+0.003*r.NormFloat64())
				}
			},
			channels: []string{"7", "8"},
			pair:     "within 0.5 ms, on neighbouring channels", triplet: "units 0 and 1 share",
		},
		"copies among many chance coincidences": {
			add: func(r *synth.Recording) {
				r.Background(2, 30, nil)
				for at := range r.Events(2) {
					r.Fire(0, at)
					r.Fire(1, at)
					r.Fire(2, at+0.003*r.NormFloat64())
				}
			},
			pair: "within 0.1 ms", triplet: "units 0 and 1 share",
		},
		"one short stretch": {
			add: func(r *synth.Recording) {
				for range 300 {
					at := 200 + 15*r.Float64()
					for unit := range 3 {
						r.Fire(unit, at+0.002*r.NormFloat64())
					}
				}
			},
			pair: "one twentieth", triplet: "one twentieth",
		},
		"one channel": {add: together(0.002), channels: []string{"A", "A", "B"}, pair: "the same channel"},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			r := background(3)
			c.add(r)
			reasons := test(t, r, c.channels...).reasons
			for set, want := range map[string]string{"0 1": c.pair, "0 1 2": c.triplet} {
				got, found := reasons[set]
				if !found || !strings.Contains(got, want) || want == "" && got != "" {
					t.Errorf("%s: found is %v and the reason %q, want %q", set, found, got, want)
				}
			}
		})
	}
}

func TestSuspectsComeLastAndAreNotCountedAsSpecific(t *testing.T) {
	r := background(3)
	r.Together(2, 0, 0, 1, 2, 3)
	r.Together(0.2, 0.002, 5, 6, 7)
	o := test(t, r)
	suspects, _ := o.Triplets.Suspects()
	if len(o.top) != 5 || o.top[0] != "5 6 7" || o.Triplets.Specific() != 1 || suspects != 4 {
		t.Errorf("the top is %q, with %d specific and %d suspect", o.top, o.Triplets.Specific(), suspects)
	}
	data := o.Inform(o.view)
	sound := slices.DeleteFunc(slices.Clone(data.Triplets), func(d family.Discovery) bool { return d.Suspect })
	if len(data.Triplets) != 5 || len(sound) != 1 || sound[0].Units != [3]int{5, 6, 7} {
		t.Errorf("the families are given %+v", data.Triplets)
	}

	all := o.view.Units
	reasons, err := data.Suspect(t.Context(), [][]model.Unit{all[:4], all[:2], all[5:8], all[1:8], all[:1]})
	testkit.Must(t, err)
	if reasons[0] == nil || reasons[1] == nil || reasons[2] != nil || reasons[3] != nil || reasons[4] != nil {
		t.Fatalf("the reasons of the sets are %v", reasons)
	}
	testkit.Mentions(t, *reasons[0], "in its triplet (0, 1, 2)", "within 0.1 ms")
}

func TestNothingCountsAsExaminedOnACoarseClock(t *testing.T) {
	for step, want := range map[float64]bool{0.0001: true, 0.001: false} {
		r := background(3)
		r.Together(0.5, 0.002, 0, 1, 2)
		onGrid(r, step)
		if o := test(t, r); o.Examined() != want || o.Triplets.Significant == 0 {
			t.Errorf("on a grid of %v s, Examined is %v with %d triplets", step, o.Examined(), o.Triplets.Significant)
		}
	}
}
