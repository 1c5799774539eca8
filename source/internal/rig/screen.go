package rig

// A time that is far from the others is stray, or else the first after a step of the clock. Only what follows can
// tell, so such events wait here. Believing a stray time would make all later spikes late, and disbelieving a step
// would leave them all out.

import (
	"cmp"
	"slices"
	"time"

	"kappa/internal/archive"
	"kappa/internal/clock"
	"kappa/spike"
)

const (
	// A time is doubted if it lies suspectStep behind the clock, or that far ahead of the wall clock's advance.
	// No rig's buffers hold that much.
	suspectStep = 10 * second
	// A step ahead of up to longestSilence may be a silence of the units, and a longer one is the clock's.
	longestSilence = 3600 * second
	// doubtTime is the wall time in which the old clock has to show itself again.
	doubtTime = 3 * time.Second
	// It takes stepEvents in a row to believe a step ahead at once. A damaged packet holds fewer.
	stepEvents = 16
	// A step back is believed from trickleEvents that come over doubtTime, or from burstEvents or burstClocks that
	// nothing on time follows. Fewer may be stragglers, which must not be moved.
	trickleEvents, burstEvents, burstClocks = 4, 100, 2
	// maxBehind bounds the events that wait behind the clock.
	maxBehind = 1 << 20
)

// fallBack is a run of events that began far behind the clock, and has not caught up with it.
type fallBack struct {
	waiting []event
	// far counts those that were far behind, of which clocks were readings of the clock.
	far, clocks int
	// first is the first of them, and rises says that a later time has followed, as it does not after a placeholder.
	first event
	rises bool
}

func (b fallBack) isBurst() bool { return b.rises && (b.far >= burstEvents || b.clocks >= burstClocks) }

// isOverdue gives a trickle twice as long as a burst, since it takes doubtTime to show itself.
func (b fallBack) isOverdue() bool {
	if len(b.waiting) == 0 {
		return false
	}
	waited := time.Since(b.waiting[0].arrived)
	return waited >= 2*doubtTime || waited >= doubtTime && b.isBurst()
}

func (f *Feed) hasBegun() bool { return f.latest != -spike.MaxTime }

func (f *Feed) timeOf(e event) spike.Time { return e.rigTime + f.offset }

func (f *Feed) isFarBehind(t spike.Time) bool { return t < f.clock-suspectStep }

// isAhead reports whether a time is over a step ahead of what the wall clock, or a gap, leads one to expect.
func (f *Feed) isAhead(t, step spike.Time) bool {
	step += spike.Time(time.Since(f.taken))
	endsGap := t >= f.gap.Stop-suspectStep && t <= f.gap.Stop+step
	return !f.hasBegun() || t-f.latest > step && !endsGap
}

func (f *Feed) screen(e event) {
	if f.restarting && e.rigTime.InRange() {
		f.restartAt(e.rigTime)
	}
	t, isGap := f.timeOf(e), e.gapLength > 0
	switch {
	case !e.rigTime.InRange() || !t.InRange():
		f.refuse(e)
	case len(f.behind.waiting) > 0 && (isGap || t <= f.latest):
		f.doubtBehind(e)
	case isGap:
		f.take(e)
	case f.isFarBehind(t):
		f.doubtBehind(e)
	case f.isAhead(t, suspectStep):
		f.doubtAhead(e)
	default:
		f.goOn(e)
	}
}

// goOn takes an event that is on time, which settles all doubts.
func (f *Feed) goOn(e event) {
	f.releaseBehind()
	f.behind = fallBack{}
	if len(f.ahead) == 0 {
		f.take(e)
		return
	}
	f.refuseAheadOf(e)
	near := slices.Concat(f.ahead, []event{e})
	f.ahead = nil
	slices.SortStableFunc(near, func(a, b event) int { return cmp.Compare(a.rigTime, b.rigTime) })
	for _, e := range near {
		f.take(e)
	}
}

// refuseAheadOf leaves out the doubted events that a later one contradicts.
func (f *Feed) refuseAheadOf(e event) {
	for last := len(f.ahead) - 1; last >= 0 && f.ahead[last].rigTime > e.rigTime+suspectStep; last-- {
		f.refuse(f.ahead[last])
		f.ahead = f.ahead[:last]
	}
}

func (f *Feed) doubtAhead(e event) {
	f.refuseAheadOf(e)
	f.ahead = append(f.ahead, e)
	if len(f.ahead) == stepEvents || len(f.ahead) > 1 && !f.hasBegun() {
		f.believeAhead()
	}
}

