package cumulant

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"kappa/cumulant/internal/gram"
	"kappa/internal/testkit"
)

// crowded has counts up to `largest`, and `largest` itself for the given share of them.
func crowded(random *rand.Rand, units, bins int, density float64, largest uint32, atEdge float64) Counts {
	c := Counts{To: int64(bins)}
	for bin := range c.To {
		for unit := range uint32(units) {
			if count := 1 + random.Uint32N(min(largest, 4)); random.Float64() < density {
				if random.Float64() < atEdge {
					count = largest
				}
				c.Bin = append(c.Bin, bin)
				c.Unit = append(c.Unit, unit)
				c.Count = append(c.Count, count)
			}
		}
	}
	return c
}

func withKernel(t testing.TB, kernel *gram.Kernel) {
	usual := denseKernel
	denseKernel = kernel
	t.Cleanup(func() { denseKernel = usual })
}

// Where there is no dense kernel, this compares the sparse one with plain loops alone.
func TestEveryKernelGivesTheSameSums(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, c := range []Counts{
		crowded(random, 17, 203, 0.9, 3, 0),
		crowded(random, 63, 385, 0.8, 15, 0.1),
		crowded(random, 64, 384, 0.7, 16, 0.1),
		crowded(random, 65, 77, 1, 90, 0.5),
		crowded(random, 131, 150, 0.5, 128, 0.002),
		crowded(random, 70, 99, 0.6, 100_000, 0.001),
		crowded(random, 150, 900, 0.04, 2, 0),
		crowded(random, 20, 9000, 0.3, 9, 0.05), // fills 16 bits many times
		crowded(random, 24, 1100, 1, 127, 1),    // outgrows 32 bits
	} {
		units := c.units()
		sum := func(kernel *gram.Kernel) (*Sums, *LocalSums) {
			withKernel(t, kernel)
			plain := NewSums(units - 1)
			local := NewLocalSums(5, units-1)
			testkit.Must(t, plain.Add(c))
			testkit.Must(t, local.Add(c))
			return plain, local
		}
		plain, local := sum(nil)
		dense := make([][3]int64, c.To)
		for e, unit := range c.Unit {
			if place := slices.Index([]uint32{0, 9, uint32(units - 2)}, unit); place >= 0 {
				dense[c.Bin[e]][place] = int64(c.Count[e])
			}
		}
		want, _ := plain.TripletSum(0, 9, units-2)
		for _, x := range dense {
			want -= x[0] * x[1] * x[2]
		}
		if want != 0 {
			t.Errorf("%d units: the sparse kernel is off by %d", units, want)
		}
		for _, kernel := range gram.Kernels() {
			for _, route := range []route{bySparseKernel, byDenseKernel, byRows} {
				withRoute(t, route)
				if p, l := sum(&kernel); !reflect.DeepEqual(p, plain) || !reflect.DeepEqual(l, local) {
					t.Errorf("%s differs on route %d for %d units in %d bins", kernel.Name, route, units, c.To)
				}
			}
		}
	}
}

// withRoute takes a route wherever it is open, whatever its cost.
func withRoute(t testing.TB, wanted route) {
	chooseRoute = func(w *windowed, units int) route {
		if w.totals.bytes == nil || wanted == byRows && math.IsInf(w.costOfRows(units), 1) {
			return bySparseKernel
		}
		return wanted
	}
	t.Cleanup(func() { chooseRoute = (*windowed).cheapestRoute })
}

