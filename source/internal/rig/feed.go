package rig

import (
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"kappa/internal/archive"
	"kappa/internal/prose"
	"kappa/spike"
)

// A label of up to maxLabelBytes can be analysed, and maxArchivedBytes of a longer one are archived.
const maxLabelBytes, maxArchivedBytes = 256, 4096

var noGap = spike.Interval{Start: -spike.MaxTime, Stop: -spike.MaxTime}

// FeedOptions describes one rig.
type FeedOptions struct {
	// Location names it in messages, and Prefix starts its labels.
	Location, Prefix string
	// Holdback is how far out of order its spikes may be, while it has no clock.
	Holdback spike.Time
	// MaxUnits is how many labels it may use.
	MaxUnits int
}

// Feed takes the reports of one driver, with times on the rig's own clock.
type Feed struct {
	FeedOptions
	source *Source
	drive  Driver

	// The source's mutex guards the rest.
	labels map[string]uint32
	// clock is the time up to which all has been reported, and latest the highest time that was.
	clock, latest spike.Time
	// heard is the wall time of the last event, and taken that of the last which was believed.
	heard, taken time.Time
	// outrun is the wall time since which the spikes have been far ahead of the clock, if they are.
	outrun time.Time
	// ahead and behind have the events that are in doubt.
	ahead  []event
	behind fallBack
	// gap is the last that the rig has reported.
	gap spike.Interval
	// A restart shifts the rig's times by offset, once the next time is known.
	offset   spike.Time
	restarts int
	// listed counts, by format, the warnings that were described one by one.
	listed map[string]int

	clocked, attaching, lost, stalled, restarting bool
}

// event is a spike, an edge, a gap, or else a reading of the clock.
type event struct {
	rigTime   spike.Time
	arrived   time.Time
	label     *string
	edge      *spike.Mark
	gapLength spike.Time
	// whole is the time from which a clock's rig has been heard in full, if it knows.
	whole *spike.Time
}

func (e event) isClock() bool { return e.label == nil && e.edge == nil && e.gapLength == 0 }

func (f *Feed) locked(do func()) {
	f.source.mutex.Lock()
	defer f.source.mutex.Unlock()
	do()
}

func (f *Feed) hear(e event) {
	f.locked(func() {
		e.arrived = time.Now()
		f.heard = e.arrived
		f.clocked = f.clocked || e.isClock()
		f.screen(e)
	})
}

// Spike reports a spike.
func (f *Feed) Spike(label string, t spike.Time) { f.hear(event{rigTime: t, label: &label}) }

// Edge reports a change of a TTL line.
func (f *Feed) Edge(line int, high bool, t spike.Time) {
	mark := spike.Mark{Kind: spike.Fall, Line: line}
	if high {
		mark.Kind = spike.Rise
	}
	f.hear(event{rigTime: t, edge: &mark})
}

// Clock promises that all before t has been reported. If whole is not nil, nothing
// after that time is missing, so that observation starts there if it has to.
func (f *Feed) Clock(t spike.Time, whole *spike.Time) { f.hear(event{rigTime: t, whole: whole}) }

// SetClocked says whether to wait for [Feed.Clock], or to trail the spikes by the holdback.
func (f *Feed) SetClocked(clocked bool) { f.locked(func() { f.clocked = clocked }) }

// Lose makes the time unobserved, from the clock until the rig is heard in full again.
func (f *Feed) Lose(reason string) {
	f.locked(func() {
		f.settleDoubts()
		f.lose(reason)
	})
}

// Gap reports time that the rig says it did not observe. It must not be empty.
func (f *Feed) Gap(from, to spike.Time) { f.hear(event{rigTime: from, gapLength: to - from}) }

// Restart says that the rig's clock begins again. Its times go on after a gap.
func (f *Feed) Restart() {
	f.locked(func() {
		f.settleDoubts()
		f.restart()
	})
}

// Reject passes a spike to the archive alone, for one of the reasons that it knows, and warns of that.
func (f *Feed) Reject(label string, t spike.Time, reason, format string, args ...any) {
	f.locked(func() {
		f.leaveOut(label, t, reason)
		f.warn(format, args...)
	})
}

// Warn notes a fault. Those with the same format are counted as one kind.
func (f *Feed) Warn(format string, args ...any) { f.locked(func() { f.warn(format, args...) }) }

// Tell logs how the connection stands.
func (f *Feed) Tell(message string, args ...any) {
	f.source.log.Info(message, append([]any{"source", f.Location}, args...)...)
}

