package dns

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"
	"syscall"

	"github.com/miekg/dns"
	"go.uber.org/zap"
	"golang.org/x/net/netutil"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

const maxTCPClients = 256

func (p *plugin) Open(ctx context.Context) (func() error, error) {
	if p.settings.Name == "" {
		p.takeHostName()
	}
	var servers []*dns.Server
	if p.settings.listen.IsValid() {
		var err error
		if servers, err = listen(ctx, p.settings.listen, p.responder(ctx)); err != nil {
			return nil, fmt.Errorf("%w; set listen in [plugins.dns] to a free address, with a port above 1023 unless the daemon is root", err)
		}
	}
	files := &fileWriter{settings: p.settings, index: p.index, log: p.host.Log}
	return func() error {
		// Before the first snapshot, every name would seem not to exist.
		if err := p.host.Do(ctx, func(context.Context) error { return nil }); err != nil {
			return err
		}
		group, ctx := errgroup.WithContext(ctx)
		for _, server := range servers {
			group.Go(func() error { return serve(ctx, server) })
		}
		group.Go(func() error {
			files.run(ctx)
			return nil
		})
		return group.Wait()
	}, nil
}

func (p *plugin) takeHostName() {
	name, err := os.Hostname()
	if err == nil {
		name, _, _ = strings.Cut(lowerASCII(name), ".")
		err = checkHostName(name)
	}
	if err != nil {
		p.host.Log.Warn("this node has no name in the mesh; set name in [plugins.dns]", zap.Error(err))
		return
	}
	p.settings.Name = name
}

func (p *plugin) responder(ctx context.Context) *responder {
	return &responder{ctx: ctx, index: p.index, upstream: p.settings.upstream, forwarding: make(chan struct{}, maxForwarded)}
}

// listen returns the UDP server and the TCP server.
func listen(ctx context.Context, address netip.AddrPort, handler dns.Handler) ([]*dns.Server, error) {
	// The address may be that of an interface that comes later.
	config := net.ListenConfig{Control: func(_, _ string, conn syscall.RawConn) error {
		return conn.Control(func(fd uintptr) {
			_ = unix.SetsockoptInt(int(fd), unix.SOL_IP, unix.IP_FREEBIND, 1) // without it, binding says what is wrong
		})
	}}
	udp, err := config.ListenPacket(ctx, "udp", address.String())
	if err != nil {
		return nil, err
	}
	tcp, err := config.Listen(ctx, "tcp", address.String())
	if err != nil {
		return nil, errors.Join(err, udp.Close())
	}
	return []*dns.Server{
		{PacketConn: udp, Handler: handler, UDPSize: maxUDPSize},
		{Listener: impatientListener{netutil.LimitListener(tcp, maxTCPClients)}, Handler: handler},
	}, nil
}

func serve(ctx context.Context, server *dns.Server) error {
	// A server refuses to shut down before it has started.
	server.NotifyStartedFunc = func() {
		context.AfterFunc(ctx, func() { _ = server.Shutdown() })
	}
	return server.ActivateAndServe()
}
