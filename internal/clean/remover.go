package clean

import (
	"slices"
	"sort"

	"kappa/internal/artefact"
	"kappa/internal/prose"
	"kappa/spike"
)

// remover applies a rule to a stream of ordered spikes.
type remover struct {
	rule    artefact.Rule
	removed int64
	// lost counts the removed spikes by unit.
	lost map[uint32]int64
	// Of the spikes that are held, the first `decided` are only there as neighbours.
	times   []spike.Time
	units   []uint32
	decided int
	drop    []bool
	kept    spike.Batch
}

func newRemover(r artefact.Rule) *remover { return &remover{rule: r, lost: map[uint32]int64{}} }

func (r *remover) describe(notes Notes, units []spike.Unit) {
	notes.Info("Removed %s %s.", prose.Count(r.removed, "spike"), r.rule.Describe(labelsOf(units)))
	if !artefact.RemovesCrowds(r.rule) {
		return
	}
	const noisyShare = 0.01
	var noisy []string
	for unit, lost := range r.lost {
		if lost >= artefact.LeastCount && float64(lost) >= noisyShare*float64(units[unit].Spikes) {
			noisy = append(noisy, units[unit].Label)
		}
	}
	if len(noisy) > 0 {
		notes.Warn("Doubt what is still found among %s, which lost over 1%% of their spikes as artefacts. "+
			"The same noise often makes looser spikes too, and those cannot be told from an assembly.",
			prose.Labels(noisy))
	}
}

// filter returns the spikes that are kept, of those whose neighbours have all come.
func (r *remover) filter(batch spike.Batch, final bool) spike.Batch {
	r.times = append(r.times, batch.Times...)
	r.units = append(r.units, batch.Units...)
	r.drop = slices.Grow(r.drop[:0], len(r.times))[:len(r.times)]
	clear(r.drop)
	r.rule.Mark(r.drop, r.times, r.units)

	watermark := max(batch.Watermark-r.rule.Reach(), -spike.MaxTime)
	r.kept = spike.Batch{Times: r.kept.Times[:0], Units: r.kept.Units[:0], Watermark: watermark}
	for ; r.decided < len(r.times) && (final || r.times[r.decided] < watermark); r.decided++ {
		if r.drop[r.decided] {
			r.removed++
			r.lost[r.units[r.decided]]++
			continue
		}
		r.kept.Times = append(r.kept.Times, r.times[r.decided])
		r.kept.Units = append(r.kept.Units, r.units[r.decided])
	}

	needed := sort.Search(r.decided, func(s int) bool { return r.times[s] >= watermark-r.rule.Reach() })
	r.times = slices.Delete(r.times, 0, needed)
	r.units = slices.Delete(r.units, 0, needed)
	r.decided -= needed
	return r.kept
}
