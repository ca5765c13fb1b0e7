package topoapi

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"net"
	"os"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

// SocketEnv is the environment variable that names the daemon's socket.
const SocketEnv = "OLSRD_GO_SOCKET"

// MaxMessageSize bounds one request or response. It holds the whole topology or
// routing table of the largest mesh that a daemon accepts.
const MaxMessageSize = 64 << 20

// DefaultSocket returns the socket to use when none is given.
func DefaultSocket() string {
	return cmp.Or(os.Getenv(SocketEnv), "/run/olsrd-go/api.sock")
}

// Client is one connection to a daemon. Registrations last as long as it does.
type Client struct {
	NodeServiceClient
	// Installer changes which plugins the daemon runs.
	Installer InstallServiceClient
	conn      *grpc.ClientConn
}

// Dial connects to the daemon that listens on socket.
func Dial(ctx context.Context, socket string) (*Client, error) {
	var dialer net.Dialer
	raw, err := dialer.DialContext(ctx, "unix", socket)
	if err != nil {
		return nil, fmt.Errorf("connect to the daemon: %w", err)
	}
	// gRPC would reconnect unnoticed, without the client's registrations.
	once := make(chan net.Conn, 1)
	once <- raw
	close(once)
	conn, err := grpc.NewClient("passthrough:///localhost",
		grpc.WithContextDialer(func(context.Context, string) (net.Conn, error) {
			if c, ok := <-once; ok {
				return c, nil
			}
			return nil, errors.New("the daemon closed the connection")
		}),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithIdleTimeout(0),
		grpc.WithStaticStreamWindowSize(1<<18),
		grpc.WithStaticConnWindowSize(1<<20),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(MaxMessageSize)),
	)
	if err != nil {
		return nil, errors.Join(err, raw.Close())
	}
	conn.Connect()
	return &Client{NodeServiceClient: NewNodeServiceClient(conn), Installer: NewInstallServiceClient(conn), conn: conn}, nil
}

// Close ends the connection, and its registrations with it.
func (c *Client) Close() error { return c.conn.Close() }

// Events watches the daemon: first a snapshot, then each change. The sequence
// ends with an error when ctx is done or the daemon goes away.
func (c *Client) Events(ctx context.Context, req *WatchRequest) iter.Seq2[*Event, error] {
	return func(yield func(*Event, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		stream, err := c.Watch(ctx, req)
		for err == nil {
			var batch *WatchResponse
			batch, err = stream.Recv()
			for _, event := range batch.GetEvents() {
				if !yield(event, nil) {
					return
				}
			}
		}
		if errors.Is(err, io.EOF) {
			err = errors.New("the daemon has shut down")
		}
		yield(nil, err)
	}
}
