package pipeline

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"runtime"
	"slices"
	"sync"
	"time"

	"kappa/internal/fault"
	"kappa/internal/memory"
	"kappa/pipeline/internal/budget"
	"kappa/pipeline/internal/bus"
)

const (
	// A service looks for work every pollInterval while a task is not running, and every slowPoll while all are.
	// The server tells it of new runs, so idlePoll only makes up for news that was lost.
	pollInterval, slowPoll, idlePoll = 100 * time.Millisecond, time.Second, 5 * time.Second
	// A worker waits this long for each task that it has before it takes another, so that idle ones come first.
	yieldPerTask, longestYield = 250 * time.Millisecond, 2 * time.Second
	// longestRest bounds the pause before a task that failed for now is tried again.
	longestRest = 30 * time.Second
)

// stallLimit is how long a replay may get no input before it makes way for one that is waiting.
var stallLimit = 10 * time.Second

var (
	errEvicted = fault.Temporary("a rig needs its memory")
	errStalled = fault.Temporary("its input has stopped coming, and others are waiting")
)

// dispatcher finds one worker's tasks, and runs those that it has room for and gets the lease of.
type dispatcher struct {
	*host
	service Service
	worker  worker
	term    time.Duration
	// slots is how many replays it works on at once. Each can keep two cores busy.
	slots  int
	memory *budget.Budget

	jobs map[bus.Run]*job
	// known has the keys of jobs, for the goroutine that hears of messages.
	known sync.Map
	// ended receives the tasks that were running.
	ended   chan *assignment
	running int
	// only is the one run that a service with Once has taken.
	only bus.Run
}

func newDispatcher(h *host, service Service, w worker) *dispatcher {
	return &dispatcher{
		host:    h,
		service: service,
		worker:  w,
		term:    cmp.Or(service.Lease, DefaultLease),
		slots:   max(2, runtime.GOMAXPROCS(0)/2),
		memory:  budget.New(service.Budget() - memory.Headroom),
		jobs:    map[bus.Run]*job{},
		ended:   make(chan *assignment),
	}
}

// hops lists those on which the worker finds runs. The reporter looks at all, for the archive and to tidy up.
func (d *dispatcher) hops() []bus.Hop {
	if d.worker == reporterWorker {
		return []bus.Hop{bus.Spikes, bus.Counts, bus.Results}
	}
	return []bus.Hop{d.worker.reads}
}

func (d *dispatcher) serve(ctx context.Context) error {
	newRun, err := d.watch()
	if err != nil {
		return err
	}
	d.log.Info("ready", "service", d.worker.name)
	tasks, stop := context.WithCancel(ctx)
	defer func() {
		stop()
		for range d.running {
			<-d.ended
		}
	}()
	for {
		if err := d.look(tasks); err != nil && ctx.Err() == nil {
			return err
		}
		select {
		case a := <-d.ended:
			d.running--
			a.end()
			if d.service.Once && a.shard == 0 && !errors.Is(a.err, bus.ErrTakenOver) {
				return a.err
			}
		case <-newRun:
		case <-time.After(d.pause()):
			if outcome, _ := d.outcomeOfOnly(ctx); outcome != nil && d.running == 0 {
				return failureOf(outcome)
			}
		case <-ctx.Done():
			if d.only != "" {
				return context.Cause(ctx)
			}
			return nil
		}
	}
}

// watch announces the service, and returns a channel that tells of runs which it does not know.
func (d *dispatcher) watch() (<-chan struct{}, error) {
	newRun := make(chan struct{}, 1)
	err := d.bus.Watch(d.hops()[0], func(run bus.Run) {
		if _, known := d.known.Load(run); !known {
			select {
			case newRun <- struct{}{}:
			default:
			}
		}
	})
	var reply func([]byte) []byte
	if d.worker == reporterWorker {
		reply = d.answerNameQuery
	}
	return newRun, cmp.Or(err, d.bus.Announce(d.worker.reads, reply))
}

func (d *dispatcher) pause() time.Duration {
	pause := idlePoll
	for _, j := range d.jobs {
		pause = slowPoll
		if slices.ContainsFunc(j.tasks, (*assignment).isPending) {
			return pollInterval
		}
	}
	return pause
}

func (d *dispatcher) outcomeOfOnly(ctx context.Context) (*bus.Outcome, error) {
	if d.only == "" {
		return nil, nil
	}
	return d.bus.Outcome(ctx, d.only)
}

func failureOf(outcome *bus.Outcome) error {
	if outcome.Failure == "" {
		return nil
	}
	return errors.New(outcome.Failure)
}

