package latent

import (
	"iter"
	"math/bits"

	"kappa/cumulant"
	"kappa/internal/split"
)

const (
	// folds is the number of parts of the time, whose scatter gives the noise of every statistic.
	folds = 8
	// maxTurns is how often each fold takes its turn, so that all folds see all phases of a session.
	maxTurns = 4
	// pieceBins is the widest window.
	pieceBins = 256
	// minTurnBins outlasts the slowest input, so that the folds are independent. Only short data have shorter turns.
	minTurnBins = 2 * pieceBins
	// flushEntries bounds the counts that wait to be summed.
	flushEntries = 1 << 17
)

// windowBins lists the nested windows. The bins that share a window, but not the one before, make a band of lags.
var windowBins = [...]int64{1, 4, 16, 64, pieceBins}

// LagSums holds exact sums of products of counts at lags of up to 255 bins, none of which crosses a gap.
// They do not depend on how the counts are cut into blocks.
//
// Time is cut into pieces: unbroken runs of at most 256 bins within one fold. Each piece is tiled by windows of each
// width, of which the last may be short.
type LagSums struct {
	units int
	turns split.Turns
	seen  int64
	folds [folds]foldSums
	// piece has the bins, from 0, of the piece that is under way.
	piece cumulant.Counts
	// waiting has, for each width, the current fold's windows that are yet to be summed.
	waiting [len(windowBins)]cumulant.Counts
}

type foldSums struct {
	windows [len(windowBins)]windowSums
	// next[i*units+j] sums unit i's count times unit j's in the next bin.
	next []int64
	// first and last sum each unit's counts in the first and the last bins of the pieces.
	first, last []int64
	// pieces counts the pieces of each length.
	pieces [pieceBins + 1]int64
}

type windowSums struct {
	// products treats each window as a bin.
	products *cumulant.Sums
	// weighted sums each unit's count in a window times the window's length.
	weighted []int64
}

// NewLagSums prepares for a known number of bins, and for the units whose index is below a limit.
func NewLagSums(units int, bins int64) *LagSums {
	turns := folds * min(max(bins/(folds*minTurnBins), 1), maxTurns)
	s := &LagSums{units: units, turns: split.Turns{Length: max(bins/turns, 1), Folds: folds}}
	for f := range s.folds {
		fold := &s.folds[f]
		fold.next = make([]int64, units*units)
		fold.first = make([]int64, units)
		fold.last = make([]int64, units)
		for w := range fold.windows {
			fold.windows[w] = windowSums{products: cumulant.NewSums(0), weighted: make([]int64, units)}
		}
	}
	return s
}

// Add takes the next bins. Ended says that a gap, or the end of the data, follows them.
func (s *LagSums) Add(counts cumulant.Counts, ended bool) error {
	for from := counts.From; from < counts.To; {
		from += s.skipSilence(counts.Within(from, counts.To))
		room := min(pieceBins-s.piece.To, s.leftInTurn())
		to := min(from+room, counts.To)
		s.extendPiece(counts.Within(from, to))
		if to-from == room {
			if err := s.endPiece(); err != nil {
				return err
			}
		}
		from = to
	}
	if ended {
		return s.endPiece()
	}
	return nil
}

func (s *LagSums) leftInTurn() int64 { return s.turns.Left(s.seen + s.piece.To) }

// skipSilence takes at once the whole pieces without a spike that the counts begin with, and returns their bins.
// A stray time stamp can put years of them into a recording. It stops before the end of the counts and of the turn.
func (s *LagSums) skipSilence(counts cumulant.Counts) int64 {
	if s.piece.To > 0 {
		return 0
	}
	silent := counts.To - 1 - counts.From
	if len(counts.Bin) > 0 {
		silent = counts.Bin[0] - counts.From
	}
	pieces := min(silent, s.leftInTurn()-1) / pieceBins
	s.currentFold().pieces[pieceBins] += pieces
	s.seen += pieces * pieceBins
	return pieces * pieceBins
}

func (s *LagSums) extendPiece(part cumulant.Counts) {
	for e, unit := range part.Unit {
		if int(unit) < s.units {
			appendEntry(&s.piece, s.piece.To+part.Bin[e]-part.From, unit, part.Count[e])
		}
	}
	s.piece.To += part.To - part.From
}

func appendEntry(counts *cumulant.Counts, bin int64, unit, count uint32) {
	counts.Bin = append(counts.Bin, bin)
	counts.Unit = append(counts.Unit, unit)
	counts.Count = append(counts.Count, count)
}

