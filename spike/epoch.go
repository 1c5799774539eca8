package spike

// Interval is the half-open stretch of time [Start, Stop).
type Interval struct{ Start, Stop Time }

// Epoch is a trial, or any other stretch of a recording that is analysed.
type Epoch struct {
	Start Time
	// Stop is nil if only the start is known.
	Stop *Time
	// Condition is empty if the epochs are not told apart.
	Condition string
	// Resumed is set if its trial began earlier, in time that was not observed.
	Resumed bool
}

// Coverage is what a source says of when it was recording. The zero value says
// nothing, and the span then comes from the spikes.
type Coverage struct {
	// Start and Stop are the span that the source declares, where not nil.
	Start, Stop *Time
	// Epochs lists the trials or epochs that were chosen from the source.
	Epochs []Epoch
	// Windowed says that a trial window has been applied to them already.
	Windowed bool
	// Observed maps a unit's label to the intervals outside which it was not
	// recorded. A unit that is not listed was recorded throughout.
	Observed map[string][]Interval
	// Invalid lists the intervals that must be left out.
	Invalid []Interval
}
