package sdk

import (
	"context"
	"sync/atomic"
	"time"
)

// realLoop is a Loop in real time. It has no goroutine: whoever has work for the
// Logic waits for the turn and does it.
type realLoop struct {
	ctx  context.Context // the plugin's lifetime
	stop context.CancelCauseFunc
	turn chan struct{}
}

func newRealLoop(ctx context.Context, stop context.CancelCauseFunc) *realLoop {
	return &realLoop{ctx: ctx, stop: stop, turn: make(chan struct{}, 1)}
}

func (*realLoop) Now() time.Time { return time.Now() }

func (l *realLoop) After(d time.Duration, f func(context.Context) error) func() {
	// A timer that has fired may still be waiting for its turn when it is cancelled.
	var cancelled atomic.Bool
	timer := time.AfterFunc(d, func() {
		_ = l.Do(l.ctx, func(ctx context.Context) error { // fails only once the plugin has ended
			if cancelled.Load() {
				return nil
			}
			if err := f(ctx); err != nil {
				l.stop(err)
			}
			return nil
		})
	})
	return func() {
		cancelled.Store(true)
		timer.Stop()
	}
}

func (l *realLoop) Do(ctx context.Context, f func(context.Context) error) error {
	select {
	case l.turn <- struct{}{}:
		defer func() { <-l.turn }()
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-l.ctx.Done():
	}
	if l.ctx.Err() != nil {
		return context.Cause(l.ctx)
	}
	return f(l.ctx)
}
