package ingest

import (
	"context"
	"slices"

	"kappa/internal/archive"
	"kappa/internal/prose"
	"kappa/schemas"
	"kappa/spike"
)

// received is a rig's batch with what only the archive keeps of it. It has an offset for every spike.
type received struct {
	spike.Batch
	archive.Extras
}

// receive streams a rig. The batches are copies, which stay valid.
func receive(ctx context.Context, rig spike.Source, put func(received) error) error {
	var extras archive.Extras
	ctx = archive.WithKeeper(ctx, func(given archive.Extras) { extras = given })
	return rig.Stream(ctx, func(batch spike.Batch) error {
		batch.NewUnits = slices.Clone(batch.NewUnits)
		batch.Times = slices.Clone(batch.Times)
		batch.Units = slices.Clone(batch.Units)
		batch.Marks = slices.Clone(batch.Marks)
		whole := received{batch, extras}
		extras = archive.Extras{}
		if len(whole.Offsets) != len(batch.Times) {
			whole.Offsets = make([]spike.Time, len(batch.Times))
		}
		return put(whole)
	})
}

// sortOut parts a batch that has been filtered. What the analysis does not get is added to l.leftOut, and the rest is
// returned, with a message for each offset. There is at least one.
func (l *live) sortOut(batch received) []schemas.Spikes {
	for _, row := range batch.LeftOut {
		l.leaveOut(spike.Unit{Label: row.Unit}, spike.Time(row.TimeNS), spike.Time(row.RigTimeNS), row.LeftOut)
	}
	var groups []schemas.Spikes
	kept := 0
	for s, t := range batch.Times {
		unit, offset := l.units[batch.Units[s]], batch.Offsets[s]
		l.noteOffset(offset, t, unit.Label)
		if kept == len(l.spikes.Time) || l.spikes.Time[kept] != t ||
			l.cleaner.Kept[l.spikes.Unit[kept]].Label != unit.Label {
			l.leaveOut(unit, t, t-offset, archive.Unselected)
			continue
		}
		g := slices.IndexFunc(groups, func(group schemas.Spikes) bool { return group.Offset == offset })
		if g < 0 {
			g = len(groups)
			groups = append(groups, schemas.Spikes{Offset: offset})
		}
		groups[g].Time = append(groups[g].Time, t)
		groups[g].Unit = append(groups[g].Unit, l.spikes.Unit[kept])
		kept++
	}
	if groups == nil {
		return []schemas.Spikes{{}}
	}
	return groups
}

func (l *live) leaveOut(unit spike.Unit, t, rigTime spike.Time, reason string) {
	out := &l.leftOut
	out.Label = append(out.Label, unit.Label)
	out.Quality = append(out.Quality, unit.Quality)
	out.Time = append(out.Time, t)
	out.RigTime = append(out.RigTime, rigTime)
	out.Reason = append(out.Reason, reason)
}

// maxOffsetNotes is how many offsets the notes list. The archive has them all.
const maxOffsetNotes = 100

// noteOffset tells of each new offset, without which the spikes cannot be aligned with anything else.
func (l *live) noteOffset(offset, t spike.Time, label string) {
	if offset == 0 || l.offsets[offset] {
		return
	}
	l.offsets[offset] = true
	switch {
	case len(l.offsets) <= maxOffsetNotes:
		l.warn("After a restart, %v is added to the rig's times, from the spike of %s at %v on.",
			offset, prose.Quote(label), t)
	case len(l.offsets) == maxOffsetNotes+1:
		l.warn("The rig's clock restarts again and again. The archive has each spike's own time, as rig_time_ns.")
	}
}
