package stage

import (
	"cmp"
	"math"
	"sort"
	"time"

	"kappa/schemas"
	"kappa/spike"
)

// Endless is the end of a stretch that lasts until the last spike.
const Endless = math.MaxInt64

// Stretch is an unbroken run of the bins [From, To), of which there may be none.
type Stretch struct {
	Start    spike.Time
	From, To int64
	// Leftover is the rest of the epoch, shorter than a bin.
	Leftover   spike.Time
	Condition  string
	TrialStart bool
}

// Layout places the bins of one width in time. The binner and the estimator each
// derive it from the preamble, so counts need only the number of their bin.
type Layout struct {
	Width     spike.Time
	Stretches []Stretch
	// OpenStart is set if the first spike, and not the user, fixed the start.
	OpenStart bool
}

// NewLayout returns a layout of at least one stretch.
func NewLayout(p Preamble, width time.Duration) Layout {
	epochs := p.Epochs
	if len(epochs.Start) == 0 {
		span := Span(p.Settings)
		epochs = schemas.Epochs{Start: []spike.Time{span.Start}, Stop: []spike.Time{span.Stop}, Condition: []string{""}, TrialStart: []bool{false}}
	}
	l := Layout{Width: spike.Time(width), OpenStart: epochs.Start[0] == -spike.MaxTime}
	var bins int64
	for e, start := range epochs.Start {
		stop := epochs.Stop[e]
		if start == -spike.MaxTime {
			start = min(spike.Time(l.floor(p.First))*l.Width, stop)
		}
		s := Stretch{Start: start, From: bins, To: Endless, Condition: epochs.Condition[e], TrialStart: epochs.TrialStart[e]}
		if stop != spike.MaxTime {
			bins += l.floor(stop - start)
			s.To, s.Leftover = bins, (stop-start)%l.Width
		}
		l.Stretches = append(l.Stretches, s)
	}
	return l
}

// Span returns the bounds in the settings, with an open end at [spike.MaxTime].
func Span(settings schemas.Settings) spike.Interval {
	return spike.Interval{Start: *cmp.Or(settings.Start, new(-spike.MaxTime)), Stop: *cmp.Or(settings.Stop, new(spike.MaxTime))}
}

// floor counts whole bins in a time, rounding down also below 0.
func (l Layout) floor(t spike.Time) int64 {
	bins := int64(t / l.Width)
	if t%l.Width < 0 {
		bins--
	}
	return bins
}

// BinOf returns the bin that holds t. If none does, it returns the next one.
func (l Layout) BinOf(t spike.Time) (bin int64, inside bool) {
	after := sort.Search(len(l.Stretches), func(s int) bool { return l.Stretches[s].Start > t })
	if after == 0 {
		return 0, false
	}
	s := &l.Stretches[after-1]
	bin = s.From + int64((t-s.Start)/l.Width)
	return min(bin, s.To), bin < s.To
}

// Bins returns the number of bins of a complete session with this last spike.
func (l Layout) Bins(last spike.Time) int64 {
	s := l.Stretches[len(l.Stretches)-1]
	if s.To != Endless {
		return s.To
	}
	return s.From + max(l.floor(last-s.Start)+1, 0)
}

// StartOf returns the time at which a bin starts.
func (l Layout) StartOf(bin int64) spike.Time {
	s := l.Stretches[sort.Search(len(l.Stretches)-1, func(s int) bool { return l.Stretches[s].To > bin })]
	return s.Start + spike.Time(bin-s.From)*l.Width
}

// Interval returns the time from the start of bin `from` to the end of the bin before `to`.
func (l Layout) Interval(from, to int64) spike.Interval {
	if to <= from {
		return spike.Interval{Start: l.StartOf(from), Stop: l.StartOf(from)}
	}
	return spike.Interval{Start: l.StartOf(from), Stop: l.StartOf(to-1) + l.Width}
}
