// Package shuffle tests chosen triplets against a shuffle of one unit's bins inside each drift window.
//
// With c the counts less their window's mean, the statistic is T = Σ c_i c_j c_k over all bins. Nothing is drawn at
// random: the first three cumulants of T under the shuffle are known, and give a tail. Each window adds to a
// triplet's sums in time order, so no bit of them depends on how the counts were cut or on the number of threads.
package shuffle

import (
	"math/bits"
	"unsafe"

	"kappa/cumulant/internal/common"
	"kappa/internal/parallel"
)

const (
	// A batch holds as many windows as a word has bits, or fewer if their counts would not stay in the cache.
	batchWindows = 64
	batchCounts  = 1 << 16
	// setsAtOnce is the share of a batch's work that a thread takes at a time.
	setsAtOnce = 256
)

// Sums accumulates the statistics of some triplets. Units are numbered from 0.
type Sums struct {
	// A window has so many bins, and so many words of 64 bits hold one for each.
	window, words int
	// limits holds the count at which each unit is clipped.
	limits   []uint32
	triplets []triplet
	units    []unitSums

	// open is the number of the window that is being filled, and firing lists its units.
	open   int64
	firing []int
	batch  batch
}

// unitSums are totals over windows.
type unitSums struct {
	spikes, second, third float64
	// shared is T summed over all ordered pairs of other units. Due is what it would be if each of the
	// population's spikes had the same part in that.
	shared, due float64
}

// batch holds the latest windows in which any unit fired. A row is one unit in one window.
type batch struct {
	windows int
	// fired has a bit for each window in which a unit fired, and rowOf[unit][window] is then its row.
	fired []uint64
	rowOf [][batchWindows]int32
	rows  []row
	// counts has an element for each bin of each row, and occupied a bit.
	counts   []float64
	occupied []uint64
	// population holds the centred count of all units in each bin of each window, and spikes their total.
	population []float64
	spikes     [batchWindows]float64
}

// row holds a mean count, and the sums of the squares and cubes of the deviations from it.
type row struct{ mean, squares, cubes float64 }

// New returns empty sums over windows of so many bins. Each unit's counts are clipped at its limit.
func New(window int, limits []uint32, sets [][3]int) *Sums {
	s := &Sums{window: window, words: (window + 63) / 64, limits: limits, units: make([]unitSums, len(limits))}
	s.batch.fired = make([]uint64, len(limits))
	s.batch.rowOf = make([][batchWindows]int32, len(limits))
	s.triplets = make([]triplet, len(sets))
	for t, set := range sets {
		s.triplets[t].units = set
	}
	return s
}

// Bytes returns about how much memory the sums take. They may be nil.
func (s *Sums) Bytes() int64 {
	if s == nil {
		return 0
	}
	perUnit := unsafe.Sizeof(unitSums{}) + unsafe.Sizeof(s.batch.rowOf[0])
	return int64(len(s.triplets)*int(unsafe.Sizeof(triplet{})) + len(s.units)*int(perUnit) + 8*cap(s.batch.counts))
}

// Add adds the count of a unit in a bin. Bins must not descend within a stretch.
func (s *Sums) Add(bin int64, unit int, count uint32) {
	b := &s.batch
	offset := bin - s.open*int64(s.window)
	if offset >= int64(s.window) {
		s.closeWindow()
		s.open, offset = bin/int64(s.window), bin%int64(s.window)
	}
	if b.fired[unit]>>b.windows&1 == 0 {
		b.fired[unit] |= 1 << b.windows
		b.rowOf[unit][b.windows] = int32(len(b.rows))
		b.rows = append(b.rows, row{})
		b.counts = append(b.counts, make([]float64, s.window)...)
		b.occupied = append(b.occupied, make([]uint64, s.words)...)
	}
	r := int(b.rowOf[unit][b.windows])
	b.counts[r*s.window+int(offset)] = float64(min(count, s.limits[unit]))
	b.occupied[r*s.words+int(offset/64)] |= 1 << (offset % 64)
}

