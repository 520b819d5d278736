// Package parallel spreads numbered jobs over the cores. Jobs write to places
// of their own and callers reduce in order, so results do not depend on how
// many cores there are.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Each runs job(0) to job(n−1), starting them in order. After a failure, or
// once ctx is done, it starts no more and returns the lowest-numbered error.
func Each(ctx context.Context, n int, job func(i int) error) error {
	var (
		next     atomic.Int64
		mu       sync.Mutex
		failedAt = n
		failure  error
	)
	work := func() {
		for i := int(next.Add(1) - 1); i < n; i = int(next.Add(1) - 1) {
			err := ctx.Err()
			if err == nil {
				err = job(i)
			}
			if err != nil {
				next.Store(int64(n))
				mu.Lock()
				if i < failedAt {
					failedAt, failure = i, err
				}
				mu.Unlock()
			}
		}
	}
	var others sync.WaitGroup
	for range min(n, runtime.GOMAXPROCS(0)) - 1 {
		others.Go(work)
	}
	work()
	others.Wait()
	return failure
}

// Spans runs job over 0..n in spans of the given size, for work that cannot fail.
func Spans(n, size int, job func(from, to int)) {
	_ = Each(context.Background(), (n+size-1)/size, func(i int) error {
		job(i*size, min(n, (i+1)*size))
		return nil
	})
}