func (f *Feed) leaveOut(label string, rigTime spike.Time, reason string) {
	label = label[:min(len(label), maxArchivedBytes)]
	if !utf8.ValidString(label) { // escapes keep such labels apart
		label = strings.Trim(strconv.Quote(label), `"`)
	}
	f.source.leftOut = append(f.source.leftOut, archive.Row{
		Unit:      f.Prefix + label,
		TimeNS:    int64(rigTime + f.offset),
		RigTimeNS: int64(rigTime),
		LeftOut:   reason,
	})
}

func (f *Feed) mark(kind spike.MarkKind, t spike.Time) {
	f.source.pending.Marks = append(f.source.pending.Marks, spike.Mark{Time: t, Kind: kind})
}

func (f *Feed) lose(reason string) {
	if f.lost {
		return
	}
	from := max(f.clock, f.source.watermark)
	f.lost = true
	f.attaching = false
	f.mark(spike.Lost, from)
	since := from.String()
	if from == -spike.MaxTime {
		since = "the start"
	}
	f.warn(reason+", so the time is unobserved from %s until it was heard in full.", since)
}

// take acts on an event that has been screened.
func (f *Feed) take(e event) {
	s, t := f.source, f.timeOf(e)
	switch {
	case e.gapLength > 0:
		f.takeGap(spike.Interval{Start: t, Stop: t + min(e.gapLength, spike.MaxTime-t)})
		return
	case e.label != nil:
		f.takeSpike(*e.label, e.rigTime)
	case e.edge != nil:
		e.edge.Time = t
		s.pending.Marks = append(s.pending.Marks, *e.edge)
	}
	if f.isFarBehind(t) { // it says nothing of the present
		return
	}
	f.taken = e.arrived
	f.stalled = false
	f.latest = max(f.latest, t)
	s.latest = max(s.latest, t)
	switch {
	case e.whole != nil:
		f.advance(t, *e.whole+f.offset, true)
	case e.isClock():
		f.advance(t, t, false)
	}
	if !f.clocked {
		f.advance(t-f.Holdback, t+f.Holdback, false)
	}
}

func (f *Feed) takeSpike(label string, rigTime spike.Time) {
	unit, ok := f.unit(label)
	if !ok {
		f.leaveOut(label, rigTime, archive.BadLabel)
		return
	}
	t := rigTime + f.offset
	if f.gap.Start < t && t < f.gap.Stop {
		f.warn("The spike at %v lies in a gap that it has reported, and is not analysed.", rigTime)
	}
	f.source.held = append(f.source.held, heldSpike{t, f.offset, unit})
}

func (f *Feed) takeGap(gap spike.Interval) {
	if closed := min(gap.Stop, f.source.watermark); gap.Start < closed {
		f.warnEach("The gap from %v to %v was reported after the bins up to %v had closed, so those stay as they were "+
			"counted. Send !gap before any later time, and analyse the archive with --epochs or --drop-pauses.",
			gap.Start, gap.Stop, closed)
	}
	f.gap = gap
	f.mark(spike.Lost, gap.Start)
	f.mark(spike.Regained, gap.Stop)
}

// watchClock warns, ever more rarely, while spikes wait for a clock that has stopped coming.
func (f *Feed) watchClock() {
	switch {
	case !f.clocked || f.latest-f.clock <= suspectStep:
		f.outrun = time.Time{}
	case f.outrun.IsZero():
		f.outrun = time.Now()
	case time.Since(f.outrun) > doubtTime:
		f.outrun = time.Now()
		f.warn("Its clock stands still while its spikes have reached %v, so they wait in memory; "+
			"go on sending the clock.", f.latest-f.offset)
	}
}

func (f *Feed) advance(clock, whole spike.Time, certain bool) {
	switch {
	case f.lost:
		f.mark(spike.Regained, max(whole, f.clock, f.source.watermark))
	case f.attaching && certain:
		f.mark(spike.Attached, whole)
	}
	f.clock = max(f.clock, clock)
	f.lost = false
	f.attaching = false
}

func (f *Feed) unit(label string) (index uint32, ok bool) {
	index, ok = f.labels[label]
	if ok {
		return index, true
	}
	s := f.source
	switch {
	case label == "" || len(f.Prefix+label) > maxLabelBytes || !utf8.ValidString(label):
		f.warn("Left out a spike of the unit %s; give labels of 1 to %d bytes of UTF-8.",
			prose.Quote(label), maxLabelBytes)
	case len(f.labels) >= f.MaxUnits || s.units == spike.MaxUnits:
		f.warn("Left out a spike of the unit %s, since there are %s already; check the labels, "+
			"or raise the limit with ?units=.", prose.Quote(label), prose.Count(len(f.labels), "unit"))
	default:
		f.labels[label] = s.units
		s.units++
		s.pending.NewUnits = append(s.pending.NewUnits, spike.Unit{Label: f.Prefix + label})
		return s.units - 1, true
	}
	return 0, false
}
