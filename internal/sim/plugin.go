package sim

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// A failed plugin is started again after a pause that doubles while it keeps
// failing.
const (
	firstPause   = 100 * time.Millisecond
	longestPause = 30 * time.Second
	steadyAfter  = 10 * time.Second
)

// Process is one plugin on one node, through all its restarts.
type Process struct {
	node     *Node
	config   PluginConfig
	store    store
	failures uint32
	err      error
	pause    time.Duration
	// generation grows at each start and end, which voids a pending restart.
	generation int
	life       *life
}

// life is a plugin from one start to its end. It is the plugin's [sdk.Loop].
type life struct {
	process *Process
	logic   sdk.Logic
	client  *Client
	ctx     context.Context
	cancel  context.CancelFunc
	started time.Duration
}

// Plugin returns the node's plugin of that name, or nil.
func (n *Node) Plugin(name string) *Process {
	for _, p := range n.plugins {
		if p.config.Name == name {
			return p
		}
	}
	return nil
}

// Logic returns the plugin's present logic, or nil while it does not run.
func (p *Process) Logic() sdk.Logic {
	if p.life == nil {
		return nil
	}
	return p.life.logic
}

// Store returns the plugin's files.
func (p *Process) Store() sdk.Store { return p.store }

// Err returns why the plugin last failed, or nil if it never has.
func (p *Process) Err() error { return p.err }

// Start starts the plugin, unless it runs already or the daemon does not.
func (p *Process) Start() {
	n := p.node
	if p.life != nil || !n.Running() {
		return
	}
	p.generation++
	l := &life{process: p, client: n.Dial(p.config.Name), started: n.world.now}
	if p.config.Installed {
		l.client.conn.needs = p.config.Manifest().GetNeeds()
	}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	p.life = l
	l.check(l.start())
}

// Stop ends the plugin until [Process.Start], or the daemon's next start.
func (p *Process) Stop() {
	p.end()
	p.announce(topoapi.PluginState_PLUGIN_STATE_STOPPED)
}

// Kill ends the plugin as a crash does, so it is started again.
func (p *Process) Kill() {
	if p.life != nil {
		p.life.check(errors.New("killed"))
	}
}

// Command passes a command to the plugin when the world next runs. A plugin that
// ends before it has answered never does.
func (p *Process) Command(name string, arguments []byte, reply func(result []byte, err error)) {
	arguments = bytes.Clone(arguments)
	p.node.world.After(0, func() {
		switch commander, ok := p.Logic().(sdk.Commander); {
		case p.life == nil:
			reply(nil, status.Errorf(codes.Unavailable, "plugin %s is not running", p.config.Name))
		case !ok:
			reply(nil, status.Errorf(codes.Unimplemented, "plugin %s takes no commands", p.config.Name))
		default:
			commander.Command(p.life.ctx, name, arguments, func(result []byte, err error) {
				p.node.world.After(0, func() { reply(result, err) })
			})
		}
	})
}

func (p *Process) end() {
	p.generation++
	if l := p.life; l != nil {
		p.life = nil
		l.cancel()
		l.client.Close()
	}
}

func (p *Process) announce(state topoapi.PluginState) {
	n := p.node
	if !n.Running() {
		return
	}
	plugin := &topoapi.Plugin{Name: p.config.Name, Version: p.config.Version, State: state, Restarts: p.failures}
	if p.err != nil {
		plugin.Error = p.err.Error()
	}
	n.core.Advance(n.uptime())
	n.core.SetPlugin(plugin)
	n.flush()
}

func (p *Process) fail(err error) {
	w := p.node.world
	if w.now-p.life.started > steadyAfter {
		p.pause = 0
	}
	p.err, p.pause = err, min(max(2*p.pause, firstPause), longestPause)
	p.failures++
	p.end()
	p.announce(topoapi.PluginState_PLUGIN_STATE_BACKOFF)
	p.node.log.Warn("plugin failed", zap.String("plugin", p.config.Name), zap.Error(err))
	for _, o := range w.observers {
		if o.PluginFailed != nil {
			o.PluginFailed(p.node, p.config.Name, err)
		}
	}
	generation := p.generation
	w.After(p.pause, func() {
		if p.generation == generation {
			p.Start()
		}
	})
}

func (l *life) start() (err error) {
	p := l.process
	if l.logic, err = p.config.New(p.config.Settings); err != nil {
		return err
	}
	if handler, ok := l.logic.(sdk.FrameHandler); ok {
		handler.SetMedium(l)
	}
	req, err := l.logic.Start(l.ctx, &sdk.Host{
		NodeServiceClient: l.client.NodeServiceClient,
		Loop:              l,
		Store:             p.store,
		Log:               p.node.log.Named(p.config.Name),
		Rand:              p.node.world.NewRand(),
	})
	if err != nil {
		return err
	}
	p.announce(topoapi.PluginState_PLUGIN_STATE_RUNNING)
	return l.client.Subscribe(req, func(event *topoapi.Event) { l.check(l.logic.Handle(l.ctx, event)) })
}

func (l *life) current() bool { return l.process.life == l }

func (l *life) check(err error) {
	if err != nil && l.current() {
		l.process.fail(err)
	}
}

func (l *life) Now() time.Time { return Epoch().Add(l.process.node.world.now) }

func (l *life) After(d time.Duration, f func(context.Context) error) (cancel func()) {
	l.process.node.world.After(d, func() {
		if f != nil && l.current() {
			l.check(f(l.ctx))
		}
	})
	return func() { f = nil }
}

// Do is called by a test that plays the plugin's shell, between runs of the world.
func (l *life) Do(ctx context.Context, f func(context.Context) error) error {
	if !l.current() {
		return l.ctx.Err()
	}
	return f(ctx)
}

// store is a plugin's state directory.
type store map[string][]byte

func (s store) Load(name string) ([]byte, error) {
	data, ok := s[name]
	if !ok {
		return nil, fmt.Errorf("load %s: %w", name, fs.ErrNotExist)
	}
	return bytes.Clone(data), nil
}

func (s store) Save(name string, data []byte) error {
	if !filepath.IsLocal(name) {
		return fmt.Errorf("the file name %q leads out of the plugin's store", name)
	}
	s[name] = bytes.Clone(data)
	return nil
}
