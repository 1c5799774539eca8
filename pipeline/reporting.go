package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"kappa/internal/fault"
	"kappa/internal/machine"
	"kappa/internal/outdir"
	"kappa/internal/prose"
	"kappa/internal/wait"
	"kappa/pipeline/internal/bus"
	"kappa/pipeline/internal/reporter"
	"kappa/pipeline/internal/stage"
	"kappa/report"
	"kappa/schemas"
)

const (
	// The report of a running session is drawn at most every redrawInterval, and for at most one part in
	// redrawShare of the time. The live page is there for what is newer.
	redrawInterval, redrawShare = time.Minute, 50
	// lowDisk is about what the streams of 1,000 units at 10 Hz take in an hour.
	lowDisk = 2 << 30
	// A stream is warned of from crowdedShare of its limit on, and archived spikes leave it from trimShare on.
	crowdedShare, trimShare = 0.8, 0.9
	archiveTask             = "archive"
)

// roomInterval is the time between looks at the disks and streams while a rig is recorded.
var roomInterval = 2 * time.Second

// report writes the tables and, for a live session, the archive beside them.
func (h *host) report(ctx context.Context, t *task, in *bus.Receiver) error {
	job := &reporter.Job{
		In:        in,
		Claim:     outdir.Claim{Dir: h.output.Dir, Run: string(t.run)},
		Overwrite: h.output.Overwrite,
		Written:   h.drawer(t),
		Warn:      h.warner(t.run),
	}
	defer func() { t.session = job.Claim.Session }()
	if t.lease != nil {
		job.Confirm = func() error { return t.lease.Renew(ctx) }
	}
	opening, err := h.awaitOpening(ctx, t)
	if err != nil {
		return err
	}
	if opening != nil && opening.Live {
		return h.record(ctx, cmp.Or(t.analysis, ctx), t.run, opening, job)
	}
	if t.lease != nil {
		h.checkDisks(job.Warn)
	}
	return job.Run(ctx)
}

func (h *host) awaitOpening(ctx context.Context, t *task) (*bus.Opening, error) {
	for {
		opening, err := h.bus.Peek(ctx, bus.Spikes, t.run)
		if opening != nil || err != nil || !t.expectsLive {
			return opening, err
		}
		if err := wait.For(ctx, pollInterval); err != nil {
			return nil, err
		}
	}
}

// drawer returns the function that draws the report once tables have appeared.
func (h *host) drawer(t *task) func(session string, final bool) {
	var due time.Time
	return func(session string, final bool) {
		began := time.Now()
		if !final && began.Before(due) {
			return
		}
		if due.IsZero() { // or a crash while drawing would leave that of an earlier run
			outdir.RemoveReports(h.output.Dir, session)
		}
		t.reportErr = h.draw(session)
		if t.reportErr != nil {
			h.warner(t.run)(t.reportErr.Error())
		}
		due = time.Now().Add(max(redrawInterval, redrawShare*time.Since(began)))
		if final {
			h.tell(t.run, schemas.Pulse{Session: session, Outcome: "finished"})
		}
	}
}

// draw leaves a session with the report of its present tables, or with none.
func (h *host) draw(session string) error {
	err := fault.Confine("report", func() error { return report.Write(h.output.Dir, session) })
	if err == nil {
		return nil
	}
	outdir.RemoveReports(h.output.Dir, session)
	return fmt.Errorf("the tables are written, but not the report, which 'kappa report' draws: %s", fault.Brief(err))
}

