package schemas

import (
	"time"

	"kappa/spike"
)

// Marks starts and stops the stretches of observed time of a live session, in turn.
// Their times ascend, and none lies before the watermark. Bins restart in each stretch.
type Marks struct {
	// A first Time of -[spike.MaxTime] stands for the bin of the first spike.
	Time []spike.Time `arrow:"time_ns" json:"-"`
	// Starts is false for a stop, which has no use for the other columns.
	Starts     []bool   `arrow:"starts" json:"-"`
	Condition  []string `arrow:"condition" json:"-"`
	TrialStart []bool   `arrow:"trial_start" json:"-"`
}

// Kind returns "marks".
func (Marks) Kind() string { return "marks" }

// LeftOut carries to the archive the spikes of a live session that are filtered from its analysis.
type LeftOut struct {
	Label   []string `arrow:"label" json:"-"`
	Quality []string `arrow:"quality" json:"-"`
	// Time is on the session's clock, and RigTime is as it came.
	Time    []spike.Time `arrow:"time_ns" json:"-"`
	RigTime []spike.Time `arrow:"rig_time_ns" json:"-"`
	// Reason is one of those in docs/rigs.md.
	Reason []string `arrow:"reason" json:"-"`
}

// Kind returns "left_out".
func (LeftOut) Kind() string { return "left_out" }

// Warnings has all that the sender of a live session has warned of so far. It replaces any earlier list.
type Warnings struct {
	Text []string `arrow:"text" json:"-"`
}

// Kind returns "warnings".
func (Warnings) Kind() string { return "warnings" }

// Tally is the binner's account of a session so far, at which the estimator may take a snapshot.
type Tally struct {
	Totals Close `json:"totals"`
}

// Kind returns "tally".
func (Tally) Kind() string { return "tally" }

// Pulse is news of a running session, for the live page and the metrics. A stage
// sends one about each second, as JSON, and nothing depends on its arrival.
type Pulse struct {
	Version int    `json:"version"`
	Run     string `json:"run"`
	Session string `json:"session,omitempty"`
	// One of the following is set.
	Binner    *BinnerPulse    `json:"binner,omitempty"`
	Estimator *EstimatorPulse `json:"estimator,omitempty"`
	Source    *SourcePulse    `json:"source,omitempty"`
	// Warning tells of trouble that the session goes on with, such as a failed analysis or a disk that is nearly full.
	Warning string `json:"warning,omitempty"`
	// Outcome is "finished", or the cause of a failure.
	Outcome string `json:"outcome,omitempty"`
}

// BinnerPulse describes the spikes. Its statistics are those of the last RecentS seconds, at the first bin width.
type BinnerPulse struct {
	WatermarkS float64 `json:"watermark_s"`
	// CountedS is the end of the last closed bin.
	CountedS float64       `json:"counted_s"`
	Spikes   int64         `json:"spikes"`
	Late     int64         `json:"late"`
	Units    int           `json:"units"`
	Bin      time.Duration `json:"bin_ns"`
	RecentS  float64       `json:"recent_s"`
	// Population holds k1 to k3 of the summed count.
	Population []*float64 `json:"population"`
	// The rest is on some of the units. Raster has each one's latest spikes, in milliseconds before the watermark.
	Labels      []string     `json:"labels"`
	RatesHz     []*float64   `json:"rates_hz"`
	Correlation [][]*float64 `json:"correlation"`
	Raster      [][]int      `json:"raster"`
}

// EstimatorPulse says how far the sums have come, and what the latest snapshot found.
type EstimatorPulse struct {
	PositionS float64  `json:"position_s"`
	Findings  []string `json:"findings"`
	// Triplets has the rows of top_triplets for all epochs at the first bin width, and Warnings those of notes.
	Triplets []TripletPulse `json:"triplets,omitempty"`
	Warnings []string       `json:"warnings,omitempty"`
}

// TripletPulse is the gist of a [TopTriplet].
type TripletPulse struct {
	Units        [3]string `json:"units"`
	Coincidences *int64    `json:"coincidences"`
	Q            *float64  `json:"q"`
	QSpecific    *float64  `json:"q_specific"`
	Suspect      *string   `json:"suspect"`
}

// SourcePulse has all that a rig has warned of so far.
type SourcePulse struct {
	Warnings []string `json:"warnings"`
}
