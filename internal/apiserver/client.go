package apiserver

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"syscall"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/internal/node"
)

// maxClients applies to each plugin, to read-only users and to the others apart,
// so that none of them can lock out the rest.
const maxClients = 128

var (
	errEnded   = status.Error(codes.Unavailable, "the connection has ended")
	errTooMany = fmt.Errorf("%d clients are connected already", maxClients)
)

// client is one connection, and the session that lasts as long.
type client struct {
	net.Conn
	raw      syscall.RawConn
	server   *Server
	plugin   string
	guard    func(method string, request any) error // nil unless it is a plugin
	readOnly bool
	session  *node.Session
	closing  sync.Once

	// These belong to the loop.
	ended   bool
	watches int
}

// clientAddr is how a connection's client gets through gRPC to its calls.
type clientAddr struct {
	net.Addr
	client *client
}

func (c *client) RemoteAddr() net.Addr { return clientAddr{c.LocalAddr(), c} }

func clientOf(ctx context.Context) *client {
	p, _ := peer.FromContext(ctx)
	return p.Addr.(clientAddr).client
}

func (c *client) check(method string, request any) error {
	if c.guard == nil {
		return nil
	}
	return c.guard(method, request)
}

func (c *client) Close() (err error) {
	c.closing.Do(func() {
		err = c.Conn.Close()
		_ = c.server.backend.Do(func(*node.Node) { c.end() }) // a loop that has stopped holds no sessions
		c.server.mu.Lock()
		defer c.server.mu.Unlock()
		delete(c.server.clients, c)
	})
	return err
}

func (c *client) end() {
	if !c.ended {
		c.ended = true
		c.session.Close()
	}
}

// departed asks the kernel, which knows before gRPC has read to the end.
func (c *client) departed() bool {
	hungUp := false
	err := c.raw.Control(func(fd uintptr) {
		n, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLRDHUP}}, 0)
		hungUp = n > 0
	})
	return hungUp || err != nil
}

// endDeparted ends the sessions of other clients that have hung up, and reports
// whether there were any. It runs on the loop.
func (s *Server) endDeparted(caller *client) (found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for c := range s.clients {
		if c != caller && !c.ended && c.departed() {
			c.end()
			found = true
		}
	}
	return found
}

// listener turns connections into clients.
type listener struct {
	net.Listener
	server   *Server
	plugin   string // empty for the daemon's socket
	guard    func(method string, request any) error
	refusing bool
}

func (l *listener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		c, err := l.admit(conn)
		if errors.Is(err, errTooMany) && !l.refusing {
			l.server.log.Warn("refusing API clients", zap.Error(err))
		}
		if l.refusing = err != nil; !l.refusing {
			return c, nil
		}
		_ = conn.Close()
	}
}

func (l *listener) admit(conn net.Conn) (*client, error) {
	raw, user, err := credentials(conn)
	if err != nil {
		return nil, err
	}
	c := &client{Conn: conn, raw: raw, server: l.server, plugin: l.plugin, guard: l.guard}
	name := l.plugin
	if l.plugin == "" {
		name = fmt.Sprintf("pid %d", user.Pid)
		c.readOnly = user.Uid != 0 && int(user.Uid) != os.Geteuid()
	}
	var refused error
	if err := l.server.backend.Do(func(n *node.Node) { refused = l.server.open(c, name, n) }); err != nil {
		return nil, err
	}
	return c, refused
}

// open gives c a session, if there is room for it. It runs on the loop.
func (s *Server) open(c *client, name string, n *node.Node) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.clients == nil {
		return net.ErrClosed
	}
	alike := 0
	for other := range s.clients {
		if other.plugin == c.plugin && other.readOnly == c.readOnly {
			alike++
		}
	}
	if alike >= maxClients {
		return errTooMany
	}
	c.session = n.Open(name)
	s.clients[c] = struct{}{}
	return nil
}

func credentials(conn net.Conn) (raw syscall.RawConn, user *unix.Ucred, err error) {
	socket, ok := conn.(syscall.Conn)
	if !ok {
		return nil, nil, errors.ErrUnsupported
	}
	if raw, err = socket.SyscallConn(); err != nil {
		return nil, nil, err
	}
	closed := raw.Control(func(fd uintptr) { user, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) })
	return raw, user, errors.Join(closed, err)
}
