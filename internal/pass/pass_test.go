package pass

import (
	"context"
	"errors"
	"maps"
	"sync"
	"testing"
	"time"

	"kappa/internal/testkit"
)

// counter is a source of the blocks 1 to 10, which counts the passes at each width.
type counter struct {
	mutex  sync.Mutex
	passes map[time.Duration]int
}

func (c *counter) replay(_ context.Context, width time.Duration, take func(int) error) error {
	c.mutex.Lock()
	c.passes[width]++
	c.mutex.Unlock()
	for block := range 10 {
		if err := take(block + 1); err != nil {
			return err
		}
	}
	return nil
}

// summing adds up the blocks of each width in turn.
func summing(sum *int, widths ...time.Duration) Step[int] {
	return func(ctx context.Context, replay Replay[int]) error {
		for _, width := range widths {
			if err := replay(ctx, width, func(block int) error { *sum += block; return nil }); err != nil {
				return err
			}
		}
		return nil
	}
}

func TestTheFirstPassesReadEachWidthOnce(t *testing.T) {
	for range 100 {
		source := &counter{passes: map[time.Duration]int{}}
		var sums [4]int
		testkit.Must(t, Share(t.Context(), source.replay,
			summing(&sums[0], 20), summing(&sums[1], 20, 1), summing(&sums[2], 5, 20, 5), summing(&sums[3])))
		if want := map[time.Duration]int{20: 2, 5: 2, 1: 1}; !maps.Equal(source.passes, want) {
			t.Fatalf("the passes are %v, want %v", source.passes, want)
		}
		if sums != [4]int{55, 110, 165, 0} {
			t.Fatalf("the steps add up %v", sums)
		}
	}
}

func TestAFailureInAPassEndsEveryStep(t *testing.T) {
	failure := errors.New("it overflowed")
	failing := func(ctx context.Context, replay Replay[int]) error {
		return replay(ctx, 20, func(int) error { return failure })
	}
	source := &counter{passes: map[time.Duration]int{}}
	if err := Share(t.Context(), source.replay, failing, summing(new(int), 20, 1)); !errors.Is(err, failure) {
		t.Errorf("it gives %v", err)
	}
}
