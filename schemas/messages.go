package schemas

import (
	"slices"
	"time"
	"unicode/utf8"

	"kappa/internal/fault"
	"kappa/spike"
)

// Message is one step of a session on the bus. A field tagged `arrow` travels as
// a column of an Arrow batch, and the others as JSON in the batch's metadata.
//
// Every hop carries an [Open], then its own data, then a [Close] or an [Abort].
type Message interface {
	// Kind names the message on the wire.
	Kind() string
}

// MaxConditions is the most conditions that one session may have.
const MaxConditions = 256

const maxShards = 64

// Open starts a session.
type Open struct {
	Session  string   `json:"session"`
	Source   string   `json:"source"`
	Format   string   `json:"format"`
	Settings Settings `json:"settings"`
	// First is the time of the source's first spike, and Last that of its last
	// if it is known ahead.
	First spike.Time  `json:"first_ns"`
	Last  *spike.Time `json:"last_ns"`
	// HasEpochs says that an [Epochs] comes next.
	HasEpochs bool `json:"has_epochs,omitzero"`
	// Compared counts the [Compared] messages that come after that.
	Compared int `json:"compared,omitzero"`

	// Live says that [Marks] give the observed time, that a spike behind the watermark
	// is late, and that the spikes are to be archived.
	Live bool `json:"live,omitzero"`
	// Conditions lists those that the marks may name.
	Conditions []string `json:"conditions,omitzero"`
	// Snapshots is the least time, by the wall clock, between results so far. With 0 there are none.
	Snapshots time.Duration `json:"snapshots_ns,omitzero"`
	// Shards, if above 1, is the number of estimators that share the third-order sums.
	Shards int `json:"shards,omitzero"`
	// Revision tells Kappa's own ingest whether it would send a recording in the very same messages. Others leave it 0.
	Revision int `json:"revision,omitzero"`
}

// Validate checks the session name and the settings.
func (o Open) Validate() error {
	if o.Session == "" || len(o.Session) > maxSessionNameSize || !utf8.ValidString(o.Session) {
		return fault.Input("%q cannot name a session; give --session a name of 1 to %d bytes of UTF-8",
			o.Session, maxSessionNameSize)
	}
	if !o.First.InRange() || o.Last != nil && !o.Last.InRange() {
		return fault.Input("the session's first or last spike lies over 126 years from time 0")
	}
	switch {
	case o.Shards < 0 || o.Shards > maxShards:
		return fault.Input("--shards: %d is out of range; give from 1 to %d", o.Shards, maxShards)
	case o.Snapshots < 0:
		return fault.Input("--snapshots: give a time above 0")
	case o.Live && (o.HasEpochs || o.Last != nil):
		return fault.Input("a live session opens without epochs or a last spike")
	case len(o.Conditions) > MaxConditions || slices.Contains(o.Conditions, SegmentAll):
		return fault.Input("--ttl: give up to %d conditions, none of them named %q", MaxConditions, SegmentAll)
	}
	return o.Settings.Validate()
}

// Epochs lists the stretches of time that were observed, in order and without
// overlap. Bins restart in each, and are numbered on across the gaps.
type Epochs struct {
	// A first Start of -[spike.MaxTime] stands for the bin of the first spike, and
	// a last Stop of [spike.MaxTime] for the end of that of the last.
	Start []spike.Time `arrow:"start_ns" json:"-"`
	Stop  []spike.Time `arrow:"stop_ns" json:"-"`
	// Condition is empty for a stretch that belongs to [SegmentAll] alone.
	Condition []string `arrow:"condition" json:"-"`
	// TrialStart is set if the stretch begins where its trial does.
	TrialStart []bool `arrow:"trial_start" json:"-"`
}

// Compared carries a model file that the recording is to be compared with.
type Compared struct {
	Name string `json:"name"`
	// Text is the file, in pieces.
	Text []string `arrow:"text" json:"-"`
}

