package sdk

import (
	"context"
	"time"
)

// Alarm is at most one planned call on a [Loop]. The zero value has none. It must
// not be copied while it is set.
type Alarm struct {
	due    time.Time
	cancel func()
}

// Set plans a call after d, in place of any other.
func (a *Alarm) Set(loop Loop, d time.Duration, f func(context.Context) error) {
	a.Stop()
	a.due = loop.Now().Add(d)
	a.cancel = loop.After(d, func(ctx context.Context) error {
		a.cancel = nil
		return f(ctx)
	})
}

// SetBy plans a call at the given time, unless one is due by then.
func (a *Alarm) SetBy(loop Loop, at time.Time, f func(context.Context) error) {
	if !a.IsSet() || at.Before(a.due) {
		a.Set(loop, at.Sub(loop.Now()), f)
		a.due = at
	}
}

// IsSet reports whether a call is still to come. Within that call it is false.
func (a *Alarm) IsSet() bool { return a.cancel != nil }

// Stop drops the planned call, if there is one.
func (a *Alarm) Stop() {
	if a.IsSet() {
		a.cancel()
		a.cancel = nil
	}
}
