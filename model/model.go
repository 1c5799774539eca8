// Package model holds what the population models share: how a fit reports on
// itself, how a model predicts cumulants, and how those meet the measured ones.
//
// A fit reads sums of counts, some of which take a pass over the counts of their own. Data that a model
// cannot describe are not an error: the [Outcome] says what went wrong.
//
// A model numbers its units by their position in [Outcome.Units]. Times are in
// seconds and rates in hertz.
package model

import (
	"context"
	"fmt"

	"kappa/internal/prose"
)

// Unit names a unit of the sums that a model is fitted to.
type Unit struct {
	// Index is the unit's number in the sums.
	Index int
	Label string
}

// Outcome is a fit's report on itself.
type Outcome struct {
	// Units are those that the model covers, in the order they were given.
	Units []Unit
	// Converged is true if the fit found a valid model, which may then predict.
	Converged bool
	// Notes say what was left out or repaired, and where the model does not suit.
	Notes []string
	// Stop says why the search for the model ended.
	Stop Stop
}

// Stop is the reason that a search ended. A valid model is only as good as the search got, unless that is [Solved].
type Stop int

// The values of [Stop].
const (
	// Solved is a search that met its tolerance, or a fit that needs no search.
	Solved Stop = iota
	// StepLimit is a search that ran out of steps.
	StepLimit
	// Stalled is a search that found no way on, although it had not met its tolerance.
	Stalled
)

// Notef adds a note.
func (o *Outcome) Notef(format string, args ...any) {
	o.Notes = append(o.Notes, fmt.Sprintf(format, args...))
}

// NoteUnits adds a note that names some units, if there are any.
func (o *Outcome) NoteUnits(what string, units []Unit) {
	if len(units) == 0 {
		return
	}
	labels := make([]string, len(units))
	for i, unit := range units {
		labels[i] = unit.Label
	}
	o.Notef("%s: %s.", what, prose.List(labels))
}

// Query says which cumulants to predict.
type Query struct {
	// Bin is the bin width.
	Bin float64
	// Pairs and Triplets list the units among which every second-order and
	// every third-order cumulant is wanted.
	Pairs, Triplets []int
	// Population asks for the cumulants of the count summed over all units.
	Population bool
}

// Prediction holds a model's cumulants of counts per bin.
type Prediction struct {
	// Mean has an element for each unit of the model.
	Mean []float64
	// Pair and Triplet take positions in the query's lists, which may repeat.
	Pair    func(a, b int) float64
	Triplet func(a, b, c int) float64
	// Population holds orders 1 to 3 if they were asked for, or fewer where the
	// higher ones would cost too much.
	Population []float64
}

// Model predicts cumulants.
type Model interface {
	Predict(ctx context.Context, query Query) (*Prediction, error)
}

// Simulator draws spikes from a model.
type Simulator interface {
	// Simulate passes each spike in [0, duration) to emit, in time order and in
	// memory that does not grow with the duration. The same seed gives the same
	// spikes. It stops with the error of emit or of ctx.
	Simulate(ctx context.Context, duration float64, seed uint64, emit func(t float64, unit int) error) error
}
