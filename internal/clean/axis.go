package clean

import (
	"cmp"
	"slices"
	"time"

	"kappa/internal/artefact"
	"kappa/internal/interval"
	"kappa/internal/prose"
	"kappa/spike"
)

const (
	// The longest keptGaps silences are kept, of those that last shortestGap.
	keptGaps               = 4096
	shortestGap spike.Time = 10e6
	// leastTies is the fewest spikes at one time that suggest a placeholder.
	leastTies = 3
)

// gap is a silence of all units, between the spikes at Start and Stop.
type gap struct {
	spike.Interval
	// before counts the spikes that precede it.
	before int64
}

func (g gap) length() spike.Time { return g.Stop - g.Start }

// axis watches the times of all units together, at the cost of one comparison a spike.
type axis struct {
	spikes      int64
	first, last spike.Time
	// ties counts the spikes at the first time, and second is the time after it.
	ties   int64
	second spike.Time
	// gaps has every silence that lasts floor or longer.
	gaps  []gap
	floor spike.Time
	artefact.Clock
}

func newAxis() axis { return axis{floor: shortestGap} }

func (a *axis) add(times []spike.Time) {
	if len(times) == 0 {
		return
	}
	if a.spikes == 0 {
		a.first, a.last, a.second = times[0], times[0], times[0]
	}
	for s := 0; s < len(times) && a.second == a.first; s++ {
		a.second = max(a.first, times[s])
		if times[s] == a.first {
			a.ties++
		}
	}
	a.Sample(times, a.spikes)
	last := a.last
	for s, t := range times {
		if t-last >= a.floor {
			a.addGap(gap{spike.Interval{Start: last, Stop: t}, a.spikes + int64(s)})
		}
		last = max(last, t)
	}
	a.last = last
	a.spikes += int64(len(times))
}

func (a *axis) addGap(g gap) {
	a.gaps = append(a.gaps, g)
	if len(a.gaps) == 2*keptGaps {
		a.sortGaps()
		a.gaps = a.gaps[:keptGaps]
		a.floor = a.gaps[keptGaps-1].length() + 1
	}
}

// sortGaps puts the longest first.
func (a *axis) sortGaps() {
	slices.SortFunc(a.gaps, func(g, h gap) int {
		return cmp.Or(cmp.Compare(h.length(), g.length()), cmp.Compare(g.Start, h.Start))
	})
}

func (a *axis) describe(notes Notes, analysed interval.Set, widths []time.Duration) {
	found := a.findSilences()
	firstIsAnalysed := len(analysed.Within(spike.Interval{Start: a.first, Stop: a.first + 1})) > 0
	if a.startsWithPlaceholder() && firstIsAnalysed {
		notes.Warn("The time %v looks like a placeholder: it has %s, and the next comes at %v. "+
			"Remove them, or pass --start %[3]v.", a.first, prose.Count(a.ties, "spike"), a.second)
		found.leading = slices.DeleteFunc(found.leading, func(g gap) bool { return g.Start == a.first })
	}
	found.describe(notes, analysed, a.spikes)
	a.Describe(notes, widths)
}

// startsWithPlaceholder recognises a value such as -1 or 0 that stands for "no spike". Such a time is not above 0,
// and is either a whole negative second before a recording that has no other negative time, or has far more
// spikes than the clock explains.
func (a *axis) startsWithPlaceholder() bool {
	const tieExcess = 5
	if a.first > 0 || a.second == a.first || a.spikes < leastSpikes {
		return false
	}
	if a.first < 0 && a.first%second == 0 && a.second >= 0 {
		return true
	}
	if a.ties < leastTies {
		return false
	}
	// On a grid, many units may fire in the first step.
	perTime := 1.0
	if a.Tick > 0 {
		perTime = max(1, float64(a.spikes)*float64(a.Tick)/float64(a.last-a.second+a.Tick))
	}
	return perTime == 1 && !artefact.IsCoarse(a.Tick) || float64(a.ties) >= tieExcess*(perTime+1)
}
