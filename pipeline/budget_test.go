package pipeline

import "testing"

func TestTheDefaultBudgetOfAServiceFitsTheMachine(t *testing.T) {
	const gib = 1 << 30
	for _, c := range []struct{ machine, want float64 }{
		{0, 4.5}, // unknown
		{0.5, 1},
		{2, 2},
		{5, 4.5},
		{16, 12},
	} {
		if got := float64(defaultTotalMemory(int64(c.machine*gib))) / gib; got != c.want {
			t.Errorf("a machine with %v GiB gives %v GiB, want %v", c.machine, got, c.want)
		}
	}
}
