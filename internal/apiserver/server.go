// Package apiserver serves a node's API over gRPC. Connections, encoding and
// slow clients are dealt with here, so that the node's loop only ever runs short
// calls and appends to queues.
package apiserver

import (
	"context"
	"maps"
	"net"
	"runtime"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/permit"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	bufferSize       = 4 << 10
	windowSize       = 256 << 10
	handshakeTimeout = 10 * time.Second
	maxCalls         = 64 // at a time, on one connection
)

// Backend is the daemon as the API sees it.
type Backend interface {
	// Do runs f on the loop that owns the node. It returns once any state that f
	// changed is on disk. Its error is a gRPC status.
	Do(f func(*node.Node)) error
	CallPlugin(context.Context, *topoapi.CallPluginRequest) (*topoapi.CallPluginResponse, error)
	Reload(context.Context, *topoapi.ReloadRequest) (*topoapi.ReloadResponse, error)
}

// Server serves any number of listeners.
type Server struct {
	backend Backend
	log     *zap.Logger
	grpc    *grpc.Server

	mu      sync.Mutex
	clients map[*client]struct{}
}

// New returns a server without listeners.
func New(backend Backend, log *zap.Logger) *Server {
	s := &Server{backend: backend, log: log, clients: make(map[*client]struct{})}
	s.grpc = grpc.NewServer(
		grpc.ReadBufferSize(bufferSize),
		grpc.WriteBufferSize(bufferSize),
		// Fixed windows spare the pings by which gRPC would measure the connection.
		grpc.StaticStreamWindowSize(windowSize),
		grpc.StaticConnWindowSize(windowSize),
		grpc.ConnectionTimeout(handshakeTimeout),
		grpc.MaxConcurrentStreams(maxCalls),
		grpc.MaxRecvMsgSize(topoapi.MaxMessageSize),
		grpc.WaitForHandlers(true),
	)
	service := topoapi.NodeService_ServiceDesc
	service.Methods = slices.Clone(service.Methods)
	for i, method := range service.Methods {
		service.Methods[i].Handler = s.unary(method)
	}
	s.grpc.RegisterService(&service, watchService{server: s})
	return s
}

// Serve serves the daemon's socket until Close. Users other than root and the
// daemon's own may only read.
func (s *Server) Serve(l net.Listener) error {
	return s.grpc.Serve(&listener{Listener: l, server: s})
}

// ServePlugin serves one plugin until l is closed, and then ends its connections.
// The guard sees each call first, off the loop, and refuses it with an error.
func (s *Server) ServePlugin(name string, guard func(method string, request any) error, l net.Listener) {
	_ = s.grpc.Serve(&listener{Listener: l, server: s, plugin: name, guard: guard})
	s.mu.Lock()
	clients := slices.Collect(maps.Keys(s.clients))
	s.mu.Unlock()
	for _, c := range clients {
		if c.plugin == name {
			_ = c.Close()
		}
	}
}

// Close closes every listener and connection. The backend must still answer.
func (s *Server) Close() error {
	// gRPC would wait for those that have not finished their handshake.
	s.mu.Lock()
	clients := s.clients
	s.clients = nil
	s.mu.Unlock()
	for c := range clients {
		_ = c.Close()
	}
	s.grpc.Stop()
	return nil
}

// unary wraps a generated handler so that it calls the client's own session.
func (s *Server) unary(method grpc.MethodDesc) grpc.MethodHandler {
	harmless := permit.OnlyReads(method.MethodName)
	return func(_ any, ctx context.Context, decode func(any) error, _ grpc.UnaryServerInterceptor) (any, error) {
		c := clientOf(ctx)
		if c.readOnly && !harmless {
			return nil, status.Errorf(codes.PermissionDenied,
				"%s changes the node, and this user may only read; run it as root or as the daemon's user", method.MethodName)
		}
		return method.Handler(c.session, ctx, decode, s.onLoop)
	}
}

// onLoop runs a decoded call on the node's loop.
func (s *Server) onLoop(ctx context.Context, request any, info *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (response any, err error) {
	c := clientOf(ctx)
	if err := c.check(info.FullMethod, request); err != nil {
		return nil, err
	}
	if call, ok := request.(*topoapi.CallPluginRequest); ok {
		return s.backend.CallPlugin(ctx, call)
	}
	if reload, ok := request.(*topoapi.ReloadRequest); ok {
		return s.backend.Reload(ctx, reload)
	}
	failed := s.backend.Do(func(*node.Node) {
		if c.ended {
			err = errEnded
			return
		}
		// What stood in the way may belong to a client that has just exited.
		if response, err = handle(ctx, request); err != nil && s.endDeparted(c) {
			response, err = handle(ctx, request)
		}
	})
	if failed != nil {
		return nil, failed
	}
	if r, ok := response.(*topoapi.GetStatusResponse); ok && err == nil {
		r.Status.Goroutines = uint32(runtime.NumGoroutine())
	}
	return response, err
}
