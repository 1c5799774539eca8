package family

import (
	"iter"
	"slices"

	"kappa/schemas"
)

// batchRows keeps a message of triplets below the default payload limit of NATS.
const batchRows = 8192

// Output receives result rows.
type Output interface {
	// Write appends rows to their table, and keeps nothing of them after it returns.
	Write(schemas.Rows) error
}

// Write appends rows of any type with `parquet` tags to their table. Columns are
// int64, float64, bool or string, and a pointer may be null.
func Write[R schemas.Row](out Output, rows ...R) error {
	for len(rows) > batchRows {
		if err := out.Write(schemas.RowsOf(rows[:batchRows]...)); err != nil {
			return err
		}
		rows = rows[batchRows:]
	}
	return out.Write(schemas.RowsOf(rows...))
}

// Stream is [Write] for a table that is too long to hold.
func Stream[R schemas.Row](out Output, rows iter.Seq[R]) error {
	var batch []R
	for row := range rows {
		if len(batch) == batchRows/8 { // the table is long, and growing by steps would copy it five times
			batch = slices.Grow(batch, batchRows-len(batch))
		}
		batch = append(batch, row)
		if len(batch) < batchRows {
			continue
		}
		if err := Write(out, batch...); err != nil {
			return err
		}
		batch = batch[:0]
	}
	return Write(out, batch...)
}
