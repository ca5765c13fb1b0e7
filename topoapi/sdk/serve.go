package sdk

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"google.golang.org/grpc"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Handshake returns what the daemon and a plugin must agree on at launch.
func Handshake() goplugin.HandshakeConfig {
	return goplugin.HandshakeConfig{ProtocolVersion: APIVersion, MagicCookieKey: "OLSRD_GO_PLUGIN", MagicCookieValue: "olsrd.v1"}
}

// errStopped is the cause of an orderly end.
var errStopped = errors.New("the plugin was stopped")

// Serve is the main function of a plugin's process. It ends the process when the
// daemon stops the plugin or goes away, or when the plugin fails.
func Serve(plugin Plugin) {
	exitUnlessLaunched(plugin)
	ctx, stop := context.WithCancelCause(context.Background())
	level := zap.NewAtomicLevel()
	p := &process{plugin: plugin, loop: newRealLoop(ctx, stop), level: level, log: newLogger(level)}

	terminate := make(chan os.Signal, 1)
	signal.Notify(terminate, syscall.SIGTERM)
	go func() {
		goplugin.Serve(&goplugin.ServeConfig{
			HandshakeConfig: Handshake(),
			Plugins:         goplugin.PluginSet{"plugin": grpcPlugin{service: p}},
			GRPCServer:      p.newServer,
			Logger:          hclog.New(&hclog.LoggerOptions{Level: hclog.Error, DisableTime: true}),
		})
		stop(errStopped)
	}()
	select {
	case <-terminate:
		stop(errStopped)
	case <-ctx.Done():
	}

	p.waitForShell()
	if err := context.Cause(ctx); !errors.Is(err, errStopped) {
		p.log.Error(err.Error())
		os.Exit(1)
	}
	os.Exit(0)
}

// newLogger writes a JSON object per line, for the daemon to log as its own.
func newLogger(level zap.AtomicLevel) *zap.Logger {
	encoder := zapcore.NewJSONEncoder(zapcore.EncoderConfig{
		LevelKey:       "level",
		MessageKey:     "msg",
		EncodeLevel:    zapcore.LowercaseLevelEncoder,
		EncodeTime:     zapcore.RFC3339TimeEncoder,
		EncodeDuration: zapcore.StringDurationEncoder,
	})
	return zap.New(zapcore.NewCore(encoder, zapcore.Lock(os.Stderr), level))
}

func (p *process) newServer(options []grpc.ServerOption) *grpc.Server {
	// The daemon's calls are rare and small, so buffers would only take up memory.
	return grpc.NewServer(append(options,
		grpc.MaxRecvMsgSize(topoapi.MaxMessageSize),
		grpc.ReadBufferSize(0),
		grpc.WriteBufferSize(0),
		grpc.StaticStreamWindowSize(1<<16),
		grpc.UnaryInterceptor(p.checkLoop),
	)...)
}

// checkLoop makes a health check wait for its turn in the loop, so that a Logic
// that is stuck fails it.
func (p *process) checkLoop(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	if info.FullMethod == "/grpc.health.v1.Health/Check" {
		if err := p.loop.Do(ctx, func(context.Context) error { return nil }); err != nil {
			return nil, err
		}
	}
	return handler(ctx, request)
}

// grpcPlugin hands a PluginService to go-plugin.
type grpcPlugin struct {
	goplugin.NetRPCUnsupportedPlugin
	service topoapi.PluginServiceServer
}

func (g grpcPlugin) GRPCServer(_ *goplugin.GRPCBroker, server *grpc.Server) error {
	topoapi.RegisterPluginServiceServer(server, g.service)
	return nil
}

func (grpcPlugin) GRPCClient(_ context.Context, _ *goplugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	return topoapi.NewPluginServiceClient(conn), nil
}
