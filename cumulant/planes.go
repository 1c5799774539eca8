package cumulant

// planes holds one slice of sums for each unit. A sum over several units lives
// in the plane of the highest one, so a new unit adds a plane and moves nothing.
type planes [][]int64

// triangle is the number of pairs k <= j < n, and so the offset of row n.
func triangle(n int) int { return n * (n + 1) / 2 }

func pairPlaneSize(unit int) int    { return unit + 1 }
func tripletPlaneSize(unit int) int { return triangle(unit + 1) }

func (p *planes) grow(units int, size func(unit int) int) {
	for len(*p) < units {
		*p = append(*p, make([]int64, size(len(*p))))
	}
}

func (p *planes) add(other planes) {
	p.grow(len(other), func(unit int) int { return len(other[unit]) })
	p.addTimes(other, 1)
}

// addTimes takes planes that p has room for.
func (p planes) addTimes(other planes, scale int64) {
	for unit, plane := range other {
		for cell, sum := range plane {
			p[unit][cell] += scale * sum
		}
	}
}

// has is false for a unit that third order does not cover, or whose plane another shard has.
func (p planes) has(unit int) bool { return unit < len(p) && len(p[unit]) > 0 }

// tripletCell addresses a third-order sum.
type tripletCell struct{ plane, offset int }

func cellOf(i, j, k int) tripletCell {
	high, low := max(i, j, k), min(i, j, k)
	return tripletCell{high, triangle(i+j+k-high-low) + low}
}

// pair and triplet return 0 for a unit without a plane, which never fired.
func (p planes) pair(i, j int) int64 {
	if max(i, j) >= len(p) {
		return 0
	}
	return p[max(i, j)][min(i, j)]
}

func (p planes) triplet(cell tripletCell) int64 {
	if cell.plane >= len(p) {
		return 0
	}
	return p[cell.plane][cell.offset]
}

// addScaled adds weight x_j to line[j] for each listed unit j.
func addScaled(line []int64, weight int64, units, counts []uint32) {
	counts = counts[:len(units)]
	for e, j := range units {
		line[j] += weight * int64(counts[e])
	}
}

// addOuter adds weight x_j x_k to a triplet plane for each pair k <= j of the
// listed units, which ascend.
func addOuter(plane []int64, weight int64, units, counts []uint32) {
	counts = counts[:len(units)]
	for e, j := range units {
		line := plane[uint(j)*uint(j+1)/2:]
		scaled := weight * int64(counts[e])
		for f, k := range units[:e+1] {
			line[k] += scaled * int64(counts[f])
		}
	}
}
