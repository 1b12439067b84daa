// Package parallel shares out work that is not part of a query's run; for that, see exec.Run.Parallel.
package parallel

import (
	"context"
	"sync"
	"sync/atomic"

	"grism/engine/internal/fault"
)

// Each runs task for 0 to n-1 on up to workers goroutines, one of them the caller's. It gives the error or panic of
// the lowest that fails, whichever failed first.
func Each(ctx context.Context, workers, n int, task func(i int) error) error {
	var (
		next  atomic.Int64
		group sync.WaitGroup
		errs  = make([]error, n)
	)
	run := func(i int) (err error) {
		defer fault.Guard()(&err)
		return task(i)
	}
	work := func() {
		for i := int(next.Add(1) - 1); i < n && ctx.Err() == nil; i = int(next.Add(1) - 1) {
			if errs[i] = run(i); errs[i] != nil {
				next.Store(int64(n))
			}
		}
	}
	for range min(workers, n) - 1 {
		group.Go(work)
	}
	work()
	group.Wait()
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}
