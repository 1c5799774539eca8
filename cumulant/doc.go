// Package cumulant estimates cumulants of spike counts with k-statistics, the
// unbiased estimators of Fisher (1930). Every
// statistic is of counts per bin; divide by the bin width for a rate.
//
// # Exact sums
//
// [Sums], [LocalSums] and [Lags] accumulate integers only. Their state, and
// every bit of every statistic formed from it, is therefore the same for any
// batching, thread count, numbering of units or splitting and merging. The
// numerator of a k-statistic is formed in wide integers and rounded once, so
// large means cause no cancellation. A sum that would overflow is widened or
// refused with [ErrOverflow]; it never wraps.
//
// # Units and bins
//
// Units are numbered from 0 and may first appear in any batch: a unit is silent
// in every bin that does not list it. Third order is kept for the lowest
// numbered units only, as many as the caller asks for. Batches follow each
// other without gaps, and empty bins cost nothing.
//
// # Undefined values
//
// A statistic of order m needs m bins. What is undefined is returned as NaN,
// and the function's comment says when.
//
// # Concurrency
//
// Add and Merge use every core and need exclusive access. All other methods
// only read, and may run at the same time as each other.
package cumulant
