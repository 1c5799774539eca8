package ingest

import (
	"context"
	"fmt"
	"slices"
	"time"

	"kappa/schemas"
	"kappa/spike"
)

// pauseInterval is the least wall time between two searches for pauses.
const pauseInterval = time.Second

// tell shows a warning at once.
func (l *live) tell(text string) {
	if l.Warn != nil {
		l.Warn(text)
	}
}

// warn tells a warning, and keeps it for the notes.
func (l *live) warn(format string, args ...any) {
	l.notes.Warn(format, args...)
	l.tell(fmt.Sprintf(format, args...))
}

// storeWarnings puts all warnings so far in the stream if they have changed, so that they outlast this process.
func (l *live) storeWarnings(ctx context.Context) error {
	notes := schemas.Notes{Rows: slices.Clone(l.notes.Rows)}
	l.stretches.describe(&notes)
	texts := slices.Clone(l.rigWarnings)
	for _, note := range notes.Rows {
		texts = append(texts, note.Text)
	}
	if slices.Equal(texts, l.stored) {
		return nil
	}
	l.stored = texts
	return l.out.Send(ctx, schemas.Warnings{Text: texts})
}

// warnOfTrials tells of the first trial that is ignored. The notes count them all.
func (l *live) warnOfTrials() {
	if l.stretches.ignored > 0 && !l.trialsWarned {
		l.trialsWarned = true
		l.tell("A trial began during another or came behind the clock, and is ignored.")
	}
}

// warnOfPauses tells of each pause once, soon after its end. The notes list them as they do for a file.
func (l *live) warnOfPauses() {
	if time.Since(l.pausesSought) < pauseInterval {
		return
	}
	l.pausesSought = time.Now()
	for _, pause := range l.cleaner.ObservedPauses(l.analysed) {
		if !l.pauses[pause.Start] {
			l.pauses[pause.Start] = true
			l.tell(fmt.Sprintf("The rig seems to have paused from %.3fs to %.3fs, which counts as observed and makes "+
				"false correlations. Analyse the archive with --drop-pauses.",
				pause.Start.Seconds(), pause.Stop.Seconds()))
		}
	}
}

// observe adds marks to the time that is analysed.
func (l *live) observe(marks schemas.Marks) {
	for m, t := range marks.Time {
		last := len(l.analysed) - 1
		switch {
		case marks.Starts[m] && last >= 0 && l.analysed[last].Stop == t:
			l.analysed[last].Stop = spike.MaxTime
		case marks.Starts[m]:
			l.analysed = append(l.analysed, spike.Interval{Start: t, Stop: spike.MaxTime})
		case last >= 0:
			l.analysed[last].Stop = t
		}
	}
	l.widths = l.Settings.Bins
}
