package memory

import (
	"math/rand/v2"
	"testing"
)

func randomSession(random *rand.Rand) Session {
	coin := func() bool { return random.IntN(2) == 0 }
	return Session{
		Budget:   1 << (20 + random.IntN(16)),
		Segments: 1 + random.IntN(1<<random.IntN(9)), Widths: 1 + random.IntN(4), Kinds: 1 + random.IntN(3),
		MaxLag: 110 * random.IntN(2), MaxLagUnits: 1024, DensityLags: 50 * random.IntN(2),
		ThirdOrder: coin(), Fits: coin(), Snapshots: coin(), MoreUnits: coin(),
	}
}

func TestNoByteIsGivenOutTwice(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		s, units := randomSession(random), 1+random.IntN(1<<random.IntN(12))
		limits := s.Plan(units)
		// Sessions whose pairs take most of the budget are left with the least that each other part needs.
		if units > limits.PairUnits || s.pairs(limits.PairUnits) > s.Budget/copyShare {
			continue
		}
		units = limits.PairUnits
		total := s.Sums(limits, units) + s.densities(min(units, limits.DensityUnits))
		if s.Snapshots {
			total += s.Sums(s.Copy(limits, units, true), units) + s.Sums(s.Copy(limits, units, false), units)
		}
		if s.Fits {
			work, atOnce := WorkIn(s.Spare(limits, units, s.Snapshots))
			total += int64(atOnce) * (work.SlowRates() + work.Markings() + work.Latent() + work.Halves())
		}
		if total > s.Budget {
			t.Fatalf("%+v gives out %d bytes with %+v", s, total, limits)
		}
	}
}

func TestConditionsCountAgainstTheBudgetWhateverTheUnits(t *testing.T) {
	s := Session{Budget: 16 << 20, Segments: 257, Widths: 16, Kinds: 2}
	if limits := s.Plan(2); limits.PairUnits != 0 {
		t.Errorf("%d units are admitted, though the conditions alone take %d MiB", limits.PairUnits, s.pairs(0)>>20)
	}
}

func TestABudgetIsLoweredToWhatTheMachineHas(t *testing.T) {
	const gib = 1 << 30
	for machine, want := range map[int64]int64{0: 4 * gib, 64 * gib: 4 * gib, 2 * gib: 3 * gib / 2, gib / 2: gib / 4} {
		if got := Within(machine, 4*gib, 0); got != want {
			t.Errorf("a machine of %d MiB gives %d MiB, want %d", machine>>20, got>>20, want>>20)
		}
	}
}
