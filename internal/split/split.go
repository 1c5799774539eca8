// Package split divides a recording's time. Every fold, jackknife block and held-out half is made here, from
// positions that count the observed bins, or whatever else comes in time order, from 0.
package split

// Parts cuts time into Count successive parts of one Length. The last takes any remainder.
type Parts struct{ Length, Count int64 }

// Into returns so many parts of a total, with the length rounded down.
func Into(count, total int64) Parts { return Parts{max(total/count, 1), count} }

// Covering returns at most so many parts of a total, with the length rounded up, so that none is longer.
func Covering(count, total int64) Parts { return Parts{(total-1)/count + 1, count} }

// Of returns the part that holds a position.
func (p Parts) Of(position int64) int { return int(min(max(position/p.Length, 0), p.Count-1)) }

// Start returns the first position of a part.
func (p Parts) Start(part int) int64 { return int64(part) * p.Length }

// Even cuts a Total into Count successive parts whose lengths differ by at most 1.
type Even struct{ Total, Count int64 }

// Of returns the part that holds a position.
func (e Even) Of(position int64) int { return int(position * e.Count / e.Total) }

// Start returns the first position of a part.
func (e Even) Start(part int) int64 { return (int64(part)*e.Total + e.Count - 1) / e.Count }

// Turns deals time out to Folds in turn, a Length at a time, so that each fold sees every phase of a session.
type Turns struct{ Length, Folds int64 }

// Of returns the fold that holds a position.
func (t Turns) Of(position int64) int { return int(position / t.Length % t.Folds) }

// Left returns how much of its turn remains from a position on.
func (t Turns) Left(position int64) int64 { return t.Length - position%t.Length }
