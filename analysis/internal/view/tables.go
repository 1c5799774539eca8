package view

import (
	"context"
	"iter"
	"reflect"

	"kappa/family"
	"kappa/schemas"
)

// Tables holds a step's notes and rows until their turn comes, so that no table's order depends on which step is
// faster. Long tables are held as the means to make them.
type Tables struct {
	schemas.Notes
	writers []func(context.Context, family.Output) error
}

// NewTables returns empty tables, whose notes are on the view's scope.
func (v *View) NewTables() *Tables {
	return &Tables{Notes: schemas.Notes{BinNS: new(v.Scope.BinNS), Segment: new(v.Scope.Segment)}}
}

// Add keeps some rows.
func Add[R schemas.Row](t *Tables, rows ...R) {
	t.Later(func(_ context.Context, out family.Output) error { return family.Write(out, rows...) })
}

// Stream keeps rows that are made as they are written.
func Stream[R schemas.Row](t *Tables, rows iter.Seq[R]) {
	t.Later(func(_ context.Context, out family.Output) error { return family.Stream(out, rows) })
}

// Later keeps a function that writes rows.
func (t *Tables) Later(write func(context.Context, family.Output) error) {
	t.writers = append(t.writers, write)
}

// Write keeps a copy of some rows, for a family that wants a [family.Output].
func (t *Tables) Write(rows schemas.Rows) error {
	given := reflect.ValueOf(rows.Rows)
	rows.Rows = reflect.AppendSlice(reflect.Zero(given.Type()), given).Interface()
	t.Later(func(_ context.Context, out family.Output) error { return out.Write(rows) })
	return nil
}

// Append adds the notes and the rows of others, which may be nil.
func (t *Tables) Append(others ...*Tables) {
	for _, other := range others {
		if other != nil {
			t.Rows = append(t.Rows, other.Rows...)
			t.writers = append(t.writers, other.writers...)
		}
	}
}

// Deliver writes the rows.
func (t *Tables) Deliver(ctx context.Context, out family.Output) error {
	for _, write := range t.writers {
		if err := write(ctx, out); err != nil {
			return err
		}
	}
	return nil
}
