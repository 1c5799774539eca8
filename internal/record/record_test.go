package record

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"kappa/internal/synth"
	"kappa/internal/testkit"
	"kappa/spike"
)

const width = 2 * time.Millisecond

// logged returns counts, and a log that was given them in blocks of random lengths.
func logged(t *testing.T, units int, seconds float64) (Counts, *Log) {
	r := synth.New(1, seconds)
	r.Background(units, 10, nil)
	all := r.Counts(width)
	all.Count[7] = math.MaxUint32
	log := &Log{}
	t.Cleanup(log.Close)
	random := rand.New(rand.NewPCG(1, 1))
	for rest := all; rest.From < rest.To; {
		var block Counts
		block, rest = splitAt(rest, min(rest.From+random.Int64N(1<<random.IntN(17)), rest.To))
		testkit.Must(t, log.Add(block))
	}
	return all, log
}

// entry is a count, with its bin numbered from the start of its stretch.
type entry struct {
	stretch, bin int64
	unit, count  uint32
}

func selected(t *testing.T, r Record, chosen Selection) (entries []entry, bins, ends int64) {
	err := r.Select(context.Background(), width, chosen, func(stretch spike.Stretch, c Counts, ended bool) error {
		for e, bin := range c.Bin {
			entries = append(entries, entry{stretch.From, bin, c.Unit[e], c.Count[e]})
		}
		bins += c.To - c.From
		if ended {
			ends++
		}
		return nil
	})
	testkit.Must(t, err)
	return entries, bins, ends
}

func TestALogOnDiskGivesBackWhatWasAddedBeforeItWasTaken(t *testing.T) {
	all, log := logged(t, 300, 500)
	if log.file == nil {
		t.Fatal("the counts are too few to reach the file")
	}
	r := Record{width: NewTrack(spike.Grid{Stretches: []spike.Stretch{{To: spike.Endless}}}, log)}
	testkit.Must(t, log.Add(Counts{all.To, all.To + 1, []int64{all.To}, []uint32{0}, []uint32{1}}))
	var want []entry
	for e, bin := range all.Bin {
		want = append(want, entry{0, bin, all.Unit[e], all.Count[e]})
	}
	got, bins, ends := selected(t, r, Selection{})
	if !reflect.DeepEqual(got, want) || bins != all.To || ends != 1 {
		t.Errorf("it gives %d counts in %d bins and %d stretches, want %d in %d and 1",
			len(got), bins, ends, len(want), all.To)
	}
}

func TestASelectionEqualsAFilterOfAllCounts(t *testing.T) {
	all, log := logged(t, 40, 200)
	random := rand.New(rand.NewPCG(2, 2))
	conditions := []string{"a", "b", "c", ""}
	var grid spike.Grid
	for from := int64(0); from < all.To; {
		to := min(from+random.Int64N(1<<random.IntN(13)), all.To)
		stretch := spike.Stretch{From: from, To: to, Condition: conditions[random.IntN(4)]}
		stretch.TrialStart = random.IntN(5) > 0
		grid.Stretches = append(grid.Stretches, stretch)
		from = to
	}
	r := Record{width: NewTrack(grid, log)}
	for round := range 60 {
		chosen := Selection{Condition: &conditions[random.IntN(4)], From: random.Int64N(all.To) * random.Int64N(2)}
		inTrial := Span{0, all.To}
		if round%2 == 1 {
			inTrial.From = random.Int64N(20)
			inTrial.To = inTrial.From + random.Int64N(300)
			chosen.InTrial = &inTrial
		}
		var want []entry
		var wantBins, wantEnds int64
		for _, stretch := range grid.Stretches {
			from, to := max(stretch.From+inTrial.From, chosen.From), min(stretch.From+inTrial.To, stretch.To)
			if stretch.Condition != *chosen.Condition || from >= to || chosen.InTrial != nil && !stretch.TrialStart {
				continue
			}
			wantBins += to - from
			wantEnds++
			_, rest := splitAt(all, from)
			own, _ := splitAt(rest, to)
			for e, bin := range own.Bin {
				want = append(want, entry{stretch.From, bin - stretch.From, own.Unit[e], own.Count[e]})
			}
		}
		got, bins, ends := selected(t, r, chosen)
		if !reflect.DeepEqual(got, want) || bins != wantBins || ends != wantEnds {
			t.Fatalf("%q from bin %d gives %d counts in %d bins and %d stretches, want %d in %d and %d",
				*chosen.Condition, chosen.From, len(got), bins, ends, len(want), wantBins, wantEnds)
		}
	}
}
