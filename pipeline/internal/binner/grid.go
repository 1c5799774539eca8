package binner

import (
	"slices"
	"time"

	"kappa/cumulant"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

// grid counts spikes in bins of one width. It holds one open bin at a time, so
// an empty stretch of any length costs nothing.
type grid struct {
	stage.Layout

	// Bins before `open` are closed. counts and active describe the open one.
	open   int64
	counts []uint32
	active []uint32

	closed                schemas.Counts
	binned, outside, late int64
}

func newGrid(width time.Duration, session stage.Preamble) *grid {
	g := &grid{Layout: stage.NewLayout(session, width)}
	g.closed.Width = width
	if session.Last != nil {
		g.closed.Expected = g.Bins(*session.Last)
	}
	return g
}

// add takes spikes in time order, none of them past the watermark.
func (g *grid) add(spikes []event, units int) error {
	g.counts = append(g.counts, make([]uint32, units-len(g.counts))...)
	for _, s := range spikes {
		switch bin, inside := g.BinOf(s.time); {
		case inside && bin < g.open || g.OpenStart && s.time < g.Stretches[0].Start && g.Stretches[0].To > 0:
			g.late++
		case !inside:
			g.outside++
		default:
			g.closeBefore(bin)
			if g.counts[s.unit] == 0 {
				g.active = append(g.active, s.unit)
			}
			if g.counts[s.unit]++; g.counts[s.unit] == 0 {
				return cumulant.ErrOverflow
			}
		}
	}
	return nil
}

// closeBefore closes the bins of the span that precede the given one.
func (g *grid) closeBefore(bin int64) {
	if bin <= g.open {
		return
	}
	slices.Sort(g.active)
	for _, unit := range g.active {
		g.closed.Bin = append(g.closed.Bin, g.open)
		g.closed.Unit = append(g.closed.Unit, unit)
		g.closed.Count = append(g.closed.Count, g.counts[unit])
		g.binned += int64(g.counts[unit])
		g.counts[unit] = 0
	}
	g.open, g.active = bin, g.active[:0]
}

// take returns the bins closed since the last call. They stay valid until more close.
func (g *grid) take() schemas.Counts {
	taken := g.closed
	taken.To = g.open
	g.closed.From = g.open
	g.closed.Bin, g.closed.Unit, g.closed.Count = taken.Bin[:0], taken.Unit[:0], taken.Count[:0]
	return taken
}

// ledger accounts for the spikes once no more bins will close. Those of a bin
// that is still open, and the `unreleased` ones, lie outside the span.
func (g *grid) ledger(settings schemas.Settings, totals schemas.Close, unreleased int) schemas.Ledger {
	outside := g.outside + int64(unreleased)
	for _, unit := range g.active {
		outside += int64(g.counts[unit])
	}
	span := g.Interval(0, g.open)
	ledger := schemas.Ledger{
		Scope: schemas.Scope{BinNS: int64(g.Width), Segment: schemas.SegmentAll},
		Read:  totals.Read, Binned: g.binned, Outside: outside, Late: g.late, Filtered: totals.Filtered,
		Repeats: totals.Repeats, RepeatsDropped: settings.DropRepeats,
		Bins: g.open, StartNS: int64(span.Start), StopNS: int64(span.Stop), Partial: totals.Partial,
	}
	for _, s := range g.Stretches {
		if s.To > g.open {
			if totals.Partial {
				ledger.LeftoverNS += int64(max(totals.Last-g.StartOf(g.open), 0))
			}
			break
		}
		ledger.LeftoverNS += int64(s.Leftover)
	}
	return ledger
}

// beyond returns how much of the closed bins' time lies outside an interval.
func (g *grid) beyond(first, last spike.Time) (total spike.Time) {
	for _, s := range g.Stretches {
		stop := s.Start + spike.Time(max(min(s.To, g.open)-s.From, 0))*g.Width
		total += stop - s.Start - max(min(stop, last)-max(s.Start, first), 0)
	}
	return total
}
