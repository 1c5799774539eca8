package analysis

import (
	"context"
	"slices"
	"time"

	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/family"
	"kappa/model"
	"kappa/schemas"
	"kappa/spike"
)

// Snapshot is the state of a session's sums at one moment. Nothing may change it while it is analysed.
type Snapshot struct {
	Settings schemas.Settings
	// Units is by index.
	Units []spike.Unit
	// Segments starts with that of all epochs. The conditions follow.
	Segments []Segment
	Limits   Limits
	// ByArrival is set if the units are numbered as they began to fire, and not by their activity.
	ByArrival bool
	// Spare is the memory that the sums leave for the analysis. If it is 0, that takes [schemas.Settings.Memory].
	Spare int64
	// Given lists the model files that the recording is compared with.
	Given   []Given
	History History
	// Excerpt holds the first counts of the session, at ExcerptWidth, or if that is 0 at that of the settings.
	Excerpt      cumulant.Counts
	ExcerptWidth time.Duration
}

// Segment holds the sums of all epochs, or of those of one condition.
type Segment struct {
	Name string
	// Sums has an element for each bin width of the settings.
	Sums []Sums
	// Lags is nil unless a fit reads it.
	Lags *cumulant.Lags
}

// Limits says which units each kind of sums covers: those below an index.
type Limits struct{ TripletUnits, LagUnits, DensityUnits int }

// History gives access to the counts behind the sums, for statistics of sets that are chosen only at the end.
type History interface {
	// Grid places the bins of one of [Widths] in time.
	Grid(width time.Duration) spike.Grid
	// Has reports whether the counts of a width were kept.
	Has(width time.Duration) bool
	// Replay passes over the counts of a width that were kept. Calls may run side by side.
	Replay(ctx context.Context, width time.Duration, take func(family.Block) error) error
}

// Given is a model file that the recording is compared with.
type Given struct {
	Name  string
	Model *family.Model
}

// orderedUnits returns the units in the natural order of their labels.
func (s *Snapshot) orderedUnits() []model.Unit {
	units := make([]model.Unit, len(s.Units))
	for index, unit := range s.Units {
		units[index] = model.Unit{Index: index, Label: unit.Label}
	}
	slices.SortFunc(units, func(a, b model.Unit) int { return spike.CompareLabels(a.Label, b.Label) })
	return units
}

// view returns one segment at one bin width.
func (e *engine) view(segment, width int) *view.View {
	data := e.data(segment, width)
	if finest := e.finestWidth(); width != finest && e.models != nil && e.models.needs.Finest {
		data.Finest = new(e.data(segment, finest))
	}
	sums := e.Segments[segment].Sums[width]
	v := view.New(data)
	v.Segment = segment
	v.Details = e.Units
	v.Summed = sums.Summed
	v.Active = sums.Active
	v.Timeline = sums.Timeline
	v.DensityUnits = e.Limits.DensityUnits
	v.Grid = e.counts.Grid
	return v
}

func (e *engine) finestWidth() int { return slices.Index(e.Settings.Bins, slices.Min(e.Settings.Bins)) }

func (e *engine) data(segment, width int) family.Data {
	sums := e.Segments[segment].Sums[width]
	data := family.Data{
		Settings:  e.Settings,
		Scope:     schemas.Scope{BinNS: int64(e.Settings.Bins[width]), Segment: e.Segments[segment].Name},
		Units:     e.units,
		ByArrival: e.ByArrival,
		Plain:     sums.Plain, Binary: sums.Binary, Local: sums.Local, Lags: e.Segments[segment].Lags,
		TripletUnits: e.Limits.TripletUnits, LagUnits: e.Limits.LagUnits,
		AllEpochs: e.Segments[0].Sums[width].Plain,
		CanReplay: e.counts.Has,
		Replay:    e.replayOf(e.selectionOf(segment)),
		Slow:      new(family.SlowCache),
	}
	data.Settings.Memory = int64(e.work)
	if e.models != nil {
		data.Tick = e.models.tick
		if width == e.finestWidth() {
			data.Slow = &e.models.finestRates[segment]
		}
	}
	return data
}
