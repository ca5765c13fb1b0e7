// Package sdk is for writing olsrd-go plugins in Go.
//
// A plugin is a [Logic] that events and timers drive, one call at a time. As
// long as it reaches the world only through its [Host], the same code runs as a
// process beside a daemon and inside the simulator. What needs sockets or the
// kernel goes into a [Shell].
package sdk

import (
	"context"
	"math/rand/v2"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Plugin describes a plugin.
type Plugin struct {
	// Name has up to 32 of a-z, 0-9 and "-", and starts with a letter.
	Name    string
	Version string
	// Needs is all that the daemon lets the plugin do, once it is installed.
	Needs *topoapi.Needs
	// New checks the settings and returns the plugin's logic. It does no I/O,
	// because checking a configuration calls it too.
	New func(Settings) (Logic, error)
	// GateService, unless zero, isolates a node on which this bundled plugin is
	// on, as the setting gate_service does.
	GateService uint16
}

// Logic is the deterministic part of a plugin. An error from it ends the
// plugin, which the daemon then starts again.
type Logic interface {
	// Start is called first, and says which events to handle.
	Start(ctx context.Context, host *Host) (*topoapi.WatchRequest, error)
	// Handle gets a snapshot and then each change. Events may be shared with other
	// watchers and must not be modified.
	Handle(ctx context.Context, event *topoapi.Event) error
}

// Shell is implemented by a Logic that has sockets or devices to serve. The
// simulator does not call it.
type Shell interface {
	// Open is called between Start and the first event. It acquires what the plugin
	// needs, and returns a function that serves on a goroutine of its own until ctx
	// is done. That function reaches the Logic through [Loop.Do].
	Open(ctx context.Context) (serve func() error, err error)
}

// Commander is implemented by a Logic that takes commands through CallPlugin.
type Commander interface {
	// Command carries out a command and calls reply once, at once or from a later
	// event or timer. An error passed to reply goes to the caller only.
	Command(ctx context.Context, name string, arguments []byte, reply func(result []byte, err error))
}

// Host is a plugin's view of the node that it runs on.
type Host struct {
	topoapi.NodeServiceClient
	Loop
	Store Store
	Log   *zap.Logger
	// Rand is seeded by the simulator, and is not for secrets.
	Rand *rand.Rand
}

// Loop runs a Logic's calls one at a time, in real or in virtual time.
type Loop interface {
	Now() time.Time
	// After calls f after d, unless cancel is called first.
	After(d time.Duration, f func(context.Context) error) (cancel func())
	// Do calls f between events and waits for its result. It is for other
	// goroutines; the Logic itself must not call it.
	Do(ctx context.Context, f func(context.Context) error) error
}

// Store keeps a plugin's files across restarts, readable by the plugin alone.
type Store interface {
	// Load returns an error that wraps [io/fs.ErrNotExist] for a file never saved.
	Load(name string) ([]byte, error)
	// Save replaces a file atomically and durably.
	Save(name string, data []byte) error
}
