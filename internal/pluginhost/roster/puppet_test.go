package roster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/pluginhost"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// puppetPath is a copy of the test's executable that every user may run.
var puppetPath string

// TestMain lets the test's executable play any plugin, bundled or installed.
func TestMain(m *testing.M) {
	if len(os.Args) == 3 && os.Args[1] == pluginhost.ServeCommand {
		sdk.Serve(sdk.Plugin{New: func(settings sdk.Settings) (sdk.Logic, error) {
			return &puppet{settings: settings, role: os.Args[2]}, nil
		}})
	}
	dir, err := os.MkdirTemp("", "puppet")
	self, errSelf := os.ReadFile("/proc/self/exe")
	puppetPath = filepath.Join(dir, "puppet")
	if err := errors.Join(err, errSelf, os.WriteFile(puppetPath, self, 0o755), os.Chmod(puppetPath, 0o755), os.Chmod(dir, 0o755)); err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	m.Run()
}

type puppet struct {
	host     *sdk.Host
	settings sdk.Settings
	role     string
}

func (p *puppet) Start(ctx context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	p.host = host
	if p.role == "doomed" {
		host.After(50*time.Millisecond, func(context.Context) error { return errors.New("out of luck") })
	}
	if p.role == "eager" {
		if _, err := host.SetRoutes(ctx, &topoapi.SetRoutesRequest{}); err != nil {
			return nil, err
		}
	}
	if _, err := host.Store.Load("poison"); err == nil {
		return nil, errors.New("poisoned")
	}
	return sdk.NoEvents(), nil
}

func (*puppet) Handle(context.Context, *topoapi.Event) error { return nil }

func (p *puppet) Command(ctx context.Context, name string, arguments []byte, reply func([]byte, error)) {
	var result []byte
	var err error
	switch argument := string(arguments); name {
	case "settings":
		result = []byte(p.settings)
	case "read":
		result, err = os.ReadFile(argument)
	case "save":
		err = p.host.Store.Save(argument, []byte("saved"))
	case "load":
		result, err = p.host.Store.Load(argument)
	case "exit":
		os.Exit(1)
	case "register":
		registration := &topoapi.Registration{}
		_, _ = fmt.Sscan(argument, &registration.Service)
		_, err = p.host.Register(ctx, &topoapi.RegisterRequest{Registration: registration})
	case "route":
		_, err = p.host.SetRoutes(ctx, &topoapi.SetRoutesRequest{})
	case "watch":
		stream, _ := p.host.Watch(ctx, &topoapi.WatchRequest{})
		_, err = stream.Recv()
	case "stop-router":
		var client *topoapi.Client
		if client, err = topoapi.Dial(ctx, os.ExpandEnv(argument)); err == nil {
			_, err = client.Installer.StopPlugin(ctx, &topoapi.StopPluginRequest{Name: "router"})
		}
	}
	reply(result, err)
}
