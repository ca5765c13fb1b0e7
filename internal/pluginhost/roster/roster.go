// Package roster decides which plugins a daemon runs: those of its configuration,
// and those that its operator has installed, started or stopped since.
//
// Each command makes a new index and tries it out. Only one that works is saved,
// so a failure, or a daemon killed halfway, leaves all as it was.
package roster

import (
	"context"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"google.golang.org/protobuf/proto"

	"github.com/olsrd-go/olsrd-go/internal/aside"
	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/pluginhost"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	// probation is how long an installed plugin must stay at work to count as started.
	probation = time.Second
	// comeback bounds the wait for plugins that a command brings back on the side.
	comeback = 5 * time.Second
)

var errClosed = errors.New("the daemon is shutting down")

// Config is what a Roster needs from the daemon.
type Config struct {
	// Host is for the plugin host, apart from Serve.
	Host pluginhost.Config
	// Serve is that of Host, with a guard to ask before each call.
	Serve func(name string, guard func(method string, request any) error, l net.Listener)
	// Forget is told of a plugin that is no longer to be listed.
	Forget func(name string)
}

// Roster serves InstallService. It is safe for concurrent use.
type Roster struct {
	topoapi.UnimplementedInstallServiceServer
	cfg      pluginhost.Config
	forget   func(name string)
	host     *pluginhost.Host
	programs programs
	life     context.Context
	end      context.CancelCauseFunc
	handover atomic.Pointer[handover] // the latest

	mu         sync.Mutex // held through a whole change
	configured []config.Plugin
	index      index
	// listed has each plugin that was reported, with nil for one that the host reports.
	listed map[string]*topoapi.Plugin
}

// Open reads what was installed. Nothing runs before Configure.
func Open(daemon Config) (*Roster, error) {
	cfg := daemon.Host
	x, err := loadIndex(cfg.StateDir)
	if errors.Is(err, errCorrupt) {
		kept, failure := aside.Move(filepath.Join(cfg.StateDir, indexFile), ".corrupt")
		cfg.Log.Error("starting without the installed plugins; install them again", zap.String("kept_as", kept), zap.Error(err))
		err = failure
	}
	if err != nil {
		return nil, err
	}
	r := &Roster{cfg: cfg, forget: daemon.Forget, programs: programs(filepath.Join(cfg.StateDir, "installed")), index: x, listed: map[string]*topoapi.Plugin{}}
	cfg.Serve = func(name string, needs *topoapi.Needs, l net.Listener) { daemon.Serve(name, r.guard(name, needs), l) }
	r.host = pluginhost.New(cfg)
	r.life, r.end = context.WithCancelCause(context.Background())
	r.programs.sweepUploads()
	return r, nil
}

// Configure starts the plugins that are new in the configuration, restarts those
// whose settings changed and stops the rest. It leaves out those with bad
// settings: routing matters more.
func (r *Roster) Configure(plugins []config.Plugin) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.configured = plugins
	for _, p := range plugins {
		if err := r.mistake(r.index, p.Name); err != nil && (!p.Off || p.Foreign) {
			r.cfg.Log.Error("running without a plugin", zap.String("plugin", p.Name), zap.Error(err))
		}
	}
	if r.tidy(r.index) {
		if err := r.index.save(r.cfg.StateDir); err != nil {
			r.cfg.Log.Warn("cannot save which plugins are on", zap.Error(err))
		}
	}
	r.apply(r.index)
}

// Call implements NodeService.CallPlugin.
func (r *Roster) Call(ctx context.Context, request *topoapi.CallPluginRequest) (*topoapi.CallPluginResponse, error) {
	return r.host.Call(ctx, request)
}

// Close stops every plugin, and gives up a change that is under way.
func (r *Roster) Close() {
	r.end(errClosed)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.host.Close()
}

func (r *Roster) replan() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.apply(r.index)
}

// apply makes the running plugins, and their list, agree with x.
func (r *Roster) apply(x index) {
	if r.life.Err() != nil {
		return
	}
	p := r.plan(x)
	r.host.Apply(p.run)
	listed := map[string]*topoapi.Plugin{}
	for _, name := range r.names(x) {
		if listed[name] = p.idle[name]; listed[name] != nil && !proto.Equal(listed[name], r.listed[name]) {
			r.cfg.Report(listed[name])
		}
	}
	for name := range r.listed {
		if _, stays := listed[name]; !stays {
			r.forget(name)
		}
	}
	r.listed = listed
}

// launch is commit for an index in which a plugin starts afresh, and must work.
func (r *Roster) launch(ctx context.Context, x index, name string) error {
	if r.life.Err() != nil {
		return errClosed
	}
	ctx, cancel := r.whileOpen(ctx)
	defer cancel()
	x.switchOn(name)
	r.tidy(x)
	if err := r.mistake(x, name); err != nil {
		return err
	}
	var while time.Duration
	if _, isInstalled := x.Installed[name]; isInstalled {
		while = probation
	}
	if err := r.try(ctx, x, name, while); err != nil {
		r.settle()
		return err
	}
	return r.commit(x)
}

// commit makes x the index, now and after a restart.
func (r *Roster) commit(x index) error {
	if r.life.Err() != nil {
		return errClosed
	}
	r.tidy(x)
	err := x.save(r.cfg.StateDir)
	if err == nil {
		r.index = x
	} else {
		err = fmt.Errorf("the change would not survive a restart: %w", err)
	}
	r.settle()
	return err
}

// settle applies the index, and lets an earlier version or a bundled plugin get
// back to work before the command returns.
func (r *Roster) settle() {
	r.apply(r.index)
	ctx, cancel := context.WithTimeout(r.life, comeback)
	defer cancel()
	for name := range r.listed {
		_ = r.host.Await(ctx, name, 0) // its failure is not the command's, and is reported
	}
}

// whileOpen returns a context that Close ends too.
func (r *Roster) whileOpen(parent context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(parent)
	unhook := context.AfterFunc(r.life, func() { cancel(errClosed) })
	return ctx, func() {
		unhook()
		cancel(nil)
	}
}
