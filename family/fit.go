package family

import (
	"iter"
	"time"

	"kappa/internal/prose"
	"kappa/model"
	"kappa/schemas"
	"kappa/spike"
)

// Fit is what the fit of every family comes down to.
type Fit struct {
	model.Outcome
	// Predictor and Simulator are only used if the fit converged.
	Predictor model.Model
	Simulator model.Simulator
	// Binarised is set for a model of counts that are cut off at 1.
	Binarised  bool
	Parameters []schemas.FitParameter

	// Tables, if not nil, writes the family's own tables.
	Tables func(Output) error
	// Files, if not nil, encodes the model files.
	Files func() ([]File, error)
	// Detail is for the family's own later use.
	Detail any
	// Start, if not nil, is what a fit to more of the same session may start from.
	Start any
	// Found holds the sets of units that the model singles out. Those of one kind come strongest first.
	Found []Finding
}

// Finding is a link or an assembly of a fitted model.
type Finding struct {
	// Kind is [schemas.KindLink] or [schemas.KindAssembly].
	Kind string
	// Units is in the order of their firing, which takes the time Span.
	Units []model.Unit
	Span  time.Duration
	// Events yields the time and the condition of each event of an assembly, in order. It is nil for a link.
	Events iter.Seq2[spike.Time, string]
}

// File is a model file.
type File struct {
	// Name is the family's, or starts with it. The bin width and the condition are added to it.
	Name string
	Text []byte
	// AnyWidth says that the model is the same at every bin width, so that the name needs none.
	AnyWidth bool
}

// Set records a parameter of the whole model.
func (f *Fit) Set(name string, value float64) {
	f.Parameters = append(f.Parameters, schemas.FitParameter{Parameter: name, Value: schemas.Nullable(value)})
}

// SetEach records a parameter of each of the fit's units.
func (f *Fit) SetEach(name string, values []float64) {
	for a, value := range values {
		row := schemas.FitParameter{Parameter: name, Unit: &f.Units[a].Label, Value: schemas.Nullable(value)}
		f.Parameters = append(f.Parameters, row)
	}
}

// NoteLimit says so if a limit keeps the fit from covering all units, of which it has the most active.
func (f *Fit) NoteLimit(limit, units int, reason string) {
	f.noteCoverage(&Data{}, limit, units, reason)
}

// NoteBelow says so if a fit of [Data.Below] a limit does not cover all units.
func (f *Fit) NoteBelow(data *Data, limit int, reason string) {
	f.noteCoverage(data, limit, len(data.Units), reason)
}

func (f *Fit) noteCoverage(data *Data, limit, units int, reason string) {
	if units > limit {
		f.Notef("Covers %s of %s, %s.", data.Leading(limit), prose.Count(units, "unit"), reason)
	}
}
