package monitor

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"syscall"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/plugins/monitor/internal/info"
	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// retryPause passes before a port that was taken is tried again.
const retryPause = 5 * time.Second

// server is one port of the monitor.
type server struct {
	*door
	// serve returns when the listener has failed or is closed.
	serve func(context.Context, net.Listener) error
}

// Open fails only if no port at all can be had. A single one that is taken, as
// Prometheus takes jsoninfo's, must not cost the operator the others.
func (p *plugin) Open(ctx context.Context) (func() error, error) {
	var runs []func()
	var errs []error
	for _, s := range p.servers() {
		if !s.address.IsValid() {
			continue
		}
		listener, err := s.listen(ctx)
		if err != nil {
			errs = append(errs, err)
		}
		runs = append(runs, func() { s.run(ctx, p.host, listener, err) })
	}
	if len(errs) == len(runs) && len(errs) > 0 {
		return nil, errors.Join(errs...)
	}
	return func() error {
		var running sync.WaitGroup
		for _, run := range runs {
			running.Go(run)
		}
		running.Wait()
		return nil
	}, nil
}

func (p *plugin) servers() []server {
	s := &p.settings
	return []server{
		p.infoServer(&s.Txtinfo.infoSettings, info.Text(), info.Options{Validity: s.Txtinfo.VTime}),
		p.infoServer(&s.Jsoninfo.infoSettings, info.JSON(), info.Options{Pretty: s.Jsoninfo.Pretty, UUID: p.readUUID()}),
		p.infoServer(&s.Netjson.infoSettings, info.NetJSON(), info.Options{Pretty: s.Netjson.Pretty}),
		{&s.Web, p.serveWeb},
	}
}

func (p *plugin) readUUID() string {
	if p.settings.Jsoninfo.UUIDFile == "" {
		return ""
	}
	text, err := os.ReadFile(p.settings.Jsoninfo.UUIDFile)
	if err != nil {
		p.host.Log.Warn("jsoninfo goes without a UUID", zap.Error(err))
	}
	line, _, _ := strings.Cut(string(text), "\n")
	return strings.TrimSpace(line)
}

func (d *door) listen(ctx context.Context) (net.Listener, error) {
	network := "tcp"
	if d.address.Addr().Is4() {
		network = "tcp4"
	} else if d.IPv6Only {
		network = "tcp6"
	}
	// The address may be that of an interface that comes later.
	config := net.ListenConfig{Control: func(_, _ string, conn syscall.RawConn) error {
		return conn.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.SOL_IP, unix.IP_FREEBIND, 1) })
	}}
	listener, err := config.Listen(ctx, network, d.address.String())
	if err != nil {
		return nil, fmt.Errorf(`%w; set listen in [plugins.monitor.%s] to a free port, or to "off"`, err, d.name)
	}
	return listener, nil
}

// run serves until ctx ends, starting from the first attempt to listen.
func (s server) run(ctx context.Context, host *sdk.Host, listener net.Listener, err error) {
	for warned := false; ; listener, err = s.listen(ctx) {
		if err == nil {
			host.Log.Info("listening", zap.String("server", s.name), zap.Stringer("address", s.address))
			closeListener := sync.OnceFunc(func() { _ = listener.Close() })
			stop := context.AfterFunc(ctx, closeListener)
			err, warned = s.serve(ctx, listener), false
			stop()
			closeListener()
		}
		if !warned && ctx.Err() == nil {
			_, failed := host.Warn(ctx, &topoapi.WarnRequest{Text: fmt.Sprintf("%s waits for its port: %v", s.name, err)})
			warned = failed == nil
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(retryPause):
		}
	}
}

func (p *plugin) infoServer(s *infoSettings, format *info.Format, options info.Options) server {
	options.Headers, options.RequestTimeout = s.HTTPHeaders, s.RequestTimeout.Duration
	answerer := &info.Server{
		Format: format, Options: options, Devices: info.KernelDevices,
		State: func(ctx context.Context) (*mirror.State, error) { return p.state(ctx, s.CacheTimeout.Duration) },
	}
	return server{&s.door, func(ctx context.Context, listener net.Listener) error {
		var clients sync.WaitGroup
		defer clients.Wait()
		// Refusals have places of their own, so strangers cannot crowd out the rest.
		served, refused := newPlaces(s.MaxClients), newPlaces(s.MaxClients)
		for {
			conn, err := listener.Accept()
			if err != nil {
				return err
			}
			place, refusal := served, 0
			if !s.admits(conn.RemoteAddr().String()) {
				place, refusal = refused, http.StatusForbidden
			} else if !served.take() {
				place, refusal = refused, http.StatusServiceUnavailable
			}
			if refusal != 0 && !refused.take() {
				_ = conn.Close()
				continue
			}
			clients.Go(func() {
				defer place.leave()
				answerer.Answer(ctx, conn, refusal)
			})
		}
	}}
}

// places caps the clients of a server.
type places chan struct{}

func newPlaces(n int) places { return make(places, n) }

func (p places) take() bool {
	select {
	case p <- struct{}{}:
		return true
	default:
		return false
	}
}

func (p places) leave() { <-p }
