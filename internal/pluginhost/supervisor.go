package pluginhost

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// The first restart is at once. The pause before each further one doubles,
	// until the plugin has run for steadyAfter.
	firstPause  = 100 * time.Millisecond
	maxPause    = 30 * time.Second
	steadyAfter = 10 * time.Second
	// crashLoop is how many failures without a steady run between them make one.
	crashLoop = 5
)

// supervisor keeps one plugin running.
type supervisor struct {
	cfg  *Config
	spec Spec
	log  *zap.Logger
	stop context.CancelFunc
	done chan struct{}
	// worked ends when the plugin is first at work, and failed at its first failure.
	worked, failed        context.Context
	noteWork, noteFailure context.CancelCauseFunc
	abandoned             atomic.Bool

	// These belong to the supervisor's goroutine.
	dir      *runtimeDir
	serving  sync.WaitGroup
	version  string
	restarts uint32

	mu      sync.Mutex
	running topoapi.PluginServiceClient // nil unless it runs
	failure string
	// settings replace those of spec.
	settings sdk.Settings
	// started is closed unless a launch is under way.
	started chan struct{}
}

func supervise(cfg *Config, spec Spec) *supervisor {
	ctx, stop := context.WithCancel(context.Background())
	s := &supervisor{
		cfg: cfg, spec: spec, log: cfg.Log.With(zap.String("plugin", spec.Name)),
		stop: stop, done: make(chan struct{}), started: make(chan struct{}), version: spec.Version, settings: spec.Settings,
	}
	s.worked, s.noteWork = context.WithCancelCause(context.Background())
	s.failed, s.noteFailure = context.WithCancelCause(context.Background())
	go func() {
		defer close(s.done)
		failure := s.keepRunning(ctx)
		if s.dir != nil {
			if err := s.dir.close(); err != nil {
				s.log.Warn("cannot remove the plugin's runtime directory", zap.Error(err))
			}
			s.serving.Wait()
		}
		s.enter(topoapi.PluginState_PLUGIN_STATE_STOPPED, nil, failure)
		if failure != nil {
			s.abandoned.Store(true)
			spec.GiveUp()
		}
	}()
	return s
}

// keepRunning returns nil when ctx is done, or else why it has given up.
func (s *supervisor) keepRunning(ctx context.Context) error {
	var pause time.Duration
	for failures := 1; ; failures++ {
		s.enter(topoapi.PluginState_PLUGIN_STATE_STARTING, nil, nil)
		uptime, err := s.runOnce(ctx)
		if ctx.Err() != nil {
			return nil
		}
		s.noteFailure(err)
		if uptime >= steadyAfter {
			pause, failures = 0, 1
		}
		if failures >= crashLoop {
			err = fmt.Errorf("crash loop, %d failures in a row: %w", failures, err)
			if s.spec.GiveUp != nil {
				s.log.Error("giving up on a plugin", zap.Error(err))
				return err
			}
		}
		s.log.Warn("plugin failed", zap.Error(err), zap.Duration("restart_in", pause))
		s.enter(topoapi.PluginState_PLUGIN_STATE_BACKOFF, nil, err)
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(pause):
		}
		pause = min(max(2*pause, firstPause), maxPause)
		s.restarts++
	}
}

// runOnce sees one process through its life, and returns how long it was at work.
func (s *supervisor) runOnce(ctx context.Context) (time.Duration, error) {
	if s.dir == nil {
		dir, err := openRuntimeDir(s.cfg.Socket, s.spec)
		if err != nil {
			return 0, err
		}
		s.dir = dir
		s.serving.Go(func() { s.cfg.Serve(s.spec.Name, s.spec.Sandbox.needs(), dir.listener) })
	}
	plugin := newInstance(s.cfg, s.presentSpec(), s.dir, s.log)
	defer plugin.stop()
	version, err := plugin.start(ctx)
	if err != nil {
		return 0, err
	}
	s.version = cmp.Or(s.spec.Version, version)
	s.log.Info("plugin started", zap.Int("pid", plugin.child.pid))
	s.enter(topoapi.PluginState_PLUGIN_STATE_RUNNING, plugin, nil)
	s.noteWork(nil)
	since := time.Now()
	err = plugin.watch(ctx)
	return time.Since(since), err
}

// enter records and reports a state.
func (s *supervisor) enter(state topoapi.PluginState, plugin *instance, failure error) {
	report := s.spec.Stopped("")
	report.State, report.Version, report.Restarts = state, s.version, s.restarts
	s.mu.Lock()
	s.running = nil
	if plugin != nil {
		s.running, report.Pid = plugin.service, uint32(plugin.child.pid)
	}
	if failure != nil {
		s.failure = printable(failure.Error())
	}
	report.Error = s.failure
	select {
	case <-s.started:
		if state == topoapi.PluginState_PLUGIN_STATE_STARTING {
			s.started = make(chan struct{})
		}
	default:
		if state != topoapi.PluginState_PLUGIN_STATE_STARTING {
			close(s.started)
		}
	}
	s.mu.Unlock()
	s.cfg.Report(report)
}

// service returns the running plugin, and waits for one that is just starting.
func (s *supervisor) service(ctx context.Context) (topoapi.PluginServiceClient, error) {
	s.mu.Lock()
	started := s.started
	s.mu.Unlock()
	select {
	case <-started:
	case <-ctx.Done():
		return nil, status.FromContextError(ctx.Err()).Err()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.running == nil {
		return nil, status.Errorf(codes.FailedPrecondition, "the plugin %s is not running: %s", s.spec.Name, s.failure)
	}
	return s.running, nil
}
