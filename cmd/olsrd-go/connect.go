package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// answerTimeout bounds a query, so that a stopped daemon does not hang a script.
const answerTimeout = 30 * time.Second

// withClient runs f on a connection to the daemon.
func (g *globals) withClient(ctx context.Context, f func(context.Context, *topoapi.Client) error) error {
	client, err := topoapi.Dial(ctx, g.socket)
	if err != nil {
		return dialError(g.socket, err)
	}
	defer func() { _ = client.Close() }()
	return f(ctx, client)
}

// query is withClient for calls that a healthy daemon answers at once.
func (g *globals) query(cmd *cobra.Command, f func(context.Context, *topoapi.Client) error) error {
	ctx, cancel := context.WithTimeout(cmd.Context(), answerTimeout)
	defer cancel()
	return g.withClient(ctx, f)
}

func dialError(socket string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("no daemon is running at %s: start one with 'olsrd-go run INTERFACE', "+
			"or name its socket with --socket or %s", socket, topoapi.SocketEnv)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("permission denied on %s: run this as the daemon's user, "+
			"or join the group that its setting api.read_only_group names", socket)
	case errors.Is(err, syscall.EINVAL):
		return fmt.Errorf("%s is too long for the path of a socket: use one of at most 107 bytes", socket)
	}
	return err
}

// explain words an error for the terminal, without gRPC's decoration.
func explain(err error) string {
	text := err.Error()
	var rpc interface {
		error
		GRPCStatus() *status.Status
	}
	if errors.As(err, &rpc) {
		text = strings.Replace(text, rpc.Error(), explainStatus(rpc.GRPCStatus()), 1)
	}
	lines := strings.Split(strings.TrimSpace(text), "\n")
	for i, line := range lines {
		lines[i] = plain(strings.ReplaceAll(line, "\t", "  "))
	}
	return strings.Join(lines, "\n")
}

func explainStatus(s *status.Status) string {
	message := s.Message()
	switch {
	case s.Code() == codes.Canceled:
		return "interrupted"
	case s.Code() == codes.DeadlineExceeded && strings.Contains(message, context.DeadlineExceeded.Error()):
		return "the daemon did not answer in time: check that it is not stopped, and see its log"
	case s.Code() == codes.Unavailable && fromTransport(message):
		return "the connection to the daemon was lost: check that it still runs, and see its log"
	}
	return message
}

// fromTransport tells gRPC's own reports of a broken connection from the
// daemon's, which share their code.
func fromTransport(message string) bool {
	for _, prefix := range []string{"connection error", "error reading from server", "transport", "closing transport", "write "} {
		if strings.HasPrefix(message, prefix) {
			return true
		}
	}
	return false
}

// askPlugin runs a command of a plugin that speaks JSON.
func askPlugin[Result, Args any](g *globals, cmd *cobra.Command, plugin, command string, args Args) (result Result, err error) {
	err = g.query(cmd, func(ctx context.Context, client *topoapi.Client) (err error) {
		result, err = sdk.Call[Result](ctx, client, plugin, command, args)
		return err
	})
	return result, err
}
