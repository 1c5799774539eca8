// Package spike holds the vocabulary that every other package shares: time,
// units, batches of spikes and the sources that produce them.
//
// # Time
//
// Time is an integer number of nanoseconds, so a spike on a bin edge falls in
// the same bin on every machine. Progress is measured in spike time too: each
// [Batch] carries a watermark, and nothing depends on the wall clock.
//
// # Units
//
// A unit is known to people by its label and to code by its index, which is
// its position among the units that a source has announced. Indices depend on
// the order of arrival, so anything shown to people is ordered by
// [CompareLabels] instead.
package spike
