package evidence

import (
	"context"
	"math"
	"reflect"
	"slices"
	"strconv"
	"testing"
	"time"

	"kappa/analysis/internal/baseline"
	"kappa/analysis/internal/sets"
	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/synth"
	"kappa/internal/testkit"
	"kappa/model"
	"kappa/schemas"
	"kappa/spike"
)

const (
	fine, bin  = 50 * time.Microsecond, 20 * time.Millisecond
	perBin     = int64(bin / fine)
	fineBins   = 3000 * perBin
	unitCount  = 4
	gapSeconds = 7
)

var whole = schemas.Scope{BinNS: int64(bin), Segment: schemas.SegmentAll}

// recording is one minute that is played twice, in the conditions a and b, with a gap between.
type recording struct {
	counts    cumulant.Counts
	stretches []spike.Stretch
	// bins has each unit's spikes, as numbers of fine bins.
	bins [unitCount][]int64
}

func newRecording() *recording {
	spikes := synth.New(1, 60)
	spikes.Background(unitCount, 8, func(float64) float64 { return 1 })
	spikes.Together(3, 0.001, 0, 1, 2)
	r := &recording{counts: spikes.Counts(fine)}
	r.stretches = []spike.Stretch{{Condition: "a"}, {Start: (60 + gapSeconds) * 1e9, Condition: "b"}}
	for e, unit := range r.counts.Unit {
		for range r.counts.Count[e] {
			r.bins[unit] = append(r.bins[unit], r.counts.Bin[e])
		}
	}
	return r
}

func (r *recording) session(blocks int64) Session {
	session := Session{Settings: schemas.DefaultSettings(), Resolution: fine, Observed: map[time.Duration][]Stretch{}}
	for unit := range unitCount {
		session.Units = append(session.Units, model.Unit{Index: unit, Label: strconv.Itoa(unit)})
	}
	for _, s := range r.stretches {
		span := spike.Interval{Start: s.Start, Stop: s.Start + 60e9}
		session.Observed[bin] = append(session.Observed[bin], Stretch{span, s.Condition})
	}
	session.Replay = func(_ context.Context, _ time.Duration, take func(family.Block) error) error {
		for _, stretch := range r.stretches {
			for b := range blocks {
				part := r.counts.Within(b*fineBins/blocks, (b+1)*fineBins/blocks)
				if err := take(family.Block{Stretch: stretch, Counts: part, Ended: b == blocks-1}); err != nil {
					return err
				}
			}
		}
		return nil
	}
	return session
}

// output keeps the last rows of each table.
type output map[string]any

func (o output) Write(rows schemas.Rows) error {
	o[rows.Table] = rows.Rows
	return nil
}

func rowsOf[R schemas.Row](o output) []R {
	var row R
	rows, _ := o[row.Table()].([]R)
	return rows
}

// gather has the triplet (0, 1, 2) as its set 0, and an assembly with events at 10 s and 70 s as its set 1.
func (r *recording) gather(t *testing.T, blocks int64) output {
	out := output{}
	session := r.session(blocks)
	units := session.Units
	assembly := family.Finding{
		Kind: schemas.KindAssembly, Units: []model.Unit{units[3], units[2], units[1]}, Span: 20 * time.Millisecond,
		Events: func(yield func(spike.Time, string) bool) { _ = yield(10e9, "a") && yield(70e9, "b") },
	}
	c := NewChooser(session)
	c.Offer(Found{Scope: whole, Triplets: []sets.Set{units[:3]}, Modelled: []family.Finding{assembly}})
	testkit.Must(t, c.WriteTables(t.Context(), out))
	return out
}

func TestTheEvidenceDoesNotDependOnTheBlocks(t *testing.T) {
	r := newRecording()
	if !reflect.DeepEqual(r.gather(t, 1), r.gather(t, 997)) {
		t.Error("the tables differ between 1 block and 997")
	}
}

func TestCorrelogramsAgreeWithAllPairsOfSpikes(t *testing.T) {
	r := newRecording()
	lags := map[[2]string][]int64{}
	var count, expected float64
	for _, row := range testkit.NotEmpty(t, rowsOf[schemas.EvidenceCorrelogram](r.gather(t, 7))) {
		pair := [2]string{row.UnitI, row.UnitJ}
		if lags[pair] == nil {
			lags[pair] = r.shortLags(int(row.UnitI[0]-'0'), int(row.UnitJ[0]-'0'))
		}
		var want float64
		for _, lag := range lags[pair] {
			switch distance := 2 * max(lag-row.LagNS, row.LagNS-lag); {
			case distance < row.WidthNS:
				want += 2 // once in each stretch
			case distance == row.WidthNS:
				want++
			}
		}
		if row.Count != want {
			t.Fatalf("%+v: want a count of %g", row, want)
		}
		if row.UnitI == "3" && row.WidthNS == 1e6 {
			count += row.Count
			expected += row.Expected
		}
	}
	// Unit 3 is independent of the others. Each coincidence is there twice, which doubles the variance.
	if math.Abs(count-expected) > 4*math.Sqrt(2*expected) || expected == 0 {
		t.Errorf("independent units have %g coincidences, and %g are expected", count, expected)
	}
}

