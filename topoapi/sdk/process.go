package sdk

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// process runs a plugin for the daemon that launched it.
type process struct {
	topoapi.UnimplementedPluginServiceServer
	plugin Plugin
	loop   *realLoop
	level  zap.AtomicLevel
	log    *zap.Logger

	// These belong to the loop.
	logic    Logic
	settings Settings

	// shellDone is set once a Shell serves, and closed when it has finished.
	shellDone atomic.Pointer[chan struct{}]
}

type eventStream = grpc.ServerStreamingClient[topoapi.WatchResponse]

func (p *process) Start(ctx context.Context, request *topoapi.StartRequest) (*topoapi.StartResponse, error) {
	if err := p.level.UnmarshalText([]byte(request.GetLogLevel())); err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	if err := p.loop.Do(ctx, func(ctx context.Context) error { return p.start(ctx, request) }); err != nil {
		return nil, err
	}
	return &topoapi.StartResponse{Version: p.plugin.Version}, nil
}

// start takes one turn of the loop, so that no timer, command or Shell finds the
// Logic without its first snapshot.
func (p *process) start(ctx context.Context, request *topoapi.StartRequest) error {
	if p.logic != nil {
		return errors.New("the plugin has been started already")
	}
	logic, err := p.plugin.New(Settings(request.GetSettings()))
	if err != nil {
		return fmt.Errorf("settings: %w", err)
	}
	p.logic, p.settings = logic, Settings(request.GetSettings())
	client, err := topoapi.Dial(ctx, topoapi.DefaultSocket())
	if err != nil {
		return err
	}
	watch, err := logic.Start(ctx, &Host{
		NodeServiceClient: client,
		Loop:              p.loop,
		Store:             DirStore(request.GetStateDir()),
		Log:               p.log,
		Rand:              rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())),
	})
	if err != nil {
		return err
	}
	if err := p.openShell(ctx); err != nil {
		return err
	}
	stream, err := client.Watch(ctx, watch)
	if err != nil {
		return err
	}
	if err := p.takeSnapshot(ctx, stream); err != nil {
		return err
	}
	go func() { p.loop.stop(p.follow(ctx, stream)) }()
	return nil
}

func (p *process) takeSnapshot(ctx context.Context, stream eventStream) error {
	for {
		batch, err := stream.Recv()
		if err != nil {
			return fmt.Errorf("watch the daemon: %w", err)
		}
		if err := p.handle(ctx, batch); err != nil {
			return err
		}
		if slices.ContainsFunc(batch.GetEvents(), func(event *topoapi.Event) bool {
			return event.GetKind() == topoapi.EventSnapshotEnd
		}) {
			return nil
		}
	}
}

func (p *process) follow(ctx context.Context, stream eventStream) error {
	for {
		batch, err := stream.Recv()
		if err != nil {
			return fmt.Errorf("lost the daemon: %w", err)
		}
		if err := p.loop.Do(ctx, func(ctx context.Context) error { return p.handle(ctx, batch) }); err != nil {
			return err
		}
	}
}

func (p *process) handle(ctx context.Context, batch *topoapi.WatchResponse) error {
	for _, event := range batch.GetEvents() {
		if err := p.logic.Handle(ctx, event); err != nil {
			return err
		}
	}
	return nil
}

func (p *process) openShell(ctx context.Context) error {
	shell, ok := p.logic.(Shell)
	if !ok {
		return nil
	}
	serve, err := shell.Open(ctx)
	if err != nil {
		return err
	}
	done := make(chan struct{})
	p.shellDone.Store(&done)
	go func() {
		defer close(done)
		if err := serve(); err != nil {
			p.loop.stop(err)
		}
	}()
	return nil
}

// waitForShell lets a Shell release what it holds.
func (p *process) waitForShell() {
	if done := p.shellDone.Load(); done != nil {
		<-*done
	}
}

func (p *process) Call(ctx context.Context, request *topoapi.CallRequest) (*topoapi.CallResponse, error) {
	type answer struct {
		result []byte
		err    error
	}
	answered := make(chan answer, 1)
	err := p.loop.Do(ctx, func(ctx context.Context) error {
		commander, ok := p.logic.(Commander)
		if !ok {
			return status.Errorf(codes.Unimplemented, "the plugin %s takes no commands", p.plugin.Name)
		}
		commander.Command(ctx, request.GetCommand(), request.GetArguments(), func(result []byte, err error) {
			select {
			case answered <- answer{result, err}:
			default: // a second reply must not block the loop
			}
		})
		return nil
	})
	if err != nil {
		return nil, err
	}
	select {
	case a := <-answered:
		return &topoapi.CallResponse{Result: a.result}, a.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
