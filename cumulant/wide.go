package cumulant

import (
	"math"
	"math/big"
	"math/bits"
)

// overloaded is where the saturating operations stop.
const overloaded = math.MaxInt64

// saturatingAdd and saturatingMul take non-negative operands.
func saturatingAdd(a, b int64) int64 {
	return int64(min(uint64(a)+uint64(b), overloaded))
}

func saturatingMul(a, b int64) int64 {
	high, low := bits.Mul64(uint64(a), uint64(b))
	if high != 0 {
		return overloaded
	}
	return int64(min(low, overloaded))
}

// int128 is a two's complement integer. It forms the numerators of k-statistics
// without allocating; callers make sure that the final value fits.
type int128 struct{ high, low uint64 }

// product and times take non-negative operands.
func product(a, b int64) int128 {
	high, low := bits.Mul64(uint64(a), uint64(b))
	return int128{high, low}
}

func (x int128) times(a int64) int128 {
	high, low := bits.Mul64(x.low, uint64(a))
	return int128{high + x.high*uint64(a), low}
}

func (x int128) plus(y int128) int128 {
	low, carry := bits.Add64(x.low, y.low, 0)
	return int128{x.high + y.high + carry, low}
}

func (x int128) minus(y int128) int128 {
	low, borrow := bits.Sub64(x.low, y.low, 0)
	return int128{x.high - y.high - borrow, low}
}

// float rounds x to the nearest float64, as [bigFloat] would.
func (x int128) float() float64 {
	if int64(x.high) < 0 {
		return -int128{}.minus(x).float()
	}
	if x.high == 0 {
		return float64(x.low)
	}
	shift := bits.Len64(x.high)
	top := x.high<<(64-shift) | x.low>>shift
	if x.low<<(64-shift) != 0 {
		top |= 1 // the dropped bits must still break ties
	}
	return math.Ldexp(float64(top), shift)
}

func bigFloat(x *big.Int) float64 {
	f, _ := new(big.Float).SetInt(x).Float64()
	return f
}

// term returns the product of x and the factors.
func term(x *big.Int, factors ...int64) *big.Int {
	result := new(big.Int).Set(x)
	for _, factor := range factors {
		result.Mul(result, big.NewInt(factor))
	}
	return result
}

func bigSum(terms ...*big.Int) *big.Int {
	total := new(big.Int)
	for _, t := range terms {
		total.Add(total, t)
	}
	return total
}

func bigProduct(factors ...*big.Int) *big.Int {
	total := big.NewInt(1)
	for _, factor := range factors {
		total.Mul(total, factor)
	}
	return total
}

// fallingFactorial returns n (n-1) ... (n-order+1).
func fallingFactorial(n int64, order int) *big.Int {
	return new(big.Int).MulRange(n-int64(order)+1, n)
}

// ratFloat returns the float nearest to x, or NaN if x is nil.
func ratFloat(x *big.Rat) float64 {
	if x == nil {
		return math.NaN()
	}
	f, _ := x.Float64()
	return f
}
