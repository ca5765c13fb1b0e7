// Package sdktest has the parts of a Host for testing a plugin's Logic in virtual time.
package sdktest

import (
	"context"
	"io/fs"
	"math/rand/v2"
	"slices"
	"sort"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// NewHost returns a Host around a test's own node, with an empty Store and no log.
func NewHost(node topoapi.NodeServiceClient, loop *Loop) *sdk.Host {
	return &sdk.Host{NodeServiceClient: node, Loop: loop, Store: Store{}, Log: zap.NewNop(), Rand: rand.New(rand.NewPCG(1, 1))}
}

// Loop is an [sdk.Loop] whose time moves only in Advance. The zero value is
// ready. It is for one goroutine.
type Loop struct {
	elapsed time.Duration
	timers  []*timer // in the order of firing
}

type timer struct {
	at time.Duration
	f  func(context.Context) error
}

// Now implements [sdk.Loop].
func (l *Loop) Now() time.Time { return time.Unix(0, 0).Add(l.elapsed) }

// After implements [sdk.Loop].
func (l *Loop) After(d time.Duration, f func(context.Context) error) (cancel func()) {
	t := &timer{l.elapsed + max(d, 0), f}
	l.timers = slices.Insert(l.timers, sort.Search(len(l.timers), func(i int) bool { return l.timers[i].at > t.at }), t)
	return func() { l.timers = slices.DeleteFunc(l.timers, func(other *timer) bool { return other == t }) }
}

// Do implements [sdk.Loop].
func (l *Loop) Do(ctx context.Context, f func(context.Context) error) error { return f(ctx) }

// Advance lets time pass and fires the timers that are due, up to the first that fails.
func (l *Loop) Advance(ctx context.Context, d time.Duration) error {
	end := l.elapsed + d
	for len(l.timers) > 0 && l.timers[0].at <= end {
		t := l.timers[0]
		l.elapsed, l.timers = t.at, l.timers[1:]
		if err := t.f(ctx); err != nil {
			return err
		}
	}
	l.elapsed = end
	return nil
}

// Pending returns how many timers are set.
func (l *Loop) Pending() int { return len(l.timers) }

// Store is an [sdk.Store] in memory.
type Store map[string][]byte

// Load implements [sdk.Store].
func (s Store) Load(name string) ([]byte, error) {
	data, ok := s[name]
	if !ok {
		return nil, &fs.PathError{Op: "load", Path: name, Err: fs.ErrNotExist}
	}
	return slices.Clone(data), nil
}

// Save implements [sdk.Store].
func (s Store) Save(name string, data []byte) error {
	s[name] = slices.Clone(data)
	return nil
}
