package clean

import (
	"cmp"
	"fmt"
	"slices"

	"kappa/internal/interval"
	"kappa/internal/prose"
	"kappa/spike"
)

const (
	second spike.Time = 1e9
	// leastSpikes is the fewest from which a recording's own silences are known.
	leastSpikes = 50

	// A pause lasts a second, and farLonger times as long as the silence that is rankStep places further down the
	// list. Among n intervals of a Poisson process that ratio is about ln n / (ln n - 3), which is under 2 for
	// n > 400. It also lasts clearlyLonger times as long as any silence that is no pause.
	farLonger, clearlyLonger, rankStep = 10, 3, 10
	// Cultures and retinal waves fire for up to a few seconds between silences, and a recording goes on for longer
	// between pauses. So the stretches must last this long on average, and farLonger times as long as any silence.
	leastStretch = 9 * second
	// A silence that cuts off no more than one spike in strayShare points to stray times.
	strayShare = 200
)

// silences are the gaps that are far longer than the recording's own, each list in time order.
type silences struct {
	// leading ones follow a few stray spikes, and trailing ones precede such.
	leading, pauses, trailing []gap
	// own is the length of the longest other silence.
	own spike.Time
}

func (a *axis) findSilences() silences {
	if a.spikes < leastSpikes {
		return silences{}
	}
	a.sortGaps()
	length := func(rank int) spike.Time {
		if rank >= len(a.gaps) {
			return a.floor
		}
		return a.gaps[rank].length()
	}
	var found, trial silences
	active := a.last - a.first
	for rank, g := range a.gaps {
		if g.length() < second {
			break
		}
		trial.add(g, a.spikes)
		trial.own = length(rank + 1)
		active -= g.length()
		standsOut := g.length()/farLonger >= length(rank+rankStep) && g.length()/clearlyLonger >= trial.own
		stretch := active / spike.Time(len(trial.pauses)+1)
		if standsOut && (len(trial.pauses) == 0 || stretch >= leastStretch && stretch/farLonger >= trial.own) {
			found = trial
		}
	}
	for _, list := range [][]gap{found.leading, found.pauses, found.trailing} {
		slices.SortFunc(list, func(g, h gap) int { return cmp.Compare(g.Start, h.Start) })
	}
	return found
}

func (s *silences) add(g gap, spikes int64) {
	few := max(spikes/strayShare, 1)
	switch {
	case g.before <= few:
		s.leading = append(s.leading, g)
	case spikes-g.before <= few:
		s.trailing = append(s.trailing, g)
	default:
		s.pauses = append(s.pauses, g)
	}
}

// silent is the time strictly between the two spikes.
func (g gap) silent() spike.Interval { return spike.Interval{Start: g.Start + 1, Stop: g.Stop} }

func (s silences) intervals() (list []spike.Interval) {
	for _, g := range slices.Concat(s.leading, s.pauses, s.trailing) {
		list = append(list, g.silent())
	}
	return list
}

// isHarmless reports whether too little of a silence is analysed for it to matter.
func (s silences) isHarmless(g gap, analysed interval.Set) bool {
	observed := analysed.Within(g.silent()).Length()
	return observed < second || observed/clearlyLonger < s.own
}

// ObservedPauses returns the pauses so far that count as observed, while the spikes still come.
func (c *Cleaner) ObservedPauses(analysed interval.Set) (pauses []spike.Interval) {
	found := c.axis.findSilences()
	for _, g := range found.pauses {
		if !found.isHarmless(g, analysed) {
			pauses = append(pauses, g.silent())
		}
	}
	return pauses
}

// RecallTimes takes the times that an earlier process was given, so that its pauses are found too.
func (c *Cleaner) RecallTimes(times []spike.Time) { c.axis.add(times) }

// describe warns of the silences that count as observed.
func (s silences) describe(notes Notes, analysed interval.Set, spikes int64) {
	harmless := func(g gap) bool { return s.isHarmless(g, analysed) }
	if leading := slices.DeleteFunc(s.leading, harmless); len(leading) > 0 {
		g := leading[len(leading)-1]
		notes.Warn("Stray times or a pause: only %s lie before %v, and the silence from %v counts as observed. "+
			"Pass --start %[2]v.", prose.Count(g.before, "spike"), g.Stop, g.Start)
	}
	if trailing := slices.DeleteFunc(s.trailing, harmless); len(trailing) > 0 {
		g := trailing[0]
		notes.Warn("Stray times or a pause: only %s lie after %v, and the silence until %v counts as observed. "+
			"Pass --stop %[2]v.", prose.Count(spikes-g.before, "spike"), g.Start, g.Stop)
	}
	s.pauses = slices.DeleteFunc(s.pauses, harmless)
	if len(s.pauses) > 0 {
		notes.Warn("The recording seems to pause, which makes false correlations (--drop-pauses leaves pauses out). "+
			"No unit fires %s, and other silences last up to %.2gs.",
			listIntervals(silences{pauses: s.pauses}.intervals()), s.own.Seconds())
	}
}

func describeDroppedPauses(notes Notes, pauses []spike.Interval) {
	if len(pauses) == 0 {
		notes.Info("--drop-pauses found no pause to leave out.")
		return
	}
	notes.Info("Left out %s of %.3fs in all, as unobserved: %s.",
		prose.Count(len(pauses), "pause"), interval.Set(pauses).Length().Seconds(), listIntervals(pauses))
}

func listIntervals(list []spike.Interval) string {
	var items []string
	for _, i := range list {
		items = append(items, fmt.Sprintf("from %.3fs to %.3fs", i.Start.Seconds(), i.Stop.Seconds()))
	}
	return prose.List(items)
}
