// Package clean stands between a source and whatever uses its spikes. It selects units, removes repeats, copies and
// artefacts on request, and warns of those and of a time axis that cannot be right. See docs/checks.md.
//
// What it keeps and says does not depend on how ordered spikes are cut into batches.
package clean

import (
	"context"
	"math"
	"slices"
	"time"

	"kappa/internal/artefact"
	"kappa/internal/fault"
	"kappa/internal/interval"
	"kappa/internal/prose"
	"kappa/spike"
)

// Options has the flags of the same names.
type Options struct {
	Units, Quality, Where                              []string
	DropRepeats, DropShared, DropArtefacts, DropPauses bool
}

// FlagThatReadsAhead names a flag that needs the whole recording before the first spike is passed on, or is "".
func (o Options) FlagThatReadsAhead() string {
	switch {
	case o.DropArtefacts:
		return "--drop-artefacts"
	case o.DropShared:
		return "--drop-shared"
	case o.DropPauses:
		return "--drop-pauses"
	}
	return ""
}

// Notes takes what there is to say.
type Notes interface {
	Info(format string, args ...any)
	Warn(format string, args ...any)
}

// Cleaner follows one pass over a source.
type Cleaner struct {
	Selection
	// Read counts the spikes that were given, Filtered those left out, and Repeats those repeated, kept or not.
	Read, Filtered, Repeats int64

	axis axis
	// latest and repeated are by unit.
	latest   []spike.Time
	repeated []int64
	removers []*remover
	tight    artefact.Census
	// pauses are those that ReadAhead found.
	pauses   []spike.Interval
	selected spike.Batch
}

// New returns a cleaner for options that [CheckWhere] has accepted.
func New(options Options) *Cleaner {
	return &Cleaner{Selection: newSelection(options), axis: newAxis()}
}