func (r *recording) shortLags(i, j int) (lags []int64) {
	for _, first := range r.bins[i] {
		for _, second := range r.bins[j] {
			if lag := (second - first) * int64(fine); max(lag, -lag) < 60e6 {
				lags = append(lags, lag)
			}
		}
	}
	return lags
}

func TestTheCourseAgreesWithTheBinnedCounts(t *testing.T) {
	const window = 20
	r := newRecording()
	var events int64
	var expected float64
	for start := int64(0); start < fineBins/perBin; start += window {
		var active [3]float64
		for b := start; b < start+window; b++ {
			members := 0
			for unit := range active {
				if slices.ContainsFunc(r.bins[unit], func(at int64) bool { return at/perBin == b }) {
					active[unit]++
					members++
				}
			}
			events += int64(members / 3)
		}
		expected += active[0] * active[1] * active[2] / window / window
	}

	sums := map[string]*schemas.EvidenceCourse{"": {Expected: new(0.0)}}
	for _, row := range rowsOf[schemas.EvidenceCourse](r.gather(t, 7)) {
		switch {
		case row.Set != 0:
		case row.Condition != nil:
			sums[*row.Condition] = &row
		default:
			sums[""].Events += row.Events
			sums[""].DurationS += row.DurationS
			*sums[""].Expected += *row.Expected
		}
	}
	for condition, times := range map[string]float64{"": 2, "a": 1, "b": 1} {
		got := sums[condition]
		off := math.Abs(*got.Expected-times*expected) + math.Abs(got.DurationS-times*60)
		if got.Events != int64(times)*events || off > 1e-9 {
			t.Errorf("%q has %d events, %g expected, in %g s; want %g times %d, %g and 60",
				condition, got.Events, *got.Expected, got.DurationS, times, events, expected)
		}
	}
}

func TestRastersHoldEverySpikeNearTheirEvents(t *testing.T) {
	r := newRecording()
	out := r.gather(t, 7)
	got := map[schemas.EvidenceSpike]bool{}
	events := map[int64][]int64{}
	for _, row := range rowsOf[schemas.EvidenceSpike](out) {
		got[row] = true
		events[row.Set] = slices.Compact(append(events[row.Set], row.EventNS))
	}
	if n := len(events[0]); n < mostEvents/2 || n > mostEvents || events[0][n-1] < 110e9 {
		t.Errorf("the triplet's events are no even sample: %v", events[0])
	}
	want := map[schemas.EvidenceSpike]bool{}
	events[1] = []int64{10e9, 70e9}
	for _, member := range rowsOf[schemas.EvidenceSet](out) {
		for _, stretch := range r.stretches {
			for _, at := range r.bins[member.Unit[0]-'0'] {
				for _, event := range events[member.Set] {
					if lag := int64(stretch.Start) + at*int64(fine) - event; max(lag, -lag) <= member.ReachNS {
						near := schemas.EvidenceSpike{Set: member.Set, EventNS: event, Unit: member.Unit, LagNS: lag}
						want[near] = true
					}
				}
			}
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the rasters have %d spikes, which are not the %d near their events", len(got), len(want))
	}
}

func TestTheStrongestPairsAreChosenAndBounded(t *testing.T) {
	c := NewChooser(newRecording().session(1))
	flat, _ := baseline.Of(&family.Data{Plain: cumulant.NewSums(0)})
	for condition := range 256 {
		scope := whole
		if condition > 0 {
			scope.Segment = strconv.Itoa(condition)
		}
		var found sets.Findings
		for p := range 100 {
			other := model.Unit{Index: 1 + 100*condition + p, Label: strconv.Itoa(100*condition + p)}
			found.Ranked = append(found.Ranked, sets.Finding{Set: sets.Set{{Label: "-"}, other}, Q: 1 / float64(p+1)})
		}
		c.Offer(Found{Scope: scope, Pairs: LeadingPairs(&found, flat)})
	}
	first, second := c.sets[0].units[1].Label, c.sets[firstPairs].units[1].Label
	if len(c.sets) != mostSets-keptForWidths || first != "99" || second != "199" {
		t.Errorf("%d sets were chosen, led by %s and %s", len(c.sets), first, second)
	}
}

func TestWithoutADiscoveryThereIsNoPass(t *testing.T) {
	session := newRecording().session(1)
	session.Replay = func(context.Context, time.Duration, func(family.Block) error) error {
		t.Error("the counts were replayed")
		return nil
	}
	c := NewChooser(session)
	c.Offer(Found{Scope: whole})
	testkit.Must(t, c.WriteTables(t.Context(), output{}))
}
