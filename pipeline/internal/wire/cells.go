package wire

import (
	"reflect"
	"unsafe"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
)

// cells locates one column in a slice of rows. Reflection finds it once, and its cells are then reached by address.
type cells struct {
	first  unsafe.Pointer
	stride uintptr
	rows   int
	// kind is that of the values. If they are nullable, each cell holds a pointer to one.
	kind     reflect.Kind
	nullable bool
}

// cellsOf takes the field with the given index in each element of a slice, or with no index the element itself.
// The way to the field leads through no pointer.
func cellsOf(slice reflect.Value, index []int) cells {
	cell := slice.Type().Elem()
	c := cells{stride: cell.Size(), rows: slice.Len()}
	var offset uintptr
	for _, i := range index {
		offset += cell.Field(i).Offset
		cell = cell.Field(i).Type
	}
	if c.rows > 0 {
		c.first = unsafe.Add(slice.UnsafePointer(), offset)
	}
	if cell.Kind() == reflect.Pointer {
		c.nullable = true
		cell = cell.Elem()
	}
	c.kind = cell.Kind()
	return c
}

func (c cells) at(row int) unsafe.Pointer { return unsafe.Add(c.first, uintptr(row)*c.stride) }

func (c cells) build() arrow.Array {
	builder := array.NewBuilder(memory.DefaultAllocator, arrowTypes[c.kind])
	builder.Reserve(c.rows)
	switch b := builder.(type) {
	case *array.Int64Builder:
		appendCells(c, b.UnsafeAppend, b.AppendNull)
	case *array.Float64Builder:
		appendCells(c, b.UnsafeAppend, b.AppendNull)
	case *array.BooleanBuilder:
		appendCells(c, b.UnsafeAppend, b.AppendNull)
	case *array.StringBuilder:
		length := 0
		appendCells(c, func(text string) { length += len(text) }, func() {})
		b.ReserveData(length)
		appendCells(c, b.Append, b.AppendNull)
	}
	return builder.NewArray()
}

func appendCells[T any](c cells, appendValue func(T), appendNull func()) {
	for row := range c.rows {
		var value *T
		if c.nullable {
			value = *(**T)(c.at(row))
		} else {
			value = (*T)(c.at(row))
		}
		if value == nil {
			appendNull()
		} else {
			appendValue(*value)
		}
	}
}

// fill sets the cells from a column that findColumn has found to have their type and number.
func (c cells) fill(values arrow.Array) {
	switch a := values.(type) {
	case *array.Int64:
		fillCells(c, a.Value, a.IsNull)
	case *array.Float64:
		fillCells(c, a.Value, a.IsNull)
	case *array.Boolean:
		fillCells(c, a.Value, a.IsNull)
	case *array.String:
		fillCells(c, a.Value, a.IsNull)
	}
}

func fillCells[T any](c cells, value func(row int) T, isNull func(row int) bool) {
	var pointees []T // one allocation serves a whole nullable column
	for row := range c.rows {
		switch {
		case !c.nullable:
			*(*T)(c.at(row)) = value(row)
		case !isNull(row):
			if pointees == nil {
				pointees = make([]T, c.rows)
			}
			pointees[row] = value(row)
			*(**T)(c.at(row)) = &pointees[row]
		}
	}
}
