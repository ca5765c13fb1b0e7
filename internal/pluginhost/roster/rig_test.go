package roster

import (
	"context"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/internal/apiserver"
	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/pluginhost"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

var check = labtest.Check

// rig is a daemon without a network: a node, its API and its plugins.
type rig struct {
	apiserver.Backend
	t        *testing.T
	dir      string
	settings string
	// timeout, if set, is that for a manifest and for a start.
	timeout time.Duration

	mu     sync.Mutex
	node   *node.Node
	roster *Roster
	client *topoapi.Client
	close  func()
}

func newRig(t *testing.T, settings string) *rig {
	t.Parallel()
	r := &rig{t: t, dir: t.TempDir(), settings: settings, close: func() {}}
	t.Cleanup(func() { r.close() })
	r.restart()
	return r
}

func (r *rig) socket() string { return filepath.Join(r.dir, "s") }

func (r *rig) restart() {
	r.close()
	cfg, err := config.Parse("test", []byte(r.settings))
	check(r.t, err)
	r.node = node.New(node.Config{OLSR: cfg.OLSR, Buckets: cfg.Buckets}, node.State{}, rand.New(rand.NewPCG(1, 1)), zap.NewNop())
	api := apiserver.New(r, zap.NewNop())
	r.roster, err = Open(Config{
		Host: pluginhost.Config{
			Socket: r.socket(), StateDir: r.dir, Log: zap.NewNop(),
			Report:          func(p *topoapi.Plugin) { _ = r.Do(func(n *node.Node) { n.SetPlugin(p) }) },
			DescribeTimeout: r.timeout, StartTimeout: r.timeout,
		},
		Serve:  api.ServePlugin,
		Forget: func(name string) { _ = r.Do(func(n *node.Node) { n.ForgetPlugin(name) }) },
	})
	check(r.t, err)
	api.AddInstaller(r.roster)
	listener, err := apiserver.Listen(r.socket(), "")
	check(r.t, err)
	var serving sync.WaitGroup
	serving.Go(func() { _ = api.Serve(listener) })
	r.close = func() {
		r.roster.Close()
		_ = api.Close()
		serving.Wait()
	}
	r.roster.Configure(append(cfg.Plugins, cfg.Dormant...))
	r.client, err = topoapi.Dial(r.t.Context(), r.socket())
	check(r.t, err)
}

func (r *rig) Do(f func(*node.Node)) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	f(r.node)
	return nil
}

func (r *rig) CallPlugin(ctx context.Context, request *topoapi.CallPluginRequest) (*topoapi.CallPluginResponse, error) {
	return r.roster.Call(ctx, request)
}

// script returns a plugin's executable. Needs are members of a JSON object, and
// body is what the shell runs when it is launched.
func script(name, version, needs, body string) string {
	manifest := fmt.Sprintf(`{"name": %q, "version": %q, "api_version": 1, "needs": {%s}}`, name, version, needs)
	return fmt.Sprintf("#!/bin/sh\n[ \"$1\" = --manifest ] && exec echo '%s'\n%s\n", manifest, body)
}

// play is the body of a script that is a puppet.
func play(role string) string {
	return fmt.Sprintf("GORACE=atexit_sleep_ms=0 exec %s %s %s", puppetPath, pluginhost.ServeCommand, role)
}

func (r *rig) install(program string, grant ...string) error {
	stream, err := r.client.Installer.InstallPlugin(r.t.Context())
	check(r.t, err)
	_ = stream.Send(&topoapi.InstallPluginRequest{Data: []byte(program), Grant: grant}) // the response tells
	_, err = stream.CloseAndRecv()
	return err
}

func (r *rig) installPuppet(name, version, needs string) {
	r.t.Helper()
	check(r.t, r.install(script(name, version, needs, play("puppet"))))
}

func (r *rig) start(name string, restart bool) error {
	_, err := r.client.Installer.StartPlugin(r.t.Context(), &topoapi.StartPluginRequest{Name: name, Restart: restart})
	return err
}

func (r *rig) stop(name string) error {
	_, err := r.client.Installer.StopPlugin(r.t.Context(), &topoapi.StopPluginRequest{Name: name})
	return err
}

func (r *rig) remove(name string) error {
	_, err := r.client.Installer.RemovePlugin(r.t.Context(), &topoapi.RemovePluginRequest{Name: name})
	return err
}

func (r *rig) call(plugin, command, argument string) (string, error) {
	response, err := r.client.CallPlugin(r.t.Context(), &topoapi.CallPluginRequest{Plugin: plugin, Command: command, Arguments: []byte(argument)})
	return string(response.GetResult()), err
}

func (r *rig) must(plugin, command, argument string) string {
	r.t.Helper()
	result, err := r.call(plugin, command, argument)
	check(r.t, err)
	return result
}

// await waits for a list such as "a@1 running, router stopped", and returns its plugins.
func (r *rig) await(want string) (plugins []*topoapi.Plugin) {
	r.t.Helper()
	labtest.Await(r.t, func() error {
		listed, err := r.client.ListPlugins(r.t.Context(), &topoapi.ListPluginsRequest{})
		check(r.t, err)
		var rows []string
		plugins = listed.GetPlugins()
		for _, p := range plugins {
			state := strings.ToLower(strings.TrimPrefix(p.GetState().String(), "PLUGIN_STATE_"))
			rows = append(rows, strings.TrimSuffix(p.GetName()+"@"+p.GetVersion(), "@")+" "+state)
		}
		if strings.Join(rows, ", ") != want {
			return fmt.Errorf("the plugins are %v, want %s", plugins, want)
		}
		return nil
	})
	return plugins
}

func (r *rig) programs() []string {
	paths, err := filepath.Glob(filepath.Join(r.dir, "installed", "*", "*"))
	check(r.t, err)
	return paths
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want an error with %q", err, part)
		}
	}
}
