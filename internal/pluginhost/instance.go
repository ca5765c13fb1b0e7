package pluginhost

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// stopGrace is how long a plugin has to end by itself.
const stopGrace = 2 * time.Second

// instance is one launch of a plugin.
type instance struct {
	cfg    *Config
	spec   Spec
	child  *child
	stderr *logWriter
	client *goplugin.Client
	// socketDir is made by go-plugin, which removes it only if a process started.
	socketDir string

	service topoapi.PluginServiceClient
	health  grpc_health_v1.HealthClient
}

func newInstance(cfg *Config, spec Spec, dir *runtimeDir, log *zap.Logger) *instance {
	p := &instance{cfg: cfg, spec: spec, child: newChild(spec, dir, cfg.stateDir(spec.Name)), stderr: &logWriter{log: log}}
	p.client = goplugin.NewClient(&goplugin.ClientConfig{
		HandshakeConfig:  sdk.Handshake(),
		Plugins:          goplugin.PluginSet{},
		AllowedProtocols: []goplugin.Protocol{goplugin.ProtocolGRPC},
		RunnerFunc: func(_ hclog.Logger, handshake *exec.Cmd, socketDir string) (runner.Runner, error) {
			p.child.handshake, p.socketDir = handshake.Env, socketDir
			if spec.Sandbox != nil {
				return p.child, spec.Sandbox.own(socketDir)
			}
			return p.child, nil
		},
		UnixSocketConfig:    &goplugin.UnixSocketConfig{TempDir: dir.path},
		SkipHostEnv:         true,
		StartTimeout:        2 * cfg.StartTimeout, // start has its own, with a clearer message
		Logger:              hclog.New(&hclog.LoggerOptions{Level: hclog.Off}),
		PluginLogBufferSize: 1 << 10,
		Stderr:              p.stderr,
		SyncStdout:          &logWriter{log: log},
		SyncStderr:          &logWriter{log: log},
		GRPCDialOptions: []grpc.DialOption{
			grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(topoapi.MaxMessageSize)),
			grpc.WithReadBufferSize(0),
			grpc.WithWriteBufferSize(0),
			grpc.WithStaticStreamWindowSize(1 << 16),
		},
	})
	return p
}

// start launches the process and sets it to work. It returns the plugin's version.
func (p *instance) start(ctx context.Context) (string, error) {
	if p.spec.Sandbox != nil {
		if err := p.spec.Sandbox.verify(p.spec.Path); err != nil {
			return "", err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, p.cfg.StartTimeout)
	defer cancel()
	// go-plugin takes no context, but gives up when the process dies.
	defer context.AfterFunc(ctx, p.child.kill)()

	response, err := p.connect(ctx)
	if err == nil {
		return response.GetVersion(), nil
	}
	if ctx.Err() != nil {
		return "", fmt.Errorf("it did not start within %v, and was killed", p.cfg.StartTimeout)
	}
	if s, ok := status.FromError(err); ok && s.Code() != codes.Unavailable {
		return "", errors.New(s.Message())
	}
	p.stop()
	if p.child.endedByItself() {
		return "", fmt.Errorf("it ended before it was at work: %w", p.epitaph())
	}
	if line, ok := strings.CutPrefix(err.Error(), "Unrecognized remote plugin message: "); ok {
		line, _, _ = strings.Cut(line, "\n")
		return "", fmt.Errorf("it does not seem to be an olsrd-go plugin: its first line of output is %.60q, not the handshake", line)
	}
	return "", err
}

func (p *instance) connect(ctx context.Context) (*topoapi.StartResponse, error) {
	stateDir, err := filepath.Abs(p.child.stateDir)
	if err != nil {
		return nil, err
	}
	if p.spec.Sandbox != nil {
		stateDir = childStateDir
	}
	protocol, err := p.client.Client()
	if err != nil {
		return nil, err
	}
	conn := protocol.(*goplugin.GRPCClient).Conn // no other protocol is allowed
	p.service, p.health = topoapi.NewPluginServiceClient(conn), grpc_health_v1.NewHealthClient(conn)
	return p.service.Start(ctx, &topoapi.StartRequest{
		Settings: string(p.spec.Settings),
		StateDir: stateDir,
		LogLevel: p.cfg.logLevel(),
	})
}

// watch returns when ctx is done, or with the reason why the plugin is of no more use.
func (p *instance) watch(ctx context.Context) error {
	ticker := time.NewTicker(p.cfg.HealthInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-p.child.exited:
			p.stop()
			return p.epitaph()
		case <-ticker.C:
		}
		if err := p.check(ctx); err != nil && ctx.Err() == nil {
			p.child.kill()
			p.stop()
			if p.child.endedByItself() {
				return p.epitaph()
			}
			return fmt.Errorf("it failed its health check: %w", err)
		}
	}
}

func (p *instance) check(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, p.cfg.HealthTimeout)
	defer cancel()
	response, err := p.health.Check(ctx, &grpc_health_v1.HealthCheckRequest{Service: goplugin.GRPCServiceName})
	switch {
	case status.Code(err) == codes.DeadlineExceeded:
		return fmt.Errorf("no answer within %v", p.cfg.HealthTimeout)
	case err == nil && response.GetStatus() != grpc_health_v1.HealthCheckResponse_SERVING:
		return fmt.Errorf("its status is %v", response.GetStatus())
	}
	return err
}

// stop returns once the process is gone and its output logged. go-plugin's Kill
// alone would wait for ever for the answer of a process that is stopped.
func (p *instance) stop() {
	timer := time.AfterFunc(stopGrace, p.child.kill)
	defer timer.Stop()
	p.client.Kill()
	_ = os.RemoveAll(p.socketDir) // or else it goes with the runtime directory
}

// epitaph says how the process ended. It is valid after stop.
func (p *instance) epitaph() error {
	if words := p.stderr.lastWords(); words != "" && !p.child.wasKilled() {
		return fmt.Errorf("%s (%v)", words, p.child.state)
	}
	return errors.New(p.child.state.String())
}
