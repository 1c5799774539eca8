package folds

import (
	"math"
	"reflect"
	"testing"
	"time"

	"kappa/cumulant"
	"kappa/internal/synth"
	"kappa/internal/testkit"
)

func TestTheBinnerGivesEachSpikeToItsPart(t *testing.T) {
	const parts, partBins = 6, 100
	r := synth.New(1, 12)
	silentFrom2To8 := func(t float64) float64 { return min(math.Floor(math.Abs(t-5)/3), 1) }
	r.Background(MaxUnits, 20, silentFrom2To8)
	var want, got cumulant.Counts = r.Counts(20 * time.Millisecond), cumulant.Counts{}
	b := &binner{partBins: partBins, take: func(part int, c cumulant.Counts) error {
		start := int64(part) * partBins
		c.From, c.To = c.From+start, c.To+start
		for e := range c.Bin {
			c.Bin[e] += start
		}
		return got.Append(c)
	}}
	for e, unit := range want.Unit {
		for range want.Count[e] {
			testkit.Must(t, b.add(want.Bin[e], int(unit)))
		}
	}
	testkit.Must(t, b.closeBefore(parts*partBins))
	if !reflect.DeepEqual(got, want) {
		t.Errorf("it gives %d counts in %d bins, want %d in %d", len(got.Bin), got.To, len(want.Bin), want.To)
	}
}