// believeAhead takes the first doubted event, and screens the others against it.
func (f *Feed) believeAhead() {
	run := f.ahead
	f.ahead = nil
	f.releaseBehind()
	f.behind = fallBack{}
	if t := f.timeOf(run[0]); f.hasBegun() && f.isAhead(t, longestSilence) {
		f.warnEach("Its clock stepped ahead from %v to %v. If that is not so, check its time unit.", f.latest, t)
		f.lose("Its clock stepped ahead")
	}
	f.take(run[0])
	for _, e := range run[1:] {
		f.screen(e)
	}
}

func (f *Feed) doubtBehind(e event) {
	b := &f.behind
	b.waiting = append(b.waiting, e)
	if e.gapLength == 0 && f.isFarBehind(f.timeOf(e)) {
		if b.far == 0 {
			b.first = e
		}
		b.far++
		b.rises = b.rises || e.rigTime > b.first.rigTime
		if e.isClock() {
			b.clocks++
		}
	}
	switch {
	case b.rises && b.far >= trickleEvents && e.arrived.Sub(b.first.arrived) >= doubtTime:
		f.believeBehind()
	case len(b.waiting) == maxBehind:
		f.judgeBehind()
	}
}

// judgeBehind decides on what waits behind the clock, when nothing more will show what it is.
func (f *Feed) judgeBehind() {
	if f.behind.isBurst() {
		f.believeBehind()
	} else {
		f.releaseBehind()
	}
}

// believeBehind restarts the clock before the events that wait.
func (f *Feed) believeBehind() {
	run := f.behind.waiting
	f.behind = fallBack{}
	f.refuseAheadOf(run[0])
	f.warnEach("Its clock fell back from %v to %v, and is taken to have restarted. If it has not, "+
		"send the spikes in time order.", f.latest-f.offset, run[0].rigTime)
	f.restart()
	for _, e := range run {
		f.screen(e)
	}
}

// releaseBehind passes on what waits behind the clock as it is, to be counted as late.
func (f *Feed) releaseBehind() {
	for _, e := range f.behind.waiting {
		if e.gapLength == 0 && f.isFarBehind(f.timeOf(e)) {
			f.warn("The time %v came far behind its clock, which was at %v. If the clock begins again, "+
				"send !restart first.", e.rigTime, f.clock-f.offset)
		}
		f.take(e)
	}
	f.behind.waiting = nil
}

// settleOldDoubts decides on the events that have waited long enough. One that is alone ahead waits on.
func (f *Feed) settleOldDoubts() {
	for f.behind.isOverdue() {
		f.judgeBehind()
	}
	for len(f.behind.waiting) == 0 && len(f.ahead) > 1 && time.Since(f.ahead[0].arrived) >= doubtTime {
		f.believeAhead()
	}
}

// settleDoubts decides on all events that wait, since no more will come on this clock.
func (f *Feed) settleDoubts() {
	for len(f.behind.waiting)+len(f.ahead) > 0 {
		switch {
		case len(f.behind.waiting) > 0:
			f.judgeBehind()
		case f.hasBegun() && f.isAhead(f.timeOf(f.ahead[0]), longestSilence):
			f.refuse(f.ahead[0])
			f.ahead = f.ahead[1:]
		default:
			f.believeAhead()
		}
	}
	f.behind = fallBack{}
}

func (f *Feed) refuse(e event) {
	if e.label != nil {
		f.leaveOut(*e.label, e.rigTime, archive.Stray)
	}
	f.warn("Left out the time %v, which is far ahead of the others; check the rig's clock and its time unit.",
		e.rigTime)
}

func (f *Feed) restart() {
	if f.hasBegun() {
		f.lose("Its clock restarted")
		f.restarting = true
		f.gap = noGap
	}
}

// restartAt finds the offset of a clock that has begun again. Rigs that restart together share theirs.
func (f *Feed) restartAt(first spike.Time) {
	s := f.source
	if f.restarts == len(s.offsets) {
		s.offsets = append(s.offsets, clock.RestartOffset(s.latest, first))
	}
	f.offset = s.offsets[f.restarts]
	f.restarts++
	f.restarting = false
	if first+f.offset < f.latest { // the others' restart was not this one
		f.offset = clock.RestartOffset(s.latest, first)
	}
}
