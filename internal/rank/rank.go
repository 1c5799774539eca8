// Package rank puts the strongest first. Every list of leading sets, and every choice of the most active units, is
// made here.
package rank

import (
	"cmp"
	"slices"
)

// DiscoveryRate is the false discovery rate at which a pair, a triplet or a link is reported.
const DiscoveryRate = 0.05

// Top keeps the first of very many items, in memory for twice as many. Ties keep the order in which they came.
type Top[T any] struct {
	size    int
	compare func(a, b T) int
	kept    []numbered[T]
	seen    int
	// last is nil until items have been dropped. None after it can be among the first.
	last *T
}

type numbered[T any] struct {
	item   T
	number int
}

// NewTop keeps so many items, which must be at least 1, in the order of compare.
func NewTop[T any](size int, compare func(a, b T) int) *Top[T] {
	return &Top[T]{size: size, compare: compare}
}

// Add offers an item.
func (t *Top[T]) Add(item T) {
	t.seen++
	if t.Excludes(item) {
		return
	}
	t.kept = append(t.kept, numbered[T]{item, t.seen})
	if len(t.kept) == 2*t.size {
		t.trim()
		t.last = new(t.kept[t.size-1].item)
	}
}

// Excludes reports whether it is already sure that an item is not among the first.
func (t *Top[T]) Excludes(item T) bool { return t.last != nil && t.compare(item, *t.last) >= 0 }

// Seen returns how many items were offered. A nil Top has seen none.
func (t *Top[T]) Seen() int {
	if t == nil {
		return 0
	}
	return t.seen
}

// Sorted returns the first items, in order.
func (t *Top[T]) Sorted() (items []T) {
	if t.Seen() == 0 {
		return nil
	}
	t.trim()
	for _, kept := range t.kept {
		items = append(items, kept.item)
	}
	return items
}

func (t *Top[T]) trim() {
	slices.SortFunc(t.kept, func(a, b numbered[T]) int {
		return cmp.Or(t.compare(a.item, b.item), cmp.Compare(a.number, b.number))
	})
	t.kept = First(t.kept, t.size)
}

// First returns up to so many items from the start of a list.
func First[T any](items []T, limit int) []T { return items[:min(len(items), limit)] }

// ByActivity returns a copy of some units, with those that have most spikes first. Ties keep their order.
func ByActivity[U any](units []U, spikes func(U) int64) []U {
	return slices.SortedStableFunc(slices.Values(units), func(a, b U) int { return cmp.Compare(spikes(b), spikes(a)) })
}
