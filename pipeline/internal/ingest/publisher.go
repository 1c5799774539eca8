package ingest

import (
	"context"
	"errors"
	"slices"
	"time"

	"kappa/internal/clean"
	"kappa/internal/interval"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

// publisher turns a source's batches into messages.
type publisher struct {
	Session
	out     stage.Sender
	cleaner *clean.Cleaner
	// announced counts the units that have been sent.
	announced int
	// analysed is the time that has bins. That of a rig grows with its marks.
	analysed interval.Set
	// widths is empty until some time has bins.
	widths []time.Duration
	totals schemas.Close
	notes  schemas.Notes
	spikes schemas.Spikes
}

func (p *publisher) publish(ctx context.Context, batch spike.Batch) error {
	if err := p.cleaner.AddUnits(batch); err != nil {
		return err
	}
	if p.totals.Read == 0 {
		if len(batch.Times) == 0 {
			return nil // the span has no start yet
		}
		if err := p.open(ctx, batch); err != nil {
			return err
		}
	}
	if err := p.announce(ctx); err != nil {
		return err
	}
	before := p.totals.Filtered
	p.filter(batch)
	p.totals.Last = p.cleaner.Last()
	if p.Snapshots > 0 {
		p.spikes.Filtered = p.totals.Filtered - before
	}
	return p.out.Send(ctx, p.spikes)
}

func (p *publisher) announce(ctx context.Context) error {
	fresh := p.cleaner.Kept[p.announced:]
	if len(fresh) == 0 {
		return nil
	}
	p.announced += len(fresh)
	return p.out.Send(ctx, schemas.UnitsOf(fresh))
}

// filter leaves the spikes of a batch that are kept in p.spikes.
func (p *publisher) filter(batch spike.Batch) {
	p.totals.Read += int64(len(batch.Times))
	p.keep(func() spike.Batch { return p.cleaner.Filter(batch) })
}

// keep takes what a step of the cleaner passes on, and counts what it leaves out.
func (p *publisher) keep(step func() spike.Batch) {
	before := p.cleaner.Filtered
	kept := step()
	p.spikes = schemas.Spikes{Time: kept.Times, Unit: kept.Units, Watermark: kept.Watermark}
	p.totals.Filtered += p.cleaner.Filtered - before
}

func (p *publisher) preamble(first spike.Time) stage.Preamble {
	info := p.Source.Info()
	return stage.Preamble{Models: p.Models, Open: schemas.Open{
		Session:   p.Name,
		Source:    info.Location,
		Format:    info.Format,
		Settings:  p.Settings,
		First:     first,
		Last:      info.Last,
		Snapshots: p.Snapshots,
		Shards:    p.Shards,
	}}
}

// open takes the span from all of the source's spikes, so that a unit's
// statistics do not depend on which others are selected.
func (p *publisher) open(ctx context.Context, batch spike.Batch) error {
	info := p.Source.Info()
	if info.Last != nil {
		if err := p.cleaner.Check(info.Location, true); err != nil {
			return err
		}
	}
	preamble := p.preamble(slices.Min(batch.Times))
	preamble.Revision = revision
	if info.First != nil {
		preamble.First = min(preamble.First, *info.First)
	}
	if p.Epochs != nil {
		info.Coverage.Epochs = p.Epochs
		info.Coverage.Windowed = false
	}
	if bin := spike.Time(slices.Min(p.Settings.Bins)); info.Resolution > bin {
		p.notes.Warn("The source holds counts in bins of %v, and says nothing of timing within one.", info.Resolution)
	}
	observed, err := observedTime(info.Location, info.Coverage, p.cleaner.Labels(), &p.notes)
	if err != nil {
		return err
	}
	observed = observed.Intersect(interval.Union(p.cleaner.Pauses()).Complement())
	if err := cover(&preamble, info.Coverage, observed, &p.notes); err != nil {
		return err
	}
	p.analysed = analysedTime(preamble)
	p.widths = p.Settings.Bins
	return preamble.Send(ctx, p.out)
}

func (p *publisher) close(ctx context.Context, partial bool) error {
	info := p.Source.Info()
	if err := p.cleaner.Check(info.Location, !partial); err != nil && !info.Live {
		return err
	}
	if p.totals.Read == 0 {
		return errors.New(info.Location + ": the source ended without a spike")
	}
	p.keep(p.cleaner.Finish)
	if len(p.spikes.Time) > 0 {
		if err := p.out.Send(ctx, p.spikes); err != nil {
			return err
		}
	}
	if info.First != nil && info.Last != nil && !partial {
		p.totals.Last = max(p.totals.Last, *info.Last)
	}

	var notes schemas.Notes
	for _, text := range info.Assumptions {
		notes.Info("%s", text)
	}
	for _, text := range info.Warnings {
		notes.Warn("%s", text)
	}
	notes.Rows = append(notes.Rows, p.notes.Rows...)
	p.cleaner.Describe(&notes, p.analysed, p.widths)

	p.totals.Repeats = p.cleaner.Repeats
	p.totals.Read += info.Late + info.Filtered
	p.totals.Filtered += info.Filtered
	p.totals.Late = info.Late
	p.totals.Partial = partial
	p.totals.Notes = notes.Rows
	return p.out.Send(ctx, p.totals)
}
