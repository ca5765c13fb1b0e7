package pluginhost

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"google.golang.org/grpc"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	running = topoapi.PluginState_PLUGIN_STATE_RUNNING
	backoff = topoapi.PluginState_PLUGIN_STATE_BACKOFF
	stopped = topoapi.PluginState_PLUGIN_STATE_STOPPED

	patience = 30 * time.Second
)

// emptyNode is a daemon with nothing to tell.
type emptyNode struct {
	topoapi.UnimplementedNodeServiceServer
}

func (emptyNode) Watch(_ *topoapi.WatchRequest, stream grpc.ServerStreamingServer[topoapi.WatchResponse]) error {
	err := stream.Send(&topoapi.WatchResponse{Events: []*topoapi.Event{
		{Kind: topoapi.EventSnapshotBegin}, {Kind: topoapi.EventSnapshotEnd},
	}})
	<-stream.Context().Done()
	return err
}

func serveEmptyNode(l net.Listener, serving func(*grpc.Server)) {
	server := grpc.NewServer()
	defer server.Stop()
	topoapi.RegisterNodeServiceServer(server, emptyNode{})
	serving(server)
	_ = server.Serve(l) // ends with the listener
}

func testConfig(dir string) Config {
	return Config{
		Socket: filepath.Join(dir, "api.sock"), StateDir: dir, Log: zap.NewNop(),
		Serve: func(_ string, _ *topoapi.Needs, l net.Listener) { serveEmptyNode(l, func(*grpc.Server) {}) },
	}
}

type rig struct {
	*Host
	t       testing.TB
	reports chan *topoapi.Plugin
	logs    *observer.ObservedLogs
}

func newRig(t testing.TB, cfg Config, specs ...Spec) *rig {
	core, logs := observer.New(zap.InfoLevel)
	r := &rig{t: t, reports: make(chan *topoapi.Plugin, 1000), logs: logs}
	cfg.Log, cfg.Report = zap.New(core), func(p *topoapi.Plugin) { r.reports <- p }
	r.Host = New(cfg)
	t.Cleanup(r.Close)
	r.Apply(specs)
	return r
}

func puppetSpec(settings sdk.Settings) Spec {
	spec := Bundled("puppet", settings)
	// The race detector would add a second to each exit.
	spec.Env = append(spec.Env, "GORACE=atexit_sleep_ms=0")
	return spec
}

func puppetRig(t *testing.T) *rig {
	return newRig(t, testConfig(t.TempDir()), puppetSpec(""))
}

func (r *rig) await(state topoapi.PluginState) *topoapi.Plugin {
	r.t.Helper()
	for timeout := time.After(patience); ; {
		select {
		case p := <-r.reports:
			if p.State == state {
				return p
			}
		case <-timeout:
			r.t.Fatalf("never became %v; log: %v", state, r.logs.All())
		}
	}
}

func (r *rig) awaitFailure(reason string) {
	r.t.Helper()
	if got := r.await(backoff).Error; !strings.Contains(got, reason) {
		r.t.Fatalf("failed with %q, want %q", got, reason)
	}
}

func (r *rig) try(command string, arguments []byte) (string, error) {
	response, err := r.Call(r.t.Context(), &topoapi.CallPluginRequest{Plugin: "puppet", Command: command, Arguments: arguments})
	return string(response.GetResult()), err
}

func (r *rig) call(command string) string {
	r.t.Helper()
	result, err := r.try(command, nil)
	if err != nil {
		r.t.Fatal(err)
	}
	return result
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting until", what)
		}
	}
}

// ended allows for a zombie, since a container may have no init to reap it.
func ended(pid int) bool {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return err != nil || strings.Contains(string(stat), ") Z ")
}
