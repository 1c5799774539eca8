package gram

// RowStep is the number of words that the length of a row given to [AddRows] must be a multiple of.
const RowStep = 32

// AddRows adds a row, times weight and counts[e], to the row units[e] of a table, for each e. The units ascend.
// The sums wrap at 16 bits. It needs one of the [Kernels].
func AddRows(table, row []uint16, units, counts []uint32, weight int) {
	_, _ = table[(int(units[len(units)-1])+1)*len(row)-1], counts[len(units)-1]
	addRows(&table[0], &row[0], len(row)/RowStep, &units[0], &counts[0], len(units), weight)
}