// ReadAhead finds what the options ask to remove, since that shows only in the recording as a whole.
func (c *Cleaner) ReadAhead(ctx context.Context, src spike.Source) error {
	flag := c.options.FlagThatReadsAhead()
	if flag == "" {
		return nil
	}
	if info := src.Info(); info.Last == nil {
		return fault.Input("%s reads the recording twice, and %s can be read only once; give a file",
			flag, info.Location)
	}
	trial, err := c.rehearse(ctx, src)
	if err != nil {
		return err
	}
	if c.options.DropPauses {
		c.pauses = trial.axis.findSilences().intervals()
	}
	steps := c.removalSteps()
	for s, find := range steps {
		found := find(&trial.tight, trial.axis.Tick)
		if found == nil {
			continue
		}
		c.removers = append(c.removers, newRemover(found))
		if s < len(steps)-1 {
			trial, err = c.rehearse(ctx, src)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// removalSteps lists the searches in order. Each sees what the earlier ones leave, and returns nil if that is sound.
// Copies go first, so that their originals are kept, and crowds go before the many pairs that they would explain.
func (c *Cleaner) removalSteps() (steps []func(*artefact.Census, spike.Time) artefact.Rule) {
	if c.options.DropShared {
		steps = append(steps, artefact.FindSharedSamples)
	}
	if c.options.DropArtefacts {
		steps = append(steps, artefact.FindCopies, artefact.FindCrowds, artefact.FindTightPairs)
	}
	return steps
}

// rehearse makes a pass with the removals that are known so far, and examines every spike that is left.
func (c *Cleaner) rehearse(ctx context.Context, src spike.Source) (*Cleaner, error) {
	trial := New(c.options)
	trial.tight.Thorough = c.options.DropShared || c.options.DropArtefacts
	for _, r := range c.removers {
		trial.removers = append(trial.removers, newRemover(r.rule))
	}
	err := src.Stream(ctx, func(batch spike.Batch) error {
		if err := trial.AddUnits(batch); err != nil {
			return err
		}
		trial.Filter(batch)
		return nil
	})
	trial.Finish()
	return trial, err
}

// Pauses returns the time that is to be left out as unobserved.
func (c *Cleaner) Pauses() []spike.Interval { return c.pauses }

// Last returns the time of the last spike that was given, selected or not.
func (c *Cleaner) Last() spike.Time { return c.axis.last }

// Filter returns what is kept of a batch whose units have been added, with the indices of [Selection.Kept].
// It is valid until the next call. Spikes close to the watermark may be held back, until then or until Finish.
func (c *Cleaner) Filter(batch spike.Batch) spike.Batch {
	c.axis.add(batch.Times)
	c.selectSpikes(batch)
	return c.remove(c.selected, false)
}

// Finish returns the spikes that were held back.
func (c *Cleaner) Finish() spike.Batch {
	rest := c.remove(spike.Batch{Watermark: c.selected.Watermark}, true)
	c.tight.Flush()
	c.axis.EndSample()
	return rest
}

// Recall takes spikes that an earlier process has passed on, so that the notes cover them.
func (c *Cleaner) Recall(times []spike.Time, units []uint32) {
	c.growToUnits()
	for s, t := range times {
		c.isRepeat(t, units[s])
	}
	c.tight.Add(times, units)
}

func (c *Cleaner) growToUnits() {
	for len(c.latest) < len(c.Kept) {
		c.tight.Expected += c.Kept[len(c.latest)].Spikes
		c.latest = append(c.latest, math.MinInt64)
		c.repeated = append(c.repeated, 0)
	}
}

func (c *Cleaner) isRepeat(t spike.Time, unit uint32) bool {
	latest := c.latest[unit]
	c.latest[unit] = max(latest, t)
	if t != latest {
		return false
	}
	c.repeated[unit]++
	c.Repeats++
	return true
}

func (c *Cleaner) selectSpikes(batch spike.Batch) {
	c.growToUnits()
	given := len(batch.Times)
	times := slices.Grow(c.selected.Times[:0], given)[:given]
	units := slices.Grow(c.selected.Units[:0], given)[:given]
	indices := c.indices
	n := 0
	for s, t := range batch.Times {
		unit := indices[batch.Units[s]]
		if unit == excluded || c.isRepeat(t, unit) && c.options.DropRepeats {
			continue
		}
		times[n] = t
		units[n] = unit
		n++
	}
	c.selected = spike.Batch{Times: times[:n], Units: units[:n], Watermark: batch.Watermark}
	c.Read += int64(given)
	c.Filtered += int64(given - n)
}

func (c *Cleaner) remove(batch spike.Batch, final bool) spike.Batch {
	for _, r := range c.removers {
		before := r.removed
		batch = r.filter(batch, final)
		c.Filtered += r.removed - before
	}
	c.tight.Add(batch.Times, batch.Units)
	return batch
}

// Describe says, after Finish, what was left out and what looks wrong in the time that is analysed at these widths.
func (c *Cleaner) Describe(notes Notes, analysed interval.Set, widths []time.Duration) {
	c.describe(notes)
	c.describeRepeats(notes)
	for _, r := range c.removers {
		r.describe(notes, c.Kept)
	}
	switch {
	case c.options.DropArtefacts && artefact.IsCoarse(c.axis.Tick):
		notes.Warn("--drop-artefacts has no effect, since times on a grid of %s cannot show an artefact.",
			artefact.Milliseconds(c.axis.Tick))
	case c.options.DropArtefacts && len(c.removers) == 0:
		notes.Info("--drop-artefacts found nothing to remove.")
	}
	c.tight.Describe(notes, c.Labels(), c.axis.Tick)
	if c.options.DropPauses {
		describeDroppedPauses(notes, c.pauses)
	}
	c.axis.describe(notes, analysed, widths)
}

func (c *Cleaner) describeRepeats(notes Notes) {
	var repeating []string
	for unit, count := range c.repeated {
		if count > 0 {
			repeating = append(repeating, c.Kept[unit].Label)
		}
	}
	switch {
	case c.Repeats > 0 && c.options.DropRepeats:
		notes.Info("Removed %s with the unit and time of an earlier one, from: %s.",
			prose.Count(c.Repeats, "repeated spike"), prose.Labels(repeating))
	case c.Repeats > 0:
		notes.Warn("Kept %s with the unit and time of an earlier one (--drop-repeats removes them), in: %s.",
			prose.Count(c.Repeats, "repeated spike"), prose.Labels(repeating))
	}
}
