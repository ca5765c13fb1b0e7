package daemon

import (
	"context"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"go.uber.org/goleak"
	"go.uber.org/zap/zaptest"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func TestMain(m *testing.M) { labtest.Main(m) }

// lonely returns the options of a daemon in this process, without plugins, on a
// medium that nobody else is on. The test must leave no goroutine behind.
func lonely(t *testing.T) Options {
	before := goleak.IgnoreCurrent()
	dir, err := os.MkdirTemp("", "daemon") // short enough for a socket
	labtest.Check(t, err)
	labtest.Check(t, os.Chmod(dir, 0o711))
	medium, err := net.Listen("unixpacket", filepath.Join(dir, "medium"))
	labtest.Check(t, err)
	t.Cleanup(func() {
		labtest.Check(t, medium.Close())
		labtest.Check(t, os.RemoveAll(dir))
		goleak.VerifyNone(t, before)
	})
	cfg := config.Default()
	cfg.Interfaces, cfg.Plugins = []config.Interface{{Name: "mesh0"}}, nil
	cfg.API.Socket, cfg.StateDir = filepath.Join(dir, "api.sock"), filepath.Join(dir, "state")
	return Options{
		Config: cfg, Log: zaptest.NewLogger(t),
		Medium: medium.Addr().String(), MediumAddress: netip.MustParseAddr("10.0.0.1"),
	}
}

// start runs a daemon until stop is called or the test ends.
func start(t *testing.T, options Options) (c *topoapi.Client, stop func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- Run(ctx, options) }()
	stop = sync.OnceFunc(func() {
		cancel()
		labtest.Check(t, <-done)
	})
	t.Cleanup(stop)
	return dial(t, options.Config.API.Socket), stop
}

func dial(t *testing.T, socket string) (c *topoapi.Client) {
	t.Helper()
	labtest.Await(t, func() (err error) {
		c, err = topoapi.Dial(t.Context(), socket)
		return err
	})
	t.Cleanup(func() { _ = c.Close() })
	statusOf(t, c)
	return c
}

func statusOf(t *testing.T, c *topoapi.Client) *topoapi.Status {
	t.Helper()
	response, err := c.GetStatus(labtest.Context(t), &topoapi.GetStatusRequest{})
	labtest.Check(t, err)
	return response.GetStatus()
}
