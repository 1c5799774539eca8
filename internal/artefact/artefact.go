// Package artefact tells joint firing that is not neural: a sorter's copies, electrical artefacts, and coincidences
// that are crowded into a short stretch or whose units share an electrode.
//
// One idea serves throughout. Neurons are not as precise as half a millisecond, so a peak of lags within that span,
// set against the lags just beyond, is no work of theirs. A clock too coarse to show such a peak shows nothing.
//
// A [Census] looks at all pairs as the spikes arrive, and gives the warnings and the [Rule]s for removing spikes.
// [Examine] looks at the sets that the analysis has found, and gives the reason to doubt each.
package artefact

import (
	"time"

	"kappa/spike"
)

const (
	// An electrical artefact reaches all channels within a sample or two, and a sorter's copies lie up to about
	// 0.3 ms apart. The coincidences between tight and loose show how many to expect within those.
	exact = 100 * time.Microsecond
	tight = 500 * time.Microsecond
	loose = 3 * tight
	// coarseTick is the longest step of a clock that can show a coincidence to be tight. It is that of 8 kHz.
	coarseTick = spike.Time(tight / 4)
)

// IsCoarse reports whether a clock with this step is too coarse to show an artefact.
func IsCoarse(tick spike.Time) bool { return tick > coarseTick }

// CanResolve reports whether counts in bins of a width are fine enough for [Examine].
func CanResolve(fine time.Duration) bool { return fine > 0 && fine <= tight/2 }

// Notes takes warnings.
type Notes interface {
	Warn(format string, args ...any)
}