// look starts the tasks that are free: those of rigs, and then those of replays in the order in which they came.
func (d *dispatcher) look(ctx context.Context) error {
	if err := d.refresh(ctx); err != nil {
		return err
	}
	contended := d.memory.IsContended()
	for _, j := range slices.SortedFunc(maps.Values(d.jobs), compareJobs) {
		due := slices.ContainsFunc(j.tasks, (*assignment).isDue)
		var err error
		switch {
		case !due || d.only != "" && d.only != j.run:
		case !j.isRunning() && !j.hasInput():
			err = d.tidyNowAndThen(ctx, j)
		case !j.isRunning() && j.takesSlot() && d.count((*job).takesSlot) >= d.slots:
			contended = contended || slices.ContainsFunc(j.tasks, (*assignment).isPending)
		default:
			err = d.consider(ctx, j)
		}
		if err != nil {
			return err
		}
	}
	if contended {
		return d.setStalledAside(ctx)
	}
	return nil
}

// refresh brings the jobs up to date with the streams.
func (d *dispatcher) refresh(ctx context.Context) error {
	listed := map[bus.Run]uint64{}
	for _, hop := range d.hops() {
		messages, err := d.bus.Waiting(ctx, hop)
		if err != nil {
			return err
		}
		for run, count := range messages {
			listed[run] = 0
			if hop == d.worker.reads { // which comes last
				listed[run] = count
			}
		}
	}
	for run, j := range d.jobs {
		if _, exists := listed[run]; !exists && !j.isRunning() {
			delete(d.jobs, run)
			d.known.Delete(run)
		}
	}
	for run, messages := range listed {
		if d.jobs[run] == nil {
			if err := d.addJob(ctx, run); err != nil {
				return err
			}
		}
		d.jobs[run].noteInput(messages)
	}
	return nil
}

func (d *dispatcher) addJob(ctx context.Context, run bus.Run) error {
	opening, err := d.bus.Peek(ctx, d.hops()[0], run)
	if err != nil {
		return err
	}
	j := &job{run: run, opening: opening}
	tasks := 1
	if opening != nil && d.worker == estimatorWorker {
		tasks = max(opening.Shards, 1)
	}
	for shard := range tasks {
		a := &assignment{task: task{worker: d.worker, run: run, shard: shard}, job: j}
		a.lease = d.bus.NewLease(run, a.id(), d.term)
		j.tasks = append(j.tasks, a)
	}
	d.jobs[run] = j
	d.known.Store(run, true)
	return nil
}

// count returns how many of the running jobs are of a kind.
func (d *dispatcher) count(isOfKind func(*job) bool) (n int) {
	for _, j := range d.jobs {
		if j.isRunning() && isOfKind(j) {
			n++
		}
	}
	return n
}

func (d *dispatcher) consider(ctx context.Context, j *job) error {
	for _, a := range j.tasks {
		if !a.isDue() {
			continue
		}
		if outcome, err := d.bus.Outcome(ctx, j.run); outcome != nil || err != nil {
			a.setDone()
			return cmp.Or(err, d.tidy(ctx, j.run, outcome))
		}
		if err := d.tryToStart(ctx, a); err != nil {
			return err
		}
	}
	return nil
}

func (d *dispatcher) tryToStart(ctx context.Context, a *assignment) error {
	busy := d.running
	if a.job.isLive() { // replays must not delay it
		busy = d.count((*job).isLive)
	}
	availability, err := a.lease.Check(ctx, min(time.Duration(busy)*yieldPerTask, longestYield))
	a.done = false
	if availability == bus.Done {
		a.setDone()
	}
	if availability != bus.Free {
		return err
	}
	if held, err := a.lease.Acquire(ctx); !held {
		return err
	}
	if d.service.Once {
		d.only = a.run
	}
	d.running++
	working := a.begin(ctx, d.memory)
	go func() {
		a.err = d.work(ctx, working, &a.task)
		d.ended <- a
	}()
	return nil
}

// setStalledAside stops the replays whose publisher has gone quiet, so that it cannot block the queue.
func (d *dispatcher) setStalledAside(ctx context.Context) error {
	for _, j := range d.jobs {
		if !j.isRunning() || j.isLive() || time.Since(j.heard) < stallLimit {
			continue
		}
		ended, err := d.bus.HasEnded(ctx, d.worker.reads, j.run)
		if err != nil {
			return err
		}
		j.heard = time.Now()
		if !ended {
			j.stalled = true
			j.stop(errStalled)
		}
	}
	return nil
}

// tidyNowAndThen is for a run with no input, which may be what a crash left of one that has ended.
func (d *dispatcher) tidyNowAndThen(ctx context.Context, j *job) error {
	if d.worker != reporterWorker || time.Since(j.checked) < idlePoll {
		return nil
	}
	j.checked = time.Now()
	outcome, err := d.bus.Outcome(ctx, j.run)
	return cmp.Or(err, d.tidy(ctx, j.run, outcome))
}
