// Package pluginhost runs plugins as child processes, and keeps them running.
//
// go-plugin does the handshake and carries the calls. This package adds what it
// lacks: restarts, health checks that time out, a clean environment, children
// that die with the daemon, a stop that cannot hang, and a sandbox.
package pluginhost

import (
	"cmp"
	"context"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// ServeCommand is the hidden command by which this executable serves a bundled plugin.
const ServeCommand = "serve-plugin"

// Config is what a Host needs from the daemon.
type Config struct {
	// Socket is the daemon's own. Each plugin's runtime directory is Socket.d/NAME.
	Socket string
	// StateDir is the daemon's own. Each plugin's is StateDir/plugins/NAME.
	StateDir string
	Log      *zap.Logger
	// Serve serves the API to one plugin, across its restarts. It is called on a
	// goroutine of its own, and must return when the listener is closed. A bundled
	// plugin has nil needs, and may do anything.
	Serve func(name string, needs *topoapi.Needs, l net.Listener)
	// Report is told each change of a plugin's state, from that plugin's goroutine.
	// It must not block for good, not even during Close.
	Report func(*topoapi.Plugin)

	// The rest have defaults.
	DescribeTimeout, StartTimeout, HealthInterval, HealthTimeout time.Duration
}

// Spec says how to launch a plugin.
type Spec struct {
	Name string
	// Version, if empty, is what the plugin tells at its start.
	Version string
	// Path is the executable, and Args its arguments from the zeroth on.
	Path string
	Args []string
	// Env is added to an otherwise clean environment.
	Env      []string
	Settings sdk.Settings
	// Sandbox is nil for a plugin that is trusted as the daemon is.
	Sandbox *Sandbox
	// GiveUp, if set, is called in place of further restarts once the plugin is in
	// a crash loop. It must not block.
	GiveUp func()
}

// Bundled returns the Spec of a plugin that is part of this executable.
func Bundled(name string, settings sdk.Settings) Spec {
	return Spec{
		Name: name,
		// Unlike the executable's name, this stays the same program during an upgrade.
		Path: "/proc/self/exe",
		Args: []string{os.Args[0], ServeCommand, name},
		// A plugin's loop is serial and its heap small. Go's defaults would spend
		// more on per-processor caches and huge pages than on its data.
		Env:      []string{"GOMAXPROCS=1", "GODEBUG=disablethp=1"},
		Settings: settings,
	}
}

func (s Spec) equal(t Spec) bool {
	return s.Name == t.Name && s.Path == t.Path && s.Settings == t.Settings && slices.Equal(s.Args, t.Args) && slices.Equal(s.Env, t.Env) &&
		s.Sandbox.equal(t.Sandbox)
}

// Stopped describes the plugin while it does not run.
func (s Spec) Stopped(reason string) *topoapi.Plugin {
	p := &topoapi.Plugin{Name: s.Name, Version: s.Version, State: topoapi.PluginState_PLUGIN_STATE_STOPPED, Error: reason}
	if s.Sandbox != nil {
		p.Needs, p.Sha256, p.Uid = s.Sandbox.Needs, s.Sandbox.SHA256, s.Sandbox.User()
	}
	return p
}

// Host runs a set of plugins. It is safe for concurrent use.
type Host struct {
	cfg Config

	applying sync.Mutex // held while plugins stop, which Call need not wait for
	level    string     // the log level at the last Apply

	mu      sync.Mutex
	plugins map[string]*supervisor
}

// New returns a Host without plugins.
func New(cfg Config) *Host {
	cfg.DescribeTimeout = cmp.Or(cfg.DescribeTimeout, 10*time.Second)
	cfg.StartTimeout = cmp.Or(cfg.StartTimeout, 30*time.Second)
	cfg.HealthInterval = cmp.Or(cfg.HealthInterval, 10*time.Second)
	cfg.HealthTimeout = cmp.Or(cfg.HealthTimeout, 5*time.Second)
	return &Host{cfg: cfg, level: cfg.logLevel(), plugins: map[string]*supervisor{}}
}

// StateDir returns where a plugin keeps its files.
func (h *Host) StateDir(name string) string { return h.cfg.stateDir(name) }

func (c *Config) stateDir(name string) string { return filepath.Join(c.StateDir, "plugins", name) }

// Apply makes specs the set of plugins: it starts the new, restarts the changed
// unless they take their settings as they run, and stops the rest. It waits for
// those that change or stop, a few seconds at worst, but not for those that start;
// their failures go to Report and the log.
func (h *Host) Apply(specs []Spec) {
	h.applying.Lock()
	defer h.applying.Unlock()
	h.offer(specs)
	for _, s := range h.dismiss(specs) {
		<-s.done
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, spec := range specs {
		if h.plugins[spec.Name] == nil {
			h.plugins[spec.Name] = supervise(&h.cfg, spec)
		}
	}
	if len(specs) == 0 {
		_ = os.Remove(runtimeRoot(h.cfg.Socket)) // it may never have been made
	}
}

// dismiss tells the plugins that are not among specs to stop, and returns them.
func (h *Host) dismiss(specs []Spec) []*supervisor {
	h.mu.Lock()
	defer h.mu.Unlock()
	var leaving []*supervisor
	for name, s := range h.plugins {
		if !slices.ContainsFunc(specs, s.presentSpec().equal) {
			s.stop()
			delete(h.plugins, name)
			leaving = append(leaving, s)
		}
	}
	return leaving
}

// Close stops every plugin. Call it while the API is still served, or the plugins
// take the loss of their connection for a failure.
func (h *Host) Close() { h.Apply(nil) }

// Call implements NodeService.CallPlugin. Its errors are gRPC statuses.
func (h *Host) Call(ctx context.Context, request *topoapi.CallPluginRequest) (*topoapi.CallPluginResponse, error) {
	name := request.GetPlugin()
	s := h.lookup(name)
	if s == nil {
		return nil, status.Errorf(codes.NotFound, "the plugin %q is not turned on; run 'olsrd-go plugin start %[2]s', or add [plugins.%[2]s] to its configuration", name, name)
	}
	service, err := s.service(ctx)
	if err != nil {
		return nil, err
	}
	response, err := service.Call(ctx, &topoapi.CallRequest{Command: request.GetCommand(), Arguments: request.GetArguments()})
	if err != nil {
		return nil, err
	}
	return &topoapi.CallPluginResponse{Result: response.GetResult()}, nil
}
