package timebase

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"kappa/internal/testkit"
	"kappa/spike"
)

func clock(t testing.TB, unit string, rate float64) Clock {
	t.Helper()
	c, err := New(unit, rate)
	testkit.Must(t, err)
	return c
}

func TestParse(t *testing.T) {
	for _, c := range []struct {
		text, unit string
		want       spike.Time
		err        error
	}{
		{"0.043", "s", 43e6, nil},
		{"0.29999999999999999", "s", 3e8, nil},
		{"1700000000.123456789", "s", 1700000000123456789, nil},
		{"-1.5e-3", "s", -15e5, nil},
		{"+.5", "ms", 5e5, nil},
		{"7.", "us", 7000, nil},
		{"4e-10", "s", 0, nil},
		{"5e-11", "s", 0, nil},
		{"0e999", "s", 0, nil},
		{"1290", Samples, 43e6, nil},
		{"1.289000e+03", Samples, 42966666, nil},
		{"-1", Samples, -33334, nil},
		{"1289.5", Samples, 0, errFractional},
		{"4000000000.000000001", "s", 0, errRange},
		{"1e999", "s", 0, errRange},
		{"18446744073709551606", Samples, 0, errRange},
		{"", "s", 0, errNotNumber},
		{".", "s", 0, errNotNumber},
		{"1,5", "s", 0, errNotNumber},
		{"1.2.3", "s", 0, errNotNumber},
		{"1e", "s", 0, errNotNumber},
		{"NaN", "s", 0, errNotNumber},
	} {
		if got, err := clock(t, c.unit, 30000).Parse([]byte(c.text)); got != c.want || !errors.Is(err, c.err) {
			t.Errorf("%q %s = %d, %v; want %d, %v", c.text, c.unit, got, err, c.want, c.err)
		}
	}
}

func TestFromFloat(t *testing.T) {
	for _, c := range []struct {
		value float64
		want  spike.Time
		err   error
	}{
		{1290.0 / 30000, 43e6, nil},
		{-0.3, -3e8, nil},
		{1700000000.25, 1700000000250000000, nil},
		{math.NaN(), 0, errNotFinite},
		{1e300, 0, errRange},
	} {
		if got, err := clock(t, "s", 0).FromFloat(c.value); got != c.want || !errors.Is(err, c.err) {
			t.Errorf("%v = %d, %v; want %d, %v", c.value, got, err, c.want, c.err)
		}
	}
}

func TestSamplesConvertByExactFloorDivision(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, rate := range []float64{30000, 24414.0625, 30000.12, 29999.987654321098, 29.97, 1e9} {
		c := clock(t, Samples, rate)
		exact, _ := new(big.Rat).SetString(fmt.Sprint(rate))
		for range 2000 {
			sample := rng.Int64N(2e11) - 1e11
			ns := new(big.Rat).Quo(new(big.Rat).Mul(big.NewRat(sample, 1), big.NewRat(1e9, 1)), exact)
			want := new(big.Int).Div(ns.Num(), ns.Denom()).Int64()
			if got, err := c.FromInt(sample); int64(got) != want || err != nil {
				t.Fatalf("sample %d at %v Hz = %d, %v; want %d", sample, rate, got, err, want)
			}
		}
		if _, err := c.FromInt(math.MinInt64); !errors.Is(err, errRange) {
			t.Errorf("the least int64 at %v Hz gives %v", rate, err)
		}
	}
}

func FuzzDecimal(f *testing.F) {
	for _, seed := range []string{"0.5", "-12.345e2", "3999999999.9999999995", "000.000000000499"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, exact, err := Decimal([]byte(text), 9)
		if err != nil {
			return
		}
		want, ok := new(big.Rat).SetString(text)
		if !ok {
			t.Fatalf("%q was accepted", text)
		}
		off := want.Sub(want.Mul(want, big.NewRat(1e9, 1)), big.NewRat(got, 1))
		if off.Abs(off).Cmp(big.NewRat(1, 2)) > 0 || exact != (off.Sign() == 0) {
			t.Fatalf("%q = %d (exact %v), off by %v", text, got, exact, off)
		}
	})
}
