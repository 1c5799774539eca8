package binner

import (
	"math"
	"slices"
	"time"

	"kappa/cumulant"
	"kappa/schemas"
	"kappa/spike"
)

// grid counts spikes in bins of one width. It holds one open bin at a time, so
// an empty stretch of any length costs nothing.
type grid struct {
	width  spike.Time
	origin spike.Time
	// fixedStart is set if the user chose the origin; limit is the number of
	// whole bins before the user's stop.
	fixedStart bool
	limit      int64

	// Bins before `open` are closed. counts and active describe the open one.
	open   int64
	counts []uint32
	active []uint32

	closed                schemas.Counts
	binned, outside, late int64
}

func newGrid(width time.Duration, session schemas.Open) *grid {
	g := &grid{width: spike.Time(width), limit: math.MaxInt64}
	g.origin = spike.Time(g.binOf(session.First)) * g.width
	if start := session.Settings.Start; start != nil {
		g.origin, g.fixedStart = *start, true
	}
	g.closed.Width = width
	if stop := session.Settings.Stop; stop != nil {
		g.limit = max(g.binOf(*stop), 0)
	}
	if session.Last != nil {
		g.closed.Expected = g.binsThrough(*session.Last)
	}
	return g
}

// binOf rounds down, also before the origin.
func (g *grid) binOf(t spike.Time) int64 {
	bin := int64((t - g.origin) / g.width)
	if (t-g.origin)%g.width < 0 {
		bin--
	}
	return bin
}

// binsThrough returns the number of bins of a complete session with this last spike.
func (g *grid) binsThrough(last spike.Time) int64 {
	if g.limit != math.MaxInt64 {
		return g.limit
	}
	return max(g.binOf(last)+1, g.open)
}

// add takes spikes in time order, none of them past the watermark.
func (g *grid) add(spikes []event, units int) error {
	g.counts = append(g.counts, make([]uint32, units-len(g.counts))...)
	for _, s := range spikes {
		switch bin := g.binOf(s.time); {
		case bin >= g.limit || bin < 0 && g.fixedStart:
			g.outside++
		case bin < g.open:
			g.late++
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
	if bin = min(bin, g.limit); bin <= g.open {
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
	stop := g.origin + spike.Time(g.open)*g.width
	ledger := schemas.Ledger{
		Scope: schemas.Scope{BinNS: int64(g.width), Segment: schemas.SegmentAll},
		Read:  totals.Read, Binned: g.binned, Outside: outside, Late: g.late, Filtered: totals.Filtered,
		Repeats: totals.Repeats, RepeatsDropped: settings.DropRepeats,
		Bins: g.open, StartNS: int64(g.origin), StopNS: int64(stop), Partial: totals.Partial,
	}
	switch {
	case g.open == g.limit:
		ledger.LeftoverNS = int64(max(*settings.Stop-stop, 0))
	case totals.Partial:
		ledger.LeftoverNS = int64(max(totals.Last-stop, 0))
	}
	return ledger
}
