package parallel

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
)

func waitForTheEnd(ctx context.Context) error {
	<-ctx.Done()
	return ctx.Err()
}

func TestAStepThatFailsEndsTheOthers(t *testing.T) {
	failure := errors.New("it failed")
	failing := func(context.Context) error { return failure }
	if err := All(t.Context(), waitForTheEnd, failing); !errors.Is(err, failure) {
		t.Errorf("it gives %v", err)
	}
}

func TestAStepThatPanicsEndsTheOthersAndPanicsInTheCaller(t *testing.T) {
	defer func() {
		if cause := fmt.Sprint(recover()); !strings.Contains(cause, "off its matrix") {
			t.Errorf("the caller recovers %q", cause)
		}
	}()
	_ = All(t.Context(), waitForTheEnd, func(context.Context) error { panic("off its matrix") })
}

func TestValuesAreTakenInOrderAndFewAreHeld(t *testing.T) {
	const n, atOnce = 200, 3
	var held atomic.Int64
	next := 0
	produce := func(_ context.Context, i int) (int, error) {
		if held.Add(1) > atOnce {
			return 0, errors.New("too many are held")
		}
		for range i * 7 % 5 {
			runtime.Gosched()
		}
		return i, nil
	}
	err := InOrder(t.Context(), n, atOnce, produce, func(i int) error {
		if i != next {
			return fmt.Errorf("%d comes in the place of %d", i, next)
		}
		next++
		held.Add(-1)
		return nil
	})
	if err != nil || next != n {
		t.Errorf("it takes %d values, and gives %v", next, err)
	}
}
