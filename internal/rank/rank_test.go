package rank

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTheTopEqualsTheStartOfAStableSort(t *testing.T) {
	type item struct{ key, arrival int }
	byKey := func(a, b item) int { return a.key - b.key }
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		size := 1 + random.IntN(8)
		top := NewTop(size, byKey)
		var all []item
		for arrival := range random.IntN(100) {
			all = append(all, item{random.IntN(12), arrival})
			top.Add(all[arrival])
		}
		slices.SortStableFunc(all, byKey)
		if got := top.Sorted(); !slices.Equal(got, First(all, size)) || top.Seen() != len(all) {
			t.Fatalf("the first %d of %d are %v, want %v", size, top.Seen(), got, First(all, size))
		}
	}
}
