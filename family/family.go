// Package family is the contract between a family of models and the rest of Kappa.
//
// A [Family] fits a model to [Data], and reads the family's model files. Both give a model that predicts cumulants
// and simulates spikes. The mathematics lives under kappa/model; a family adds its tables and its file format.
// Package kappa/family/catalog lists the families.
package family

import (
	"context"
	"time"

	"kappa/model/hawkes"
	"kappa/schemas"
)

// LagBin is the bin width of the lag histograms.
const LagBin time.Duration = hawkes.LagBin

// MaxLagUnits bounds the lag histograms, since the fits that read them are cubic in the units.
const MaxLagUnits = 1024

// Family is one kind of model.
type Family interface {
	About() About
	// Needs says which sums the fit reads, beside the plain and the drift-corrected ones.
	Needs(schemas.Settings) Needs
	// Fit fails only if ctx or a second pass does. Data that the family cannot describe give a fit that says so.
	Fit(context.Context, *Data) (*Fit, error)
	// Parse reads and checks a model file. The caller adds the file's name to an error.
	Parse(text []byte) (*Model, error)
}

// About names a family.
type About struct {
	// Name is that in flags, tables and model files, and Title that in a sentence.
	Name, Title string
	// Mechanism is what the family takes to be the cause of joint firing, as in "shared events".
	Mechanism string
	// Method and Reference go into a paper's methods.
	Method, Reference string
}

// Needs lists what is kept or made only for some families.
type Needs struct {
	// Binary asks for sums of counts that are cut off at 1.
	Binary bool
	// MaxLag, if not 0, asks for pair lag histograms of so many times [LagBin].
	MaxLag int
	// SlowRates says that the fit calls [Data.SlowRates], and Finest that it reads [Data.Finest] and [Data.Earlier].
	SlowRates, Finest bool
	// Pass says that the fit begins with a pass over the counts, which it may then share with others.
	Pass bool
}

// PoolFitter is a family with a form in which all units are alike, which is fitted to the number of active units.
type PoolFitter interface {
	// FitPool fills in its own columns of the pool's rows, and writes any other table that it has.
	FitPool(context.Context, *Pool, Output, *schemas.Notes) error
}

// Pool is the distribution of the number of units that are active in a bin.
type Pool struct {
	Scope schemas.Scope
	Bins  int64
	// Observed and Rows have an element for each number, from 0 to all units.
	Observed []float64
	Rows     []schemas.ActiveCount
}

// ConditionComparer is a family that says what its fits tell about the conditions.
type ConditionComparer interface {
	// CompareConditions takes the family's fits at one bin width: that of all epochs, and one for each condition.
	CompareConditions(ctx context.Context, all *Fit, conditions []*Fit, out Output, notes *schemas.Notes) error
}
