package arrow

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"kappa/spike"
)

func isPlain(kind arrow.DataType) bool {
	switch id := kind.ID(); id {
	case arrow.DICTIONARY:
		return isPlain(kind.(*arrow.DictionaryType).ValueType)
	case arrow.FLOAT32,
		arrow.FLOAT64,
		arrow.DECIMAL128,
		arrow.STRING,
		arrow.LARGE_STRING,
		arrow.STRING_VIEW,
		arrow.TIMESTAMP,
		arrow.DURATION,
		arrow.TIME64:
		return true
	default:
		return arrow.IsInteger(id)
	}
}

func (r *reader) spike(batch arrow.Record, row int) (t spike.Time, unit uint32, wanted bool, err error) {
	r.row++
	times, timeRow := resolve(batch.Column(r.Time), row)
	null := times.IsNull(timeRow)
	for l, c := range r.labelling {
		labels, labelRow := resolve(batch.Column(c), row)
		r.fields[c] = r.fields[c][:0]
		if labels.IsNull(labelRow) {
			null = null || l < len(r.Units)
		} else {
			r.fields[c] = append(r.fields[c], text(labels, labelRow)...)
		}
	}
	for _, c := range r.Watched() {
		r.fields[c] = r.fields[c][:0]
		values, at := resolve(batch.Column(c), row)
		if r.plain[c] && !values.IsNull(at) {
			r.fields[c] = append(r.fields[c], text(values, at)...)
		}
	}
	if null {
		return 0, 0, false, errors.New("the unit or the time is null; remove such rows")
	}
	switch column := times.(type) {
	case *array.Float64:
		t, err = r.clock.FromFloat(column.Value(timeRow))
	case *array.Float32:
		t, err = r.clock.FromFloat(float64(column.Value(timeRow)))
	case *array.Int64:
		t, err = r.clock.FromInt(column.Value(timeRow))
	default:
		t, err = r.clock.Parse([]byte(text(times, timeRow)))
	}
	if err != nil {
		return 0, 0, false, fmt.Errorf("the time %q %w", text(times, timeRow), err)
	}
	return r.Place(t, r.fields)
}

// resolve looks a row up in its column's dictionary, if there is one.
func resolve(column arrow.Array, row int) (arrow.Array, int) {
	if coded, ok := column.(*array.Dictionary); ok && !coded.IsNull(row) {
		return coded.Dictionary(), coded.GetValueIndex(row)
	}
	return column, row
}

// text spells a value exactly.
func text(column arrow.Array, row int) string {
	switch c := column.(type) {
	case *array.Timestamp:
		return strconv.FormatInt(int64(c.Value(row)), 10)
	case *array.Duration:
		return strconv.FormatInt(int64(c.Value(row)), 10)
	case *array.Time64:
		return strconv.FormatInt(int64(c.Value(row)), 10)
	case *array.Decimal128:
		return fmt.Sprintf("%d.e%d", c.Value(row).BigInt(), -int64(c.DataType().(*arrow.Decimal128Type).Scale))
	case *array.Float64:
		return strconv.FormatFloat(c.Value(row), 'f', -1, 64)
	}
	return column.ValueStr(row)
}
