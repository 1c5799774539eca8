// Package study analyses many recordings, or many groups of units in one, each as a session of one folder.
// A session's results are those that it would have alone. See docs/studies.md.
package study

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"golang.org/x/sync/semaphore"

	"kappa/internal/fault"
	"kappa/internal/outdir"
	"kappa/internal/prose"
	"kappa/pipeline"
	"kappa/report"
	"kappa/source"
	"kappa/spike"
)

// progressSteps is how finely one recording's share of the progress is cut among its groups.
const progressSteps = 1000

// Study says what to analyse, and how.
type Study struct {
	Locations []string
	// Open reads one recording, and returns it with the settings. It is called for one after another.
	Open func(location string) (pipeline.Session, error)
	// Name, if not empty, takes the place of the name of the only recording.
	Name string
	// Each, if not empty, is the property of the units that makes a session of each of its values.
	Each string
	// Facts may be nil.
	Facts *source.Facts
	// Memory is the budget of all sessions that run at once.
	Memory int64

	Output  pipeline.Output
	Options pipeline.Options
	// Progress is told how much of the whole study is done. Settled is told of each session as it ends.
	Progress func(done, total int64)
	Settled  func(Outcome)
}

// Outcome is what became of one session, or of a recording that could not be read.
type Outcome struct {
	Session string
	// Skipped is set if the folder had its results already.
	Skipped bool
	Err     error
}

// runner holds the state of one run of a study.
type runner struct {
	Study
	log    *slog.Logger
	names  *names
	facts  *factMatcher
	budget *semaphore.Weighted
	work   sync.WaitGroup
	// delegated is set if the services of an outside server do the work.
	delegated bool

	mutex    sync.Mutex
	outcomes []Outcome
	done     int64
}

// Run analyses every session that the folder lacks, and then draws the folder's report. A session that fails does
// not stop the others, and the error is only for the study as a whole. Ending ctx gives up those under way.
func (s Study) Run(ctx context.Context) ([]Outcome, error) {
	names, err := newNames(s.Locations, s.Name, s.Output.Dir)
	if err != nil {
		return nil, err
	}
	delegated, err := s.hasServices(ctx)
	if err != nil {
		return nil, err
	}
	// No session may take the folder for its own, and remove it when it fails.
	_, absent := os.Stat(s.Output.Dir)
	if err := os.MkdirAll(s.Output.Dir, 0o777); err != nil {
		return nil, outdir.Unwritable(s.Output.Dir, err)
	}
	r := &runner{Study: s, log: s.Options.Log, names: names, delegated: delegated}
	r.budget = semaphore.NewWeighted(s.Memory)
	r.facts = newFactMatcher(s.Facts, r.log)
	r.advance(0)
	for _, location := range s.Locations {
		if ctx.Err() == nil {
			r.start(ctx, location)
		}
	}
	r.work.Wait()
	if ctx.Err() == nil {
		r.facts.warnOfUnused()
	}
	for _, outcome := range r.outcomes {
		if outcome.Err == nil {
			return r.outcomes, report.Compare(s.Output.Dir)
		}
	}
	if absent != nil {
		_ = os.Remove(s.Output.Dir) // it succeeds only if the folder is empty
	}
	return r.outcomes, nil
}

func (s Study) service() pipeline.Service {
	return pipeline.Service{NATS: s.Options.NATS, Access: s.Options.Access, Log: s.Options.Log}
}

func (s Study) hasServices(ctx context.Context) (bool, error) {
	if s.Options.NATS == "" || s.Options.State != "" { // which every session refuses
		return false, nil
	}
	served, err := s.service().IsServed(ctx)
	if err == nil && !served {
		s.Options.Log.Info("the server lacks a binner, an estimator or a reporter, so this process does the work")
	}
	return served, err
}