// Units announces units, which take the next free indices from 0.
type Units struct {
	Label   []string `arrow:"label" json:"-"`
	Quality []string `arrow:"quality" json:"-"`
	// The rest are the properties of [spike.Unit]. A column that is nil does not travel.
	Name    []*string  `arrow:"name" json:"-"`
	Channel []*string  `arrow:"channel" json:"-"`
	Group   []*string  `arrow:"group" json:"-"`
	DepthUM []*float64 `arrow:"depth_um" json:"-"`
	Region  []*string  `arrow:"region" json:"-"`
}

// Spikes carries spikes from ingest to the binner, in any order.
type Spikes struct {
	Time []spike.Time `arrow:"time_ns" json:"-"`
	Unit []uint32     `arrow:"unit" json:"-"`
	// Watermark promises that no later message holds an earlier spike.
	Watermark spike.Time `json:"watermark_ns"`
	// Filtered counts, for snapshots, the spikes left out since the last message.
	Filtered int64 `json:"filtered,omitzero"`
	// Offset is what has been added to these times of a rig, since its clock has restarted.
	Offset spike.Time `json:"offset_ns,omitzero"`
}

// Counts carries the closed bins [From, To) of one width to the estimator. Bins
// count from the start of the span, and only observed time has bins. Only non-zero counts are listed, ordered by
// bin and then unit.
type Counts struct {
	Bin   []int64  `arrow:"bin" json:"-"`
	Unit  []uint32 `arrow:"unit" json:"-"`
	Count []uint32 `arrow:"count" json:"-"`

	Width time.Duration `json:"bin_ns"`
	From  int64         `json:"from"`
	To    int64         `json:"to"`
	// Expected is the number of bins that the session will have, or 0 if unknown.
	Expected int64 `json:"expected"`
}

// Rows carries part of a result table to the reporter. Each column of the table
// is a column of the batch.
type Rows struct {
	Table string `json:"table"`
	// Rows is a slice of the table's row type.
	Rows any `json:"-"`
}

// Close ends a session.
type Close struct {
	// Partial is set if the source was interrupted before its end.
	Partial bool `json:"partial"`
	// Read counts the spikes taken from the source, and Filtered those among
	// them that were not sent on. Repeats counts repeated spikes, kept or not.
	Read     int64 `json:"read"`
	Filtered int64 `json:"filtered"`
	Repeats  int64 `json:"repeats"`
	// Last is the time of the last spike read.
	Last  spike.Time `json:"last_ns"`
	Notes []Note     `json:"notes"`
	// Ledgers is added by the binner, with an element for each bin width.
	Ledgers []Ledger `json:"ledgers"`
	// Late counts the spikes among those read that were not sent on for being late.
	Late int64 `json:"late,omitzero"`
	// Snapshot says that the session goes on, and that later results will replace these.
	Snapshot bool `json:"snapshot,omitzero"`
}

// Abort ends a session that failed. Only its archive and its last snapshot are kept.
type Abort struct {
	Reason string `json:"reason"`
}

// Kind returns "open".
func (Open) Kind() string { return "open" }

// Kind returns "epochs".
func (Epochs) Kind() string { return "epochs" }

// Kind returns "compared".
func (Compared) Kind() string { return "compared" }

// Kind returns "units".
func (Units) Kind() string { return "units" }

// Kind returns "spikes".
func (Spikes) Kind() string { return "spikes" }

// Kind returns "counts".
func (Counts) Kind() string { return "counts" }

// Kind returns "rows".
func (Rows) Kind() string { return "rows" }

// Kind returns "close".
func (Close) Kind() string { return "close" }

// Kind returns "abort".
func (Abort) Kind() string { return "abort" }

// RowsOf wraps rows of one table.
func RowsOf[R Row](rows ...R) Rows {
	var row R
	return Rows{Table: row.Table(), Rows: rows}
}
