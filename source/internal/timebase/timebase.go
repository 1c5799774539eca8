// Package timebase converts the times found in files to integer nanoseconds:
// sample numbers by exact floor division, decimal text exactly, and floats by
// rounding to the nearest nanosecond.
package timebase

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/big"
	"math/bits"
	"strconv"

	"kappa/internal/vocabulary"
	"kappa/spike"
)

// Each error completes a sentence that starts with the offending time.
var (
	errNotNumber  = errors.New("is not a number; write times like 12.345, with a decimal point and no unit")
	errNotFinite  = errors.New("is not finite; remove such spikes")
	errRange      = errors.New("lies beyond the limit of 126 years; check --time-unit")
	errFractional = errors.New("is not a whole sample number; give the real unit with --time-unit")
)

// Samples is the name of the time unit that needs a sample rate.
const Samples = vocabulary.Samples

// The sample rates that are accepted, in hertz.
const minRate, maxRate = 1e-3, 1e9

var decimalUnits = map[string]Clock{
	"s":  {name: "seconds", digits: 9, whole: 1e9},
	"ms": {name: "milliseconds", digits: 6, whole: 1e6},
	"us": {name: "microseconds", digits: 3, whole: 1e3},
	"ns": {name: "nanoseconds", digits: 0, whole: 1},
}

// Clock converts from one time unit.
type Clock struct {
	name string
	// One unit is whole + remainder/divisor nanoseconds. Only a sample clock has
	// a divisor; for the others, whole is 10^digits.
	whole, remainder, divisor uint64
	digits                    int
	// fractions lets FromFloat take a time between two samples.
	fractions bool
}

// New returns the clock for "s", "ms", "us", "ns" or [Samples]. A rate counts as
// the decimal number that it prints as, so 30000.1 is exact.
func New(unit string, rate float64) (Clock, error) {
	if clock, ok := decimalUnits[unit]; ok {
		return clock, nil
	}
	if unit != Samples {
		return Clock{}, fmt.Errorf("unknown time unit %q; use s, ms, us, ns or samples", unit)
	}
	if !(minRate <= rate && rate <= maxRate) {
		return Clock{}, fmt.Errorf("a sample rate of %v Hz is outside the range %v to %v; give it in hertz, "+
			"such as 30000", rate, minRate, maxRate)
	}
	text := strconv.FormatFloat(rate, 'f', -1, 64)
	exact, _ := new(big.Rat).SetString(text)
	period := exact.Quo(big.NewRat(1e9, 1), exact)
	whole, remainder := new(big.Int).QuoRem(period.Num(), period.Denom(), new(big.Int))
	return Clock{
		name:      "samples at " + text + " Hz",
		whole:     whole.Uint64(),
		remainder: remainder.Uint64(),
		divisor:   period.Denom().Uint64(),
	}, nil
}

// WithFractions returns a clock that takes floats between two samples, as times from another clock are.
func (c Clock) WithFractions() Clock {
	c.fractions = true
	return c
}

// String names the unit, as in "milliseconds".
func (c Clock) String() string { return c.name }

// FromInt converts a whole number of units, rounding down.
func (c Clock) FromInt(ticks int64) (spike.Time, error) {
	magnitude := uint64(max(ticks, -ticks))
	overflow, ns := bits.Mul64(magnitude, c.whole)
	if overflow != 0 || ns > uint64(spike.MaxTime) {
		return 0, errRange
	}
	if c.remainder != 0 {
		high, low := bits.Mul64(magnitude, c.remainder)
		extra, rest := bits.Div64(high, low, c.divisor)
		ns += extra
		if ticks < 0 && rest != 0 {
			ns++
		}
	}
	if ticks < 0 {
		return checked(-int64(ns))
	}
	return checked(int64(ns))
}

// FromInts converts as many little-endian 64-bit integers as dst has room for, just as FromInt would. It stops
// before one that is negative or very large, and returns how many it has converted.
func (c Clock) FromInts(dst []spike.Time, raw []byte) int {
	limit := min(uint64(spike.MaxTime)/(c.whole+1), math.MaxUint64/max(c.remainder, 1))
	divisor := max(c.divisor, 1)
	reciprocal := math.MaxUint64 / divisor
	for i := range dst {
		ticks := binary.LittleEndian.Uint64(raw[8*i:])
		if ticks > limit {
			return i
		}
		// The product with the reciprocal is the quotient, or one less.
		dividend := ticks * c.remainder
		quotient, _ := bits.Mul64(dividend, reciprocal)
		_, exact := bits.Sub64(dividend-quotient*divisor, divisor, 0)
		dst[i] = spike.Time(ticks*c.whole + quotient + 1 - exact)
	}
	return len(dst)
}

// FromFloat converts a float, rounding to the nearest nanosecond.
func (c Clock) FromFloat(value float64) (spike.Time, error) {
	// Scaling the parts apart keeps the precision of large times.
	whole, fraction := math.Modf(value)
	switch {
	case math.IsNaN(value) || math.IsInf(value, 0):
		return 0, errNotFinite
	case math.Abs(whole) > float64(spike.MaxTime):
		return 0, errRange
	case c.divisor != 0 && fraction != 0 && !c.fractions:
		return 0, errFractional
	}
	t, err := c.FromInt(int64(whole))
	if err != nil {
		return 0, err
	}
	period := float64(c.whole) + float64(c.remainder)/float64(max(c.divisor, 1))
	return checked(int64(t) + int64(math.Round(fraction*period)))
}

// Parse converts decimal text exactly. Digits below a nanosecond are rounded.
func (c Clock) Parse(text []byte) (spike.Time, error) {
	value, exact, err := Decimal(text, c.digits)
	switch {
	case err != nil:
		return 0, err
	case c.divisor == 0:
		return spike.Time(value), nil
	case !exact:
		return 0, errFractional
	}
	return c.FromInt(value)
}

func checked(ns int64) (spike.Time, error) {
	if !spike.Time(ns).InRange() {
		return 0, errRange
	}
	return spike.Time(ns), nil
}
