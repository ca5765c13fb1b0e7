package pluginhost

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// TestMain lets the test executable play a plugin, or a daemon that can be killed.
func TestMain(m *testing.M) {
	switch {
	case len(os.Args) == 3 && os.Args[1] == ServeCommand:
		sdk.Serve(sdk.Plugin{Name: os.Args[2], Version: "1.2", New: newPuppet})
	case len(os.Args) == 3 && os.Args[1] == "daemon":
		playDaemon(os.Args[2])
	}
	goleak.VerifyTestMain(m)
}

func playDaemon(dir string) {
	cfg := testConfig(dir)
	cfg.Report = func(p *topoapi.Plugin) {
		if p.State == running {
			fmt.Println(p.Pid)
		}
	}
	New(cfg).Apply([]Spec{puppetSpec("")})
	time.Sleep(time.Minute)
	os.Exit(1)
}

// puppet is a plugin that does as it is told.
type puppet struct {
	host     *sdk.Host
	settings sdk.Settings
	snapshot bool
}

func newPuppet(settings sdk.Settings) (sdk.Logic, error) {
	var s struct{ Refuse bool }
	if err := settings.Decode(&s); err != nil || s.Refuse {
		return nil, errors.New("will not start")
	}
	return &puppet{settings: settings}, nil
}

func (p *puppet) Start(_ context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	p.host = host
	return &topoapi.WatchRequest{}, nil
}

func (p *puppet) Handle(_ context.Context, event *topoapi.Event) error {
	p.snapshot = p.snapshot || event.Kind == topoapi.EventSnapshotEnd
	return nil
}

func (p *puppet) Open(ctx context.Context) (func() error, error) {
	return func() error {
		<-ctx.Done()
		return p.host.Store.Save("farewell", nil)
	}, nil
}

func (p *puppet) Command(_ context.Context, name string, arguments []byte, reply func([]byte, error)) {
	var result []byte
	var err error
	switch name {
	case "echo":
		result = arguments
	case "settings":
		result = []byte(p.settings)
	case "snapshot":
		result = strconv.AppendBool(nil, p.snapshot)
	case "env":
		result = []byte(strings.Join(os.Environ(), "\n"))
	case "log":
		p.host.Log.Warn("a\x1b[2Jwarning", zap.Int("count", 3))
		fmt.Println("plain text")
	case "spawn":
		sleeper := exec.Command("sleep", "60")
		if err = sleeper.Start(); err == nil {
			result = []byte(strconv.Itoa(sleeper.Process.Pid))
		}
	case "fail":
		p.host.After(0, func(context.Context) error { return errors.New("out of luck") })
		return
	case "panic":
		panic("lost its head")
	case "wedge":
		p.host.After(0, func(context.Context) error { select {} })
	default:
		err = errors.New("no such command")
	}
	reply(result, err)
}