// emptied returns counts of no bins that reuse the memory of others.
func emptied(counts cumulant.Counts) cumulant.Counts {
	return cumulant.Counts{Bin: counts.Bin[:0], Unit: counts.Unit[:0], Count: counts.Count[:0]}
}

func (s *LagSums) currentFold() *foldSums { return &s.folds[s.turns.Of(s.seen)] }

func (s *LagSums) endPiece() error {
	length := s.piece.To
	if length == 0 {
		return nil
	}
	fold := s.currentFold()
	fold.pieces[length]++
	fold.addNeighbours(s.piece)
	for w, width := range windowBins {
		fold.windows[w].tile(&s.waiting[w], s.piece, width)
	}
	s.piece = emptied(s.piece)
	s.seen += length
	if s.seen%s.turns.Length == 0 || len(s.waiting[0].Unit) >= flushEntries {
		return s.flush(fold)
	}
	return nil
}

func (s *LagSums) flush(fold *foldSums) error {
	for w, waiting := range s.waiting {
		if err := fold.windows[w].products.Add(waiting); err != nil {
			return err
		}
		s.waiting[w] = emptied(waiting)
	}
	return nil
}

// addNeighbours adds the products of counts in neighbouring bins.
func (f *foldSums) addNeighbours(piece cumulant.Counts) {
	units := len(f.first)
	var before cumulant.Counts
	for bin, now := range windowsOf(piece, 1) {
		counts := now.Count[:len(now.Unit)]
		for e, i := range before.Unit {
			row := f.next[int(i)*units:][:units]
			count := int64(before.Count[e])
			for other, j := range now.Unit {
				row[j] += count * int64(counts[other])
			}
		}
		if bin == 0 {
			addCounts(f.first, now)
		}
		before = now
	}
	addCounts(f.last, before)
}

func addCounts(totals []int64, counts cumulant.Counts) {
	for e, unit := range counts.Unit {
		totals[unit] += int64(counts.Count[e])
	}
}

// tile appends a piece's windows to those that wait.
func (w *windowSums) tile(waiting *cumulant.Counts, piece cumulant.Counts, width int64) {
	if width == 1 {
		addCounts(w.weighted, piece)
		for e, bin := range piece.Bin {
			appendEntry(waiting, waiting.To+bin, piece.Unit[e], piece.Count[e])
		}
		waiting.To += piece.To
		return
	}
	totals := make([]int64, len(w.weighted))
	// active has a bit for each unit in the window, which yields the units in order without a sort.
	active := make([]uint64, (len(totals)+63)/64)
	for _, window := range windowsOf(piece, width) {
		for e, unit := range window.Unit {
			totals[unit] += int64(window.Count[e])
			active[unit/64] |= 1 << (unit % 64)
		}
		for word, set := range active {
			for ; set != 0; set &= set - 1 {
				unit := 64*word + bits.TrailingZeros64(set)
				appendEntry(waiting, waiting.To, uint32(unit), uint32(totals[unit]))
				w.weighted[unit] += totals[unit] * (window.To - window.From)
				totals[unit] = 0
			}
		}
		clear(active)
		waiting.To++
	}
}

// windowsOf yields the first bin and the counts of each window of a piece. The last may be short.
func windowsOf(piece cumulant.Counts, width int64) iter.Seq2[int64, cumulant.Counts] {
	return func(yield func(int64, cumulant.Counts) bool) {
		end := 0
		for from := int64(0); from < piece.To; from += width {
			to, first := min(from+width, piece.To), end
			for end < len(piece.Bin) && piece.Bin[end] < to {
				end++
			}
			window := cumulant.Counts{
				From: from, To: to,
				Bin: piece.Bin[first:end], Unit: piece.Unit[first:end], Count: piece.Count[first:end],
			}
			if !yield(from, window) {
				return
			}
		}
	}
}

// lagPairs returns how many ordered pairs of bins share a window of a width, for each distance between the two.
func (f *foldSums) lagPairs(width int64) []float64 {
	pairs := make([]float64, pieceBins)
	add := func(length, windows int64) {
		pairs[0] += float64(length * windows)
		for lag := int64(1); lag < length; lag++ {
			pairs[lag] += float64(2 * (length - lag) * windows)
		}
	}
	for length, pieces := range f.pieces {
		if pieces > 0 {
			add(width, int64(length)/width*pieces)
			add(int64(length)%width, pieces)
		}
	}
	return pairs
}
