// Package gram sums outer products of rows of small counts, exactly, with the
// processor's byte multiply-adds. It is the dense kernel of package cumulant.
package gram

import "math"

// MaxCount is the largest count that a row may hold, as one operand is signed.
const MaxCount = 127

const (
	// panelUnits are packed together, blockGroups groups of 4 rows at a time, so that a panel stays in the first cache.
	panelUnits, blockGroups, groupBytes = 64, 96, 4 * panelUnits
	// The padding keeps the panels apart in the cache's sets.
	panelBytes = blockGroups*groupBytes + 64
	tileRows   = 4
	// maxProduct keeps the sum of two products within the 16 bits that VPMADDUBSW saturates at.
	maxProduct = math.MaxInt16 / 2
	// A block ends early to keep its sums within 16 bits, once it has groups enough to pay for widening them.
	leastNarrowGroups = 24
)

// Kernel multiplies tiles.
type Kernel struct {
	Name string
	// Speed is about how many products it makes in the time of one addition of the sparse kernel.
	Speed float64

	// narrow is faster than tile, and right while the sum of each two rows of the groups stays within 16 bits.
	tile, narrow func(sums *int32, a, b *byte, groups int)
	columns      int
}

// Row holds counts by unit, and a bound on them. Its length must come from [Padded].
type Row struct {
	Counts []byte
	Max    int64
}

// Padded rounds a number of units up to whole panels.
func Padded(units int) int { return (units + panelUnits - 1) / panelUnits * panelUnits }

// Shape says which cells (j, k) of a sum are wanted: those with k <= j, FirstRow <= j < Rows and k < Columns.
type Shape struct{ FirstRow, Rows, Columns int }

// Triangle is the shape of all pairs k <= j of the first units.
func Triangle(units int) Shape { return Shape{Rows: units, Columns: units} }

// Target is where a sum goes: Scale times it is added to Line(j)[k]. A line that is nil is passed over.
type Target struct {
	Scale int64
	Line  func(j int) []int64
}

// Sum is a sum of outer products that is under way. It can be used again after End.
type Sum struct {
	Kernel
	shape   Shape
	targets []Target
	// sums holds, for each panel, a row of 64 for each unit. It is all 0 between uses.
	sums []int32
	// room is how much any element of sums may still grow.
	room int64
	// left and right are packed, and have `groups` groups. The rows of the next wait in the arrays.
	left, right         []byte
	groups, waiting     int
	leftRows, rightRows [4]*byte
	weights             [4]uint16
	// These bound the sums of the first two rows and of the last two, in the packed groups and in the next.
	packedBound, waitingBound [2]int64
}

// Begin starts a sum.
func (s *Sum) Begin(shape Shape, targets ...Target) {
	s.shape = shape
	s.targets = targets
	s.room = math.MaxInt32
	if padded := Padded(shape.Rows); len(s.sums) < padded*padded {
		s.sums = make([]int32, padded*padded)
		s.left = make([]byte, padded/panelUnits*panelBytes)
		s.right = make([]byte, padded/panelUnits*panelBytes)
	}
}

// Add adds weight a_j b_k. The rows must not change until 4 more have been added, or the sum has ended.
func (s *Sum) Add(weight int64, a, b Row) {
	if a.Max == 0 || b.Max == 0 {
		return
	}
	_, _ = a.Counts[Padded(s.shape.Rows)-1], b.Counts[Padded(s.shape.Columns)-1]
	for weight > 0 {
		// A weight that would overflow a byte is added in parts.
		part := weight
		if scaled := part * a.Max; scaled > math.MaxUint8 || scaled*b.Max > maxProduct {
			part = min(math.MaxUint8/a.Max, maxProduct/(a.Max*b.Max))
		}
		if part*a.Max*b.Max > s.room {
			s.End()
		}
		weight, s.room = weight-part, s.room-part*a.Max*b.Max
		s.leftRows[s.waiting] = &a.Counts[s.shape.FirstRow/panelUnits*panelUnits]
		s.rightRows[s.waiting] = &b.Counts[0]
		s.weights[s.waiting] = uint16(part)
		s.waitingBound[s.waiting/2] += part * a.Max * b.Max
		s.waiting++
		if s.waiting == len(s.weights) {
			s.pack()
		}
	}
}

func (s *Sum) pack() {
	for r := s.waiting; r < len(s.weights); r++ {
		s.leftRows[r] = s.leftRows[0]
		s.rightRows[r] = s.rightRows[0]
		s.weights[r] = 0
	}
	both := [2]int64{s.packedBound[0] + s.waitingBound[0], s.packedBound[1] + s.waitingBound[1]}
	if s.groups >= leastNarrowGroups && isNarrow(s.packedBound) && !isNarrow(both) {
		s.multiply()
		both = s.waitingBound
	}
	s.packedBound, s.waitingBound = both, [2]int64{}
	first, at := s.shape.FirstRow/panelUnits, s.groups*groupBytes
	leftPanels, rightPanels := Padded(s.shape.Rows)/panelUnits-first, Padded(s.shape.Columns)/panelUnits
	interleave(&s.left[first*panelBytes+at], panelBytes, &s.leftRows, &s.weights, leftPanels)
	interleave(&s.right[at], panelBytes, &s.rightRows, &[4]uint16{1, 1, 1, 1}, rightPanels)
	s.groups, s.waiting = s.groups+1, 0
	if s.groups == blockGroups {
		s.multiply()
	}
}

func isNarrow(bound [2]int64) bool { return max(bound[0], bound[1]) <= math.MaxInt16 }

func (s *Sum) multiply() {
	tile := s.tile
	if isNarrow(s.packedBound) {
		tile = s.narrow
	}
	padded := Padded(s.shape.Rows)
	for k := 0; k < s.shape.Columns && s.groups > 0; k += s.columns {
		panel, column := k/panelUnits, k%panelUnits
		for j := s.firstTileRow(k); j < s.shape.Rows; j += tileRows {
			tile(
				&s.sums[(panel*padded+j)*panelUnits+column],
				&s.left[j/panelUnits*panelBytes+j%panelUnits*4],
				&s.right[panel*panelBytes+column*4],
				s.groups,
			)
		}
	}
	s.groups, s.packedBound = 0, [2]int64{}
}

// firstTileRow returns where the tiles of a column begin.
func (s *Sum) firstTileRow(column int) int { return max(column, s.shape.FirstRow/tileRows*tileRows) }

// End adds the sum to its lines.
func (s *Sum) End() {
	if s.waiting > 0 {
		s.pack()
	}
	s.multiply()
	if s.room == math.MaxInt32 {
		return
	}
	padded := Padded(s.shape.Rows)
	for _, target := range s.targets {
		s.addTo(target, padded)
	}
	for k := 0; k < s.shape.Columns; k += panelUnits {
		clear(s.sums[k*padded+s.firstTileRow(k)*panelUnits : (k+panelUnits)*padded])
	}
	s.room = math.MaxInt32
}

func (s *Sum) addTo(target Target, padded int) {
	for j := s.shape.FirstRow; j < s.shape.Rows; j++ {
		line, end := target.Line(j), min(j+1, s.shape.Columns)
		for k := 0; k < end && line != nil; k += panelUnits {
			part := line[k:min(k+panelUnits, end)]
			for c, sum := range s.sums[k*padded+j*panelUnits:][:len(part)] {
				part[c] += target.Scale * int64(sum)
			}
		}
	}
}
