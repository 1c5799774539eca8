package cumulant

import (
	"errors"
	"fmt"
	"math/big"
)

// maxWideCells bounds the memory of third-order sums that outgrow int64, which
// takes about two million spikes of one unit in one bin.
const maxWideCells = 1 << 20

var errUnlike = errors.New("cumulant: cannot merge sums that were made with different settings")

// Sums accumulates the raw sums of products of counts, S_i, S_ij and S_ijk,
// and a histogram of each unit's count and of the population count.
type Sums struct {
	tripletUnits int
	shard        Shard
	bins         int64
	spikes       []int64
	// The histograms leave out empty bins.
	units      []Histogram
	population Histogram
	// bursts holds each unit's sum of x (x-1) z, with z the count of all other units.
	bursts []int128

	pairs, triplets planes
	// The loads bound every entry of pairs and triplets.
	pairLoad, tripletLoad int64
	// wide holds the part of a third-order sum that triplets has no room for.
	wide map[tripletCell]*big.Int
}

// NewSums returns empty sums that keep third order for the units below
// tripletUnits, at 8 bytes a triplet, allocated as the units appear.
func NewSums(tripletUnits int) *Sums {
	return &Sums{tripletUnits: tripletUnits, wide: map[tripletCell]*big.Int{}}
}

// Add adds the bins of c. On error the sums are unchanged.
func (s *Sums) Add(c Counts) error {
	if err := c.validate(); err != nil {
		return err
	}
	return together{plain: s}.add(c)
}

// admit makes room for some counts, or refuses before any change. It reports whether their third order fits the
// planes, and adds that itself if not.
func (s *Sums) admit(x *indexed) (narrow bool, err error) {
	tripletLoad := saturatingAdd(s.tripletLoad, x.load(3))
	narrow = tripletLoad < overloaded
	if err := s.reserve(x.units, x.To-x.From, saturatingAdd(s.pairLoad, x.load(2)), narrow); err != nil {
		return false, err
	}
	if narrow {
		s.tripletLoad = tripletLoad
	} else {
		s.addWide(x.Counts, x.starts)
	}
	return narrow, nil
}

// addSingles adds what concerns one unit, or the population count.
func (s *Sums) addSingles(c Counts, starts []int) {
	// Small counts are tallied first, since the histograms and the wide sums are slower.
	const small = 8
	smalls := make([][small]struct{ bins, others int64 }, len(s.units))
	add := func(unit uint32, x, bins, others int64) {
		s.units[unit].Add(uint64(x), bins)
		s.spikes[unit], s.bursts[unit] = s.spikes[unit]+x*bins, s.bursts[unit].plus(product(x*(x-1), others))
	}
	for row := range len(starts) - 1 {
		total := c.total(starts[row], starts[row+1])
		counts := c.Count[starts[row]:starts[row+1]]
		s.population.Add(uint64(total), 1)
		for e, unit := range c.Unit[starts[row]:starts[row+1]] {
			if x := int64(counts[e]); x < small {
				smalls[unit][x].bins++
				smalls[unit][x].others += total - x
			} else {
				add(unit, x, 1, total-x)
			}
		}
	}
	for unit := range smalls {
		for x, of := range smalls[unit] {
			if of.bins > 0 {
				add(uint32(unit), int64(x), of.bins, of.others)
			}
		}
	}
}

// Merge adds the sums of other bins of the same units. On error s is unchanged.
func (s *Sums) Merge(other *Sums) error {
	if s.tripletUnits != other.tripletUnits || s.shard != other.shard {
		return errUnlike
	}
	tripletLoad := saturatingAdd(s.tripletLoad, other.tripletLoad)
	narrow := tripletLoad < overloaded
	if err := s.reserve(len(other.units), other.bins, saturatingAdd(s.pairLoad, other.pairLoad), narrow); err != nil {
		return err
	}
	s.population.merge(&other.population)
	for i := range other.units {
		s.spikes[i] += other.spikes[i]
		s.bursts[i] = s.bursts[i].plus(other.bursts[i])
		s.units[i].merge(&other.units[i])
	}
	s.pairs.add(other.pairs)
	for cell, sum := range other.wide {
		s.widen(cell, sum)
	}
	if narrow {
		s.tripletLoad = tripletLoad
		s.triplets.add(other.triplets)
		return nil
	}
	for unit, plane := range other.triplets {
		for offset, sum := range plane {
			s.widen(tripletCell{unit, offset}, big.NewInt(sum))
		}
	}
	return nil
}

