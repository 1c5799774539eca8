package folds

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/family"
	"kappa/model"
	"kappa/schemas"
	"kappa/spike"
)

// Extract holds the counts of some units in both halves, in memory, since every fit passes over them again.
type Extract struct {
	plan  *Plan
	whole *view.View
	// byWidth has the counts of each piece, with its bins numbered from 0 and the units under their own indices.
	byWidth map[time.Duration][]cumulant.Counts
}

// Extract reads the counts of some units at every width that a fit reads. The view's own comes first.
func (p *Plan) Extract(ctx context.Context, v *view.View, units []model.Unit) (*Extract, error) {
	wanted := make([]uint8, len(v.Units))
	for _, unit := range units {
		wanted[unit.Index] = 1
	}
	widths := []time.Duration{v.Bin()}
	if v.Finest != nil {
		widths = append(widths, v.Finest.Bin())
	}
	if v.Lags != nil && !slices.Contains(widths, family.LagBin) {
		widths = append(widths, family.LagBin)
	}
	x := &Extract{plan: p, whole: v, byWidth: map[time.Duration][]cumulant.Counts{}}
	for _, width := range widths {
		pieces := make([]cumulant.Counts, len(p.pieces))
		x.byWidth[width] = pieces
		err := p.replay(ctx, v, width, func(n int, first int64, c cumulant.Counts) {
			keepWanted(&pieces[n], c, first, wanted)
		})
		if err != nil {
			return nil, err
		}
	}
	return x, nil
}

// keepWanted appends the entries of the units that have a 1 in wanted, with their bins numbered from `first`.
func keepWanted(kept *cumulant.Counts, c cumulant.Counts, first int64, wanted []uint8) {
	more := 0
	for _, unit := range c.Unit {
		more += int(wanted[unit])
	}
	// Every entry is written, and the next overwrites it unless it is wanted. A branch could not be predicted.
	at, end := len(kept.Bin), len(kept.Bin)+more
	bins := slices.Grow(kept.Bin, more+1)[:end+1]
	units := slices.Grow(kept.Unit, more+1)[:end+1]
	counts := slices.Grow(kept.Count, more+1)[:end+1]
	for e, unit := range c.Unit {
		bins[at], units[at], counts[at] = c.Bin[e]-first, unit, c.Count[e]
		at += int(wanted[unit])
	}
	*kept = cumulant.Counts{To: c.To - first, Bin: bins[:end], Unit: units[:end], Count: counts[:end]}
}

// Pieces passes on unbroken pieces of time in their order, each whole, with its bins from 0 and with its group.
// Take may keep them. A half of the recording and a simulation are both read so.
type Pieces = func(take func(group int, counts cumulant.Counts) error) error

// Half is one half of the time, as if each piece were a stretch and some units were all there are.
// They are numbered by their place in their list.
type Half struct {
	extract *Extract
	number  int
	units   []model.Unit
}

// Half returns half 0 or 1, for some of the extracted units.
func (x *Extract) Half(number int, units []model.Unit) Half { return Half{x, number, units} }

// Pieces implements the type of that name, at the view's bin width.
func (h Half) Pieces(take func(group int, counts cumulant.Counts) error) error {
	return h.each(h.extract.whole.Bin(), func(group int, block family.Block) error { return take(group, block.Counts) })
}

func (h Half) each(width time.Duration, take func(group int, block family.Block) error) error {
	plan := h.extract.plan
	pieces, kept := h.extract.byWidth[width]
	if !kept {
		return fmt.Errorf("the counts at %v were not kept for the halves", width)
	}
	places := make([]uint32, len(h.extract.whole.Units))
	for place, unit := range h.units {
		places[unit.Index] = uint32(place) + 1
	}
	for n, p := range plan.pieces {
		if p.half != h.number || pieces[n].To == 0 {
			continue
		}
		counts := renumbered(pieces[n], places)
		block := family.Block{Stretch: spike.Stretch{Start: p.Start, To: counts.To}, Counts: counts, Ended: true}
		if err := take(p.group, block); err != nil {
			return err
		}
	}
	return nil
}

// renumbered returns the units of c whose place is not 0, under that place less 1.
func renumbered(c cumulant.Counts, places []uint32) cumulant.Counts {
	entries := 0
	for _, unit := range c.Unit {
		entries += int(min(places[unit], 1))
	}
	bins, units, counts := make([]int64, 0, entries), make([]uint32, 0, entries), make([]uint32, 0, entries)
	for e, unit := range c.Unit {
		if places[unit] == 0 {
			continue
		}
		bins = append(bins, c.Bin[e])
		units = append(units, places[unit]-1)
		counts = append(counts, c.Count[e])
		for at := len(bins) - 1; at > 0 && bins[at-1] == bins[at] && units[at-1] > units[at]; at-- {
			units[at-1], units[at] = units[at], units[at-1]
			counts[at-1], counts[at] = counts[at], counts[at-1]
		}
	}
	return cumulant.Counts{To: c.To, Bin: bins, Unit: units, Count: counts}
}

// view sums the half as the estimator sums the whole.
func (h Half) view(ctx context.Context) (*view.View, error) {
	whole := h.extract.whole
	data, err := h.dataAt(ctx, whole.Scope)
	if err != nil {
		return nil, err
	}
	if whole.Lags != nil {
		data.Lags = cumulant.NewLags(whole.Lags.MaxLag(), len(h.units))
		if err := h.replay(ctx, family.LagBin, view.Into(data.Lags)); err != nil {
			return nil, err
		}
	}
	if whole.Finest != nil {
		data.Finest, err = h.dataAt(ctx, whole.Finest.Scope)
		if err != nil {
			return nil, err
		}
		data.Finest.Lags = data.Lags
	}
	return view.New(*data), nil
}

func (h Half) dataAt(ctx context.Context, scope schemas.Scope) (*family.Data, error) {
	whole := h.extract.whole
	data := &family.Data{
		Settings: whole.Settings, Scope: scope, Tick: whole.Tick, LagUnits: len(h.units), ModelOnly: true,
		Replay:    h.replay,
		CanReplay: func(width time.Duration) bool { return h.extract.byWidth[width] != nil },
		Slow:      new(family.SlowCache),
	}
	for place, unit := range h.units {
		data.Units = append(data.Units, model.Unit{Index: place, Label: unit.Label})
	}
	if data.Settings.Order >= 3 {
		data.TripletUnits = len(h.units)
	}
	data.Plain = cumulant.NewSums(data.TripletUnits)
	data.AllEpochs = data.Plain
	data.Binary = cumulant.NewSums(0)
	if whole.Local != nil {
		data.Local = cumulant.NewLocalSums(whole.Local.Window(), data.TripletUnits)
	}
	var blocks []family.Block
	err := h.replay(ctx, data.Bin(), func(block family.Block) error {
		blocks = append(blocks, block)
		return nil
	})
	return data, cmp.Or(err, cumulant.AddTogether(data.Plain, data.Binary, data.Local, view.CountsOf(blocks)))
}

func (h Half) replay(ctx context.Context, width time.Duration, take func(family.Block) error) error {
	return h.each(width, func(_ int, block family.Block) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return take(block)
	})
}
