package lab

import (
	"context"
	"fmt"
	"time"
)

const pollInterval = 25 * time.Millisecond

// Await polls until missing returns nil. If ctx ends first, the error tells
// what was still missing.
func Await(ctx context.Context, missing func() error) error {
	start := time.Now()
	var last error
	for {
		err := missing()
		if err == nil {
			return nil
		}
		if last == nil || ctx.Err() == nil { // a check that ctx cut short tells nothing
			last = err
		}
		if Sleep(ctx, pollInterval) != nil {
			return fmt.Errorf("after %v, %w", time.Since(start).Round(100*time.Millisecond), last)
		}
	}
}

// AwaitEach waits until one pass over the items finds nothing missing. A pass
// starts where the last one failed, so that waiting on a large mesh is cheap.
func AwaitEach[T any](ctx context.Context, items []T, missing func(T) error) error {
	next := 0
	return Await(ctx, func() error {
		for range items {
			if err := missing(items[next]); err != nil {
				return err
			}
			next = (next + 1) % len(items)
		}
		return nil
	})
}

// Sleep pauses, unless ctx ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}