// record archives a live session to its end, whatever becomes of its tables.
func (h *host) record(ctx, analysis context.Context, run bus.Run, opening *bus.Opening, job *reporter.Job) error {
	job.Claim.Session = opening.Session
	err := reporter.Persist(ctx, job.Warn, func() error {
		claim, err := outdir.ClaimLive(job.Claim, job.Overwrite)
		if err == nil {
			job.Claim = claim
		}
		return err
	})
	if err != nil {
		return err
	}
	if job.Claim.Session != opening.Session {
		job.Warn(fmt.Sprintf("The name %q is taken, so this session is written as %q.",
			opening.Session, job.Claim.Session))
	}
	spikes := h.bus.NewReceiver(bus.Spikes, run)
	defer spikes.Close()
	archive := reporter.Archive{
		Link:    stage.Link{In: spikes, Warn: job.Warn},
		Dir:     outdir.ArchiveDir(job.Claim.Dir, job.Claim.Session),
		Trimmed: opening.Trimmed,
	}
	if h.checkpoint > 0 {
		archive.Checkpoints = h.bus.NewCheckpoints(run, archiveTask, spikes, nil, 0)
	}

	watching, stopWatching := context.WithCancel(ctx)
	watched := inBackground("disk watch", func() error { return h.watchRoom(watching, run, job.Warn) })
	defer func() {
		stopWatching()
		<-watched //nolint:errcheck // it ends only with its context
	}()
	reporting, stopReporting := context.WithCancelCause(analysis)
	defer stopReporting(nil)
	reported := inBackground("reporter", func() error { return job.Run(reporting) })
	archived := inBackground("archive", func() error { return archive.Run(ctx) })
	var reportErr, archiveErr error
	select {
	case archiveErr = <-archived:
		if fault.IsTemporary(archiveErr) { // the task is to be tried again, and that cannot wait for the tables
			stopReporting(archiveErr)
		}
		reportErr = <-reported
	case reportErr = <-reported:
		if reportErr != nil && analysis.Err() == nil {
			job.Warn("The analysis has stopped, but the spikes are still being archived: " + fault.Brief(reportErr))
		}
		archiveErr = <-archived
	}
	if reportErr != nil && archiveErr == nil {
		return archivedFailure{cmp.Or(context.Cause(analysis), reportErr), archive.Dir}
	}
	return archiveErr
}

// archivedFailure is the failure of a live session's analysis, after its spikes were archived to the end.
type archivedFailure struct {
	error
	archive string
}

func (f archivedFailure) Unwrap() error { return f.error }

func (f archivedFailure) Error() string {
	return fmt.Sprintf("%v\nThe spikes are all in %s, which 'kappa run' can analyse", f.error, f.archive)
}

func inBackground(name string, work func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- fault.Confine(name, work) }()
	return done
}

// watchRoom warns before a disk or a stream is full, and makes room for a rig's spikes when their stream is.
func (h *host) watchRoom(ctx context.Context, run bus.Run, warn func(string)) error {
	for {
		h.checkDisks(warn)
		for _, hop := range []bus.Hop{bus.Spikes, bus.Counts} {
			usage, _ := h.bus.Usage(ctx, hop) // the stages report a bus that fails
			if usage.Share() >= crowdedShare {
				warn(fmt.Sprintf("The stream of %s is near its limit of %s; raise --stream-limit. At the limit "+
					"the analysis may stop, and the archive goes on.", hop, prose.Bytes(usage.Limit)))
			}
			if hop != bus.Spikes || usage.Share() < trimShare {
				continue
			}
			if trimmed, _ := h.bus.Trim(ctx, run, archiveTask); trimmed {
				warn("Spikes that are in the archive are being dropped from their stream, which is full. " +
					"If Kappa is restarted now, the archive is kept, but the analysis cannot be resumed.")
			}
		}
		if err := wait.For(ctx, roomInterval); err != nil {
			return err
		}
	}
}

// checkDisks warns again each time that the free space has halved.
func (h *host) checkDisks(warn func(string)) {
	for _, dir := range []string{h.output.Dir, h.bus.Dir()} {
		free, err := machine.FreeDisk(dir)
		if err != nil || free >= lowDisk {
			continue
		}
		bound := int64(lowDisk)
		for bound/2 > max(free, 1<<20) {
			bound /= 2
		}
		warn(fmt.Sprintf("The disk of %s has less than %s left; free some space.", dir, prose.Bytes(bound)))
	}
}
