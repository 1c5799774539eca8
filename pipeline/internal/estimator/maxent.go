package estimator

import (
	"context"

	"kappa/cumulant"
)

// patternTally counts the patterns of one segment at one bin width.
type patternTally struct{}

// newPatternTally is called before any counts, with the units known by then.
func (e *estimator) newPatternTally() *patternTally { return &patternTally{} }

// checkMaxEntUnits is called once every unit is known, possibly twice.
func (e *estimator) checkMaxEntUnits() error { return nil }

// add takes the next bins of a stretch, which are numbered from 0 in each.
func (*patternTally) add(cumulant.Counts) error { return nil }

// endStretch is called at the end of each epoch, and of the session.
func (*patternTally) endStretch() {}

func (w *width) fitMaxEnt(context.Context) (*fitted, error) {
	fit := &fitted{binarised: true}
	fit.Notef("Not fitted.")
	return fit, nil
}

// reportCoding follows the reports on one bin width, of all epochs and of each condition that has bins.
func reportCoding(_ context.Context, all *width, conditions []*width) error { return nil }
