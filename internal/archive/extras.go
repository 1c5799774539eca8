package archive

import (
	"context"

	"kappa/spike"
)

// Extras is what the archive keeps of a rig's batch, and the analysis has no use for.
type Extras struct {
	// Offsets has, for each spike of the batch, what was added to the time that it came with.
	Offsets []spike.Time
	// LeftOut has the spikes that the batch counts as rejected.
	LeftOut []Row
	// Warnings has all that the rig has warned of so far, or is nil if that has not changed.
	Warnings []string
}

type keeperKey struct{}

// WithKeeper returns a context for [spike.Source.Stream], in which a rig passes the extras of each batch to keep
// just before it emits that batch. They travel in the context so as to get through any source that wraps the rig.
func WithKeeper(ctx context.Context, keep func(Extras)) context.Context {
	return context.WithValue(ctx, keeperKey{}, keep)
}

// Keep passes extras to the context's keeper, if it has one.
func Keep(ctx context.Context, extras Extras) {
	if keep, found := ctx.Value(keeperKey{}).(func(Extras)); found {
		keep(extras)
	}
}
