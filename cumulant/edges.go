package cumulant

// edge is what a lag leaves of the record: the rows that have a partner, and by
// unit the spikes in the first and last bins of each stretch, which lack one.
type edge struct {
	rows        int64
	early, late []int64
}

func (e *edge) add(other edge) {
	e.rows += other.rows
	e.early, e.late = addElements(e.early, other.early), addElements(e.late, other.late)
}

// edges has an element for each lag, or none.
type edges []edge

func (e *edges) add(lag int64, other edge) {
	if lag == int64(len(*e)) {
		*e = append(*e, edge{})
	}
	(*e)[lag].add(other)
}

func (e edges) at(lag int64) edge {
	if e == nil {
		return edge{}
	}
	return e[lag]
}

// addElements adds two lists of sums by unit, and lengthens dst if it must.
func addElements(dst, sums []int64) []int64 {
	dst = append(dst, make([]int64, max(len(sums)-len(dst), 0))...)
	for unit, sum := range sums {
		dst[unit] += sum
	}
	return dst
}

// element returns 0 for a unit that a list does not reach.
func element(sums []int64, unit int) int64 {
	if unit >= len(sums) {
		return 0
	}
	return sums[unit]
}