// Break ends a stretch of so many bins, and drops its last window unless that is whole.
func (s *Sums) Break(bins int64) {
	if s.open < bins/int64(s.window) {
		s.closeWindow()
	}
	for unit := range s.batch.fired {
		s.batch.fired[unit] &^= 1 << s.batch.windows
	}
	s.open = 0
	if len(s.batch.counts) >= batchCounts {
		s.flush()
	}
}

func (s *Sums) countsOf(r int32) []float64 { return s.batch.counts[int(r)*s.window:][:s.window] }

func (s *Sums) occupied(r int32, word int) uint64 { return s.batch.occupied[int(r)*s.words+word] }

func (s *Sums) closeWindow() {
	b := &s.batch
	s.firing = s.firing[:0]
	for unit, fired := range b.fired {
		if fired>>b.windows&1 == 1 {
			s.firing = append(s.firing, unit)
		}
	}
	if len(s.firing) == 0 {
		return
	}
	s.addCoupling(s.centre())
	b.windows++
	if b.windows == batchWindows || len(b.counts) >= batchCounts {
		s.flush()
	}
}

// centre completes the rows of the open window. It returns, by bin, the sum over units of the squared deviations.
func (s *Sums) centre() (squares []float64) {
	b := &s.batch
	b.population = append(b.population, make([]float64, s.window)...)
	population := b.population[b.windows*s.window:]
	squares = make([]float64, s.window)
	b.spikes[b.windows] = 0
	for _, unit := range s.firing {
		r := b.rowOf[unit][b.windows]
		var spikes float64
		for _, count := range s.countsOf(r) {
			spikes += count
		}
		own := row{mean: spikes / float64(s.window)}
		for bin, count := range s.countsOf(r) {
			c := count - own.mean
			population[bin] += c
			squares[bin] += c * c
			own.squares += c * c
			own.cubes += c * c * c
		}
		b.rows[r] = own
		b.spikes[b.windows] += spikes
		s.units[unit].spikes += spikes
		s.units[unit].second += own.squares
		s.units[unit].third += own.cubes
	}
	return squares
}

// addCoupling adds what each unit of the open window has in common with all pairs of others.
func (s *Sums) addCoupling(squares []float64) {
	if len(s.firing) < 3 {
		return
	}
	b := &s.batch
	population := b.population[b.windows*s.window:]
	means := make([]float64, len(s.firing))
	var whole float64
	for f, unit := range s.firing {
		r := b.rowOf[unit][b.windows]
		means[f] = b.rows[r].mean
		var shared float64
		for bin, count := range s.countsOf(r) {
			c := count - means[f]
			others := population[bin] - c
			shared += c * (others*others - (squares[bin] - c*c))
		}
		s.units[unit].shared += shared
		whole += shared
	}
	parts := common.WithPairs(means)
	var allParts float64
	for _, part := range parts {
		allParts += part
	}
	for f, unit := range s.firing {
		s.units[unit].due += whole * parts[f] / allParts
	}
}

// flush adds the batch to the triplets. A window in which one of the three is silent adds nothing.
func (s *Sums) flush() {
	b := &s.batch
	parallel.For((len(s.triplets)+setsAtOnce-1)/setsAtOnce, func(part int) {
		scratch := newVisited(s.window)
		for t := part * setsAtOnce; t < min((part+1)*setsAtOnce, len(s.triplets)); t++ {
			units := s.triplets[t].units
			for all := b.fired[units[0]] & b.fired[units[1]] & b.fired[units[2]]; all != 0; all &= all - 1 {
				s.addWindow(&s.triplets[t], bits.TrailingZeros64(all), scratch)
			}
		}
	})
	clear(b.fired)
	b.windows = 0
	b.rows = b.rows[:0]
	b.counts = b.counts[:0]
	b.occupied = b.occupied[:0]
	b.population = b.population[:0]
}
