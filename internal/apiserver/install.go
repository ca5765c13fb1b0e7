package apiserver

import (
	"context"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// AddInstaller serves InstallService to the node's operator. Call it before Serve.
func (s *Server) AddInstaller(installer topoapi.InstallServiceServer) {
	service := topoapi.InstallService_ServiceDesc
	service.Methods, service.Streams = slices.Clone(service.Methods), slices.Clone(service.Streams)
	for i, method := range service.Methods {
		service.Methods[i].Handler = func(server any, ctx context.Context, decode func(any) error, _ grpc.UnaryServerInterceptor) (any, error) {
			if err := clientOf(ctx).mayInstall(); err != nil {
				return nil, err
			}
			return method.Handler(server, ctx, decode, nil)
		}
	}
	for i, method := range service.Streams {
		service.Streams[i].Handler = func(server any, stream grpc.ServerStream) error {
			if err := clientOf(stream.Context()).mayInstall(); err != nil {
				return err
			}
			return method.Handler(server, stream)
		}
	}
	s.grpc.RegisterService(&service, installer)
}

func (c *client) mayInstall() error {
	if c.readOnly || c.plugin != "" {
		return status.Error(codes.PermissionDenied, "only the node's operator changes its plugins; run this as root or as the daemon's user")
	}
	return nil
}
