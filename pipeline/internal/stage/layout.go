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
	live      bool
}

// NewLayout returns a layout of at least one stretch.
func NewLayout(p Preamble, width time.Duration) Layout {
	l := Layout{Width: spike.Time(width), live: p.Live}
	l.Follow(p)
	return l
}

// Follow takes in the epochs that are new, and the end of the last one that it knew.
func (l *Layout) Follow(p Preamble) {
	epochs := p.Epochs
	if len(epochs.Start) == 0 {
		span := Span(p.Settings)
		if p.Live { // nothing is observed until the first mark
			span = spike.Interval{Start: p.First, Stop: p.First}
		}
		epochs = schemas.Epochs{Start: []spike.Time{span.Start}, Stop: []spike.Time{span.Stop}, Condition: []string{""}, TrialStart: []bool{false}}
	}
	l.OpenStart, l.Stretches = epochs.Start[0] == -spike.MaxTime, l.Stretches[:max(len(l.Stretches)-1, 0)]
	for e := len(l.Stretches); e < len(epochs.Start); e++ {
		start, stop := epochs.Start[e], epochs.Stop[e]
		if start == -spike.MaxTime {
			start = min(spike.Time(l.floor(p.First))*l.Width, stop)
		}
		s := Stretch{Start: start, To: Endless, Condition: epochs.Condition[e], TrialStart: epochs.TrialStart[e]}
		if e > 0 {
			s.From = l.Stretches[e-1].To
		}
		if stop != spike.MaxTime {
			s.To, s.Leftover = s.From+l.floor(stop-start), (stop-start)%l.Width
		}
		l.Stretches = append(l.Stretches, s)
	}
}

// Extent returns how many of the closed bins count. A live session with an open
// end stops at its last spike, as a file does, however far its clock ran on.
func (l Layout) Extent(closed int64, last spike.Time) int64 {
	if l.live {
		return min(closed, l.Bins(last))
	}
	return closed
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
