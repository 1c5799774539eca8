package cumulant

import (
	"errors"
	"math"
	"math/big"
	"math/bits"

	"kappa/internal/split"
)

// Quadruplet accumulates the fourth joint k-statistic of four units, which may
// repeat, over a record whose length is known.
type Quadruplet struct {
	units  [4]int
	window int64

	// blocks holds the sums of the jackknife's blocks, which share `planned` bins evenly.
	planned, bins int64
	blocks        [JackknifeBlocks]subsetSums

	// open holds the sums of the window that `stretchBins` has reached.
	stretchBins, windows int64
	open                 subsetSums
	localNumerator       big.Int
}

// subsetSums holds, for each subset of the four as a bit mask, the sum over bins of
// the product of its counts.
type subsetSums [16]big.Int

// NewQuadruplet returns empty sums for a record of the given number of bins. The window
// is that of [NewLocalSums], and one of under 4 bins leaves out the drift correction.
func NewQuadruplet(units [4]int, bins int64, window int) *Quadruplet {
	return &Quadruplet{units: units, planned: bins, window: int64(window)}
}

// Add appends the bins of c, whatever their numbers.
func (q *Quadruplet) Add(c Counts) error {
	if err := c.validate(); err != nil {
		return err
	}
	if c.To-c.From > q.planned-q.bins {
		return errors.New("cumulant: there are more bins than the quadruplet was made for")
	}
	starts := c.rowStarts()
	next := c.From
	for row := range len(starts) - 1 {
		var counts [4]int64
		for e := starts[row]; e < starts[row+1]; e++ {
			for a, unit := range q.units {
				if int(c.Unit[e]) == unit {
					counts[a] = int64(c.Count[e])
				}
			}
		}
		if bin := c.Bin[starts[row]]; counts != [4]int64{} {
			q.advance(bin - next)
			q.addBin(counts)
			next = bin
		}
	}
	q.advance(c.To - next)
	return nil
}

func (q *Quadruplet) parts() split.Parts { return split.Into(JackknifeBlocks, q.planned) }

func (q *Quadruplet) addBin(counts [4]int64) {
	block := &q.blocks[q.parts().Of(q.bins)]
	var products subsetSums
	products[0].SetInt64(1)
	for subset := 1; subset < len(products); subset++ {
		rest := &products[subset&(subset-1)]
		if count := counts[bits.TrailingZeros(uint(subset))]; count > 0 && rest.Sign() > 0 {
			products[subset].Mul(rest, big.NewInt(count))
			block[subset].Add(&block[subset], &products[subset])
			q.open[subset].Add(&q.open[subset], &products[subset])
		}
	}
}

// advance moves on by some bins, and closes the windows that they complete.
func (q *Quadruplet) advance(bins int64) {
	if q.window >= 4 {
		if closed := (q.stretchBins+bins)/q.window - q.stretchBins/q.window; closed > 0 {
			q.windows += closed
			q.localNumerator.Add(&q.localNumerator, q.open.numerator(q.window))
			q.open = subsetSums{}
		}
	}
	q.bins, q.stretchBins = q.bins+bins, q.stretchBins+bins
}

// Break marks a gap in the recording, which no window crosses.
func (q *Quadruplet) Break() { q.stretchBins, q.open = 0, subsetSums{} }

// numerator is n (n-1) (n-2) (n-3) times the k-statistic of n bins:
//
//	n² (n+1) S_ijkl - n (n+1) S_ijk S_l [4] - n (n-1) S_ij S_kl [3] + 2n S_ij S_k S_l [6] - 6 S_i S_j S_k S_l
func (s *subsetSums) numerator(n int64) *big.Int {
	const all = 15
	total := bigSum(term(&s[all], n, n, n+1), term(bigProduct(&s[1], &s[2], &s[4], &s[8]), -6))
	for subset := 1; subset < all; subset++ {
		rest := all ^ subset
		if s[subset].Sign() == 0 {
			continue
		}
		switch bits.OnesCount(uint(subset)) {
		case 3:
			total.Add(total, term(bigProduct(&s[subset], &s[rest]), -n, n+1))
		case 2:
			total.Add(total, term(bigProduct(&s[subset], &s[rest&-rest], &s[rest&(rest-1)]), 2, n))
			if subset < rest {
				total.Add(total, term(bigProduct(&s[subset], &s[rest]), -n, n-1))
			}
		}
	}
	return total
}

// without returns the k-statistic of all blocks but one, or of all for -1.
func (q *Quadruplet) without(left int, bins int64) float64 {
	if bins < 4 {
		return math.NaN()
	}
	var sums subsetSums
	for b := range q.blocks {
		for subset := range sums {
			if b != left {
				sums[subset].Add(&sums[subset], &q.blocks[b][subset])
			}
		}
	}
	return ratFloat(new(big.Rat).SetFrac(sums.numerator(bins), fallingFactorial(bins, 4)))
}

// K4 returns the unbiased fourth joint cumulant, or NaN with fewer than 4 bins.
func (q *Quadruplet) K4() float64 { return q.without(-1, q.bins) }

// K4Error returns the block-jackknife standard error of K4, which is far too small
// if no bin holds all four units. It is NaN until every bin has been added, and
// with fewer bins than [JackknifeBlocks].
func (q *Quadruplet) K4Error() float64 {
	if q.bins < max(q.planned, JackknifeBlocks) {
		return math.NaN()
	}
	leaveOut := make([]float64, JackknifeBlocks)
	for b := range JackknifeBlocks - 1 {
		leaveOut[b] = q.without(b, q.bins-q.parts().Length)
	}
	leaveOut[JackknifeBlocks-1] = q.without(JackknifeBlocks-1, q.parts().Start(JackknifeBlocks-1))
	return math.Sqrt(JackknifeVariance(leaveOut))
}

// LocalK4 returns the drift-corrected cumulant, or NaN without a whole window.
func (q *Quadruplet) LocalK4() float64 {
	if q.windows == 0 {
		return math.NaN()
	}
	return ratFloat(new(big.Rat).SetFrac(&q.localNumerator, term(fallingFactorial(q.window, 4), q.windows)))
}

// Coincidences returns the sum over bins of the product of the four counts, and whether it fits an int64.
func (q *Quadruplet) Coincidences() (sum int64, fits bool) {
	total := new(big.Int)
	for b := range q.blocks {
		total.Add(total, &q.blocks[b][15])
	}
	return total.Int64(), total.IsInt64()
}