func TestKernelsThatShareTheirProductsGiveEachItsOwnSums(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, c := range []Counts{
		crowded(random, 90, 6000, 0.05, 2, 0),
		crowded(random, 12, 30_000, 0.1, 4, 0),    // fills the packed cells many times
		crowded(random, 40, 3000, 0.08, 50, 0.01), // has products too large for them
		crowded(random, 70, 700, 0.7, 3, 0),       // is dense
		crowded(random, 9, 500, 0.3, 3e6, 0.002),  // outgrows int64
	} {
		units := c.units() - 1
		for _, kernel := range []*gram.Kernel{nil, fastest(gram.Kernels())} {
			withKernel(t, kernel)
			want := together{NewSums(units), NewSums(units), NewLocalSums(7, units)}
			got := together{NewSums(units), NewSums(units), NewLocalSums(7, units)}
			for range 3 {
				testkit.Must(t, AddTogether(got.plain, got.binary, got.local, func(yield func(Counts, bool) bool) {
					for from := int64(0); from < c.To; {
						part := c.Within(from, from+random.Int64N(c.To))
						ended := part.To == c.To
						testkit.Must(t, cmp.Or(want.plain.Add(part), want.binary.Add(part.Binary())))
						testkit.Must(t, want.local.Add(part))
						if ended {
							want.local.Break()
						}
						yield(part, ended)
						from = part.To
					}
				}))
			}
			eachTriplet(units, func(i, j, k int) {
				estimates := func(s together) string {
					return fmt.Sprint(s.plain.K3(i, j, k), s.binary.K3(i, j, k), s.local.K3(i, j, k), s.local.K2(i, j))
				}
				if (i+j+k)%11 == 0 && estimates(got) != estimates(want) {
					t.Fatalf("(%d, %d, %d) of %d units has %s, want %s",
						i, j, k, units, estimates(got), estimates(want))
				}
			})
		}
	}
}

func TestTheKernelOfLagsEqualsPlainLoops(t *testing.T) {
	const maxLag = 1900 // so that 70 units make three groups
	random := rand.New(rand.NewPCG(3, 3))
	for _, c := range []Counts{
		crowded(random, 70, 2000, 0.02, 2, 0),
		crowded(random, 2, 3000, 0.9, 400, 0.001), // fills the tally many times
		crowded(random, 5, 1500, 0.1, 1000, 0.5),
	} {
		lags := NewLags(maxLag, c.units())
		testkit.Must(t, cmp.Or(lags.Add(c.Within(0, 50)), lags.Add(c.Within(50, c.To))))
		for e, later := range c.Unit {
			for f, earlier := range c.Unit {
				if lag := c.Bin[e] - c.Bin[f]; 0 <= lag && lag <= maxLag {
					lags.sums[later][int64(earlier)*(maxLag+1)+lag] -= int64(c.Count[e]) * int64(c.Count[f])
				}
			}
		}
		if left := slices.Concat(lags.sums...); slices.Min(left) != 0 || slices.Max(left) != 0 {
			t.Errorf("%d units are off by %d to %d", c.units(), slices.Min(left), slices.Max(left))
		}
	}
}

func BenchmarkDenseThirdOrder(b *testing.B) {
	c := crowded(rand.New(rand.NewPCG(1, 1)), 600, 4000, 0.54, 3, 0)
	for _, kernel := range gram.Kernels() {
		b.Run(fmt.Sprint(kernel.Name), func(b *testing.B) {
			withKernel(b, &kernel)
			sums := NewSums(600)
			for b.Loop() {
				testkit.Must(b, sums.Add(c))
			}
			b.ReportMetric(600*600*600/6*4000*0.54/float64(b.Elapsed().Nanoseconds())*float64(b.N), "products/ns")
		})
	}
}

// probeLike has 400 units at a mean of 6 Hz, the most active first, in bins of 1 ms.
func probeLike(bins int64) Counts {
	random := rand.New(rand.NewPCG(1, 1))
	rates := make([]float64, 400)
	for unit := range rates {
		rates[unit] = 6 * math.Exp(distuv.UnitNormal.Quantile(1-(float64(unit)+0.5)/400)-0.5)
	}
	c := Counts{To: bins}
	for bin := range bins {
		for unit, rate := range rates {
			if random.Float64() < rate/1000 {
				c.extend(Counts{bins, bins, []int64{bin}, []uint32{uint32(unit)}, []uint32{1}})
			}
		}
	}
	return c
}

func BenchmarkLags(b *testing.B) {
	c, lags := probeLike(400_000), NewLags(110, 400)
	for b.Loop() {
		testkit.Must(b, lags.Add(c))
		lags.Break()
	}
}