// reserve makes room for more units and bins, or refuses before any change.
func (s *Sums) reserve(units int, bins, pairLoad int64, narrow bool) error {
	covered := min(max(units, len(s.units)), s.tripletUnits)
	if pairLoad == overloaded || s.bins+bins > maxBins ||
		!narrow && (s.shard.Count > 1 || triangle(covered)*(covered+2)/3 > maxWideCells) {
		return ErrOverflow
	}
	s.bins += bins
	s.pairLoad = pairLoad
	for len(s.units) < units {
		s.units = append(s.units, Histogram{})
		s.spikes = append(s.spikes, 0)
		s.bursts = append(s.bursts, int128{})
	}
	s.pairs.grow(units, pairPlaneSize)
	s.triplets.grow(covered, s.shard.planeSize)
	return nil
}

// addWide is the third-order kernel in arbitrary precision.
func (s *Sums) addWide(c Counts, starts []int) {
	for row := range len(starts) - 1 {
		first := starts[row]
		for a := first; a < starts[row+1] && int(c.Unit[a]) < s.tripletUnits; a++ {
			for b := first; b <= a; b++ {
				for d := first; d <= b; d++ {
					s.widen(cellOf(int(c.Unit[a]), int(c.Unit[b]), int(c.Unit[d])),
						term(big.NewInt(int64(c.Count[a])), int64(c.Count[b]), int64(c.Count[d])))
				}
			}
		}
	}
}

func (s *Sums) widen(cell tripletCell, amount *big.Int) {
	if s.wide[cell] == nil {
		s.wide[cell] = new(big.Int)
	}
	s.wide[cell].Add(s.wide[cell], amount)
}

// Bins returns the number of bins added, empty ones included.
func (s *Sums) Bins() int64 { return s.bins }

// Spikes returns S_i, the number of spikes of unit i.
func (s *Sums) Spikes(i int) int64 { return element(s.spikes, i) }

// PairSum returns S_ij, the sum over bins of the product of two units' counts.
func (s *Sums) PairSum(i, j int) int64 { return s.pairs.pair(i, j) }

// TripletSum returns S_ijk, the number of triple coincidences, and whether it
// fits an int64. It panics if third order is not kept for one of the units.
func (s *Sums) TripletSum(i, j, k int) (sum int64, fits bool) {
	cell := cellOf(i, j, k)
	checkCovered(cell, s.tripletUnits)
	if len(s.wide) == 0 {
		return s.triplets.triplet(cell), true
	}
	whole := s.wideTripletSum(cell)
	return whole.Int64(), whole.IsInt64()
}

func (s *Sums) wideTripletSum(cell tripletCell) *big.Int {
	sum := big.NewInt(s.triplets.triplet(cell))
	if extra := s.wide[cell]; extra != nil {
		sum.Add(sum, extra)
	}
	return sum
}

func checkCovered(cell tripletCell, tripletUnits int) {
	if cell.plane >= tripletUnits {
		panic(fmt.Sprintf("cumulant: third order is not kept for unit %d", cell.plane))
	}
}

// Unit returns the histogram of the count of unit i.
func (s *Sums) Unit(i int) *Histogram {
	if i >= len(s.units) {
		return new(Histogram).padded(s.bins)
	}
	return s.units[i].padded(s.bins)
}

// Active returns the number of bins in which unit i fired.
func (s *Sums) Active(i int) int64 {
	if i >= len(s.units) {
		return 0
	}
	return s.units[i].bins
}

// Population returns the histogram of the count summed over all units.
func (s *Sums) Population() *Histogram { return s.population.padded(s.bins) }