// start reads a recording, and returns once the last of its sessions is under way.
func (r *runner) start(ctx context.Context, location string) {
	var parts []part
	err := fault.Confine("reader", func() (err error) {
		parts, err = r.plan(ctx, location)
		return err
	})
	if err != nil {
		r.settle(ctx, Outcome{Session: r.names.of[location], Err: err}, progressSteps)
		return
	}
	for at, p := range parts {
		steps := int64(progressSteps*(at+1)/len(parts) - progressSteps*at/len(parts))
		done, err := r.check(p)
		if done || err != nil {
			r.conclude(ctx, p, Outcome{Session: p.Name, Skipped: done, Err: err}, steps)
			continue
		}
		weight := r.weight(p)
		if r.budget.Acquire(ctx, weight) != nil {
			return
		}
		r.work.Go(func() {
			defer r.budget.Release(weight)
			err := fault.Confine("session", func() error { return r.analyse(ctx, p) })
			r.conclude(ctx, p, Outcome{Session: p.Name, Err: err}, steps)
		})
	}
}

// check reports whether the folder has a session's results already, and refuses to replace other ones unasked.
func (r *runner) check(p part) (done bool, err error) {
	if err := r.names.claim(p.Name, r.log); err != nil {
		return false, err
	}
	stored, present := storedFingerprint(r.Output.Dir, p.Name)
	switch {
	case !present || r.Output.Overwrite:
		return false, nil
	case stored == p.fingerprint:
		return true, nil
	}
	return false, fault.Input("%s holds results of that name, but not from these spikes, settings and version of "+
		"Kappa; pass --overwrite to replace them, or choose another --out", r.Output.Dir)
}

// weight is the share of the budget that a session holds while it runs: what it may need, and at least that of one
// core. The services have a budget of their own.
func (r *runner) weight(p part) int64 {
	const mostDelegated = 16
	if r.delegated {
		return r.Memory / mostDelegated
	}
	return min(max(p.need(), r.Memory/int64(runtime.GOMAXPROCS(0))), r.Memory)
}

func (r *runner) analyse(ctx context.Context, p part) error {
	options := r.Options
	if r.delegated {
		return r.delegate(ctx, p)
	}
	if options.State != "" {
		options.State = filepath.Join(options.State, outdir.SessionPrefix+outdir.Escape(p.Name))
	}
	result, err := pipeline.Run(ctx, p.Session, r.Output, options)
	if err != nil {
		return err
	}
	return result.ReportErr
}

func (r *runner) delegate(ctx context.Context, p part) error {
	if _, err := pipeline.Delegate(ctx, p.Session, r.service()); err != nil {
		return err
	}
	if stored, _ := storedFingerprint(r.Output.Dir, p.Name); stored != p.fingerprint {
		return fault.Input("the services have analysed it, but its results are not in %s; give --out the folder "+
			"that their reporter writes to", r.Output.Dir)
	}
	return nil
}

// conclude stores the facts of a session that has its results.
func (r *runner) conclude(ctx context.Context, p part, outcome Outcome, steps int64) {
	if outcome.Err == nil {
		outcome.Err = r.facts.store(r.Output.Dir, p)
	}
	r.settle(ctx, outcome, steps)
}

// settle leaves out a session that was only given up.
func (r *runner) settle(ctx context.Context, outcome Outcome, steps int64) {
	if outcome.Err != nil && ctx.Err() != nil {
		return
	}
	r.mutex.Lock()
	r.outcomes = append(r.outcomes, outcome)
	r.Settled(outcome)
	r.mutex.Unlock()
	r.advance(steps)
}

func (r *runner) advance(steps int64) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.done += steps
	r.Progress(r.done, int64(progressSteps*len(r.Locations)))
}

// Failure returns nil if every session has its results. It matches [spike.ErrBadInput] if each failure does.
func Failure(outcomes []Outcome) error {
	var failed []string
	mendable := true
	for _, outcome := range outcomes {
		if outcome.Err != nil {
			failed = append(failed, outcome.Session)
			mendable = mendable && errors.Is(outcome.Err, spike.ErrBadInput)
		}
	}
	if failed == nil {
		return nil
	}
	err := fmt.Errorf("%d of %s failed: %s; the same command tries those again, and skips the rest",
		len(failed), prose.Count(len(outcomes), "session"), prose.Labels(failed))
	if mendable {
		return fault.Input("%w", err)
	}
	return err
}
