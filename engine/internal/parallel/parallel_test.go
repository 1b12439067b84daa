package parallel

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"grism/engine/internal/fault"
)

func TestEachRunsEveryTaskOnce(t *testing.T) {
	for _, workers := range []int{0, 1, 3, 200} {
		runs := make([]int, 100)
		err := Each(t.Context(), workers, len(runs), func(i int) error { runs[i]++; return nil })
		if err != nil || slices.Min(runs) != 1 || slices.Max(runs) != 1 {
			t.Errorf("%d workers: %v, %v", workers, runs, err)
		}
	}
}

func TestEachReturnsTheLowestFailure(t *testing.T) {
	later := make(chan struct{})
	err := Each(t.Context(), 2, 2, func(i int) error {
		if i == 0 {
			<-later
		} else {
			defer close(later)
		}
		return fmt.Errorf("task %d", i)
	})
	if err == nil || err.Error() != "task 0" {
		t.Errorf("got %v", err)
	}
}

func TestEachRecoversAPanicAndStopsWhenCancelled(t *testing.T) {
	task := func(int) error { panic("broken") }
	if e, ok := errors.AsType[*fault.Error](Each(t.Context(), 2, 4, task)); !ok || e.Kind != fault.Internal {
		t.Errorf("a panic gave %v", e)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := Each(ctx, 2, 4, task); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled context gave %v", err)
	}
}
