package main

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"go.uber.org/zap/zapcore"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/olsr"
)

func TestRunFlagsOverrideTheFile(t *testing.T) {
	file := filepath.Join(t.TempDir(), "node.toml")
	const text = "log_level = 'warn'\nstate_dir = '/srv/file'\n[[interface]]\nname = 'a'\n[[interface]]\nname = 'b'\nmode = 'ether'\n"
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg, err := runFlags{file: file, interfaces: []string{"b", "c", "b"}, logLevel: "debug", socket: "/srv/a.sock"}.load()
	want := []config.Interface{{Name: "b", Mode: olsr.ModeEther}, {Name: "c"}}
	if err != nil || !reflect.DeepEqual(cfg.Interfaces, want) || cfg.LogLevel != zapcore.DebugLevel || cfg.StateDir != "/srv/file" {
		t.Errorf("got %v at level %v in %s (%v)", cfg.Interfaces, cfg.LogLevel, cfg.StateDir, err)
	}
}

func TestRunKeepsStateBesideAnotherSocket(t *testing.T) {
	for _, c := range []struct{ socket, flag, want string }{
		{"/run/olsrd-go/api.sock", "", "/var/lib/olsrd-go"},
		{"/srv/a.sock", "", "/srv/a.state"},
		{"/srv/a.sock", "/var/lib/olsrd-go", "/var/lib/olsrd-go"},
	} {
		cfg, err := runFlags{interfaces: []string{"a"}, socket: c.socket, stateDir: c.flag}.load()
		if err != nil || cfg.StateDir != c.want {
			t.Errorf("%+v gave %s (%v)", c, cfg.StateDir, err)
		}
	}
}

func TestRunKeepsAStateDirectoryThatEqualsTheDefault(t *testing.T) {
	file := filepath.Join(t.TempDir(), "node.toml")
	if err := os.WriteFile(file, []byte("state_dir = '/var/lib/olsrd-go'\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg, err := runFlags{file: file, interfaces: []string{"a"}, socket: "/srv/a.sock"}.load()
	if err != nil || cfg.StateDir != "/var/lib/olsrd-go" {
		t.Errorf("got %s (%v)", cfg.StateDir, err)
	}
}

func TestRunExplainsBadFlags(t *testing.T) {
	one := []string{"wlan0"}
	for want, flags := range map[string]runFlags{
		"olsrd-go run wlan0":  {},
		"goes after --config": {interfaces: []string{"/etc/olsrd-go.toml"}},
		"debug, info, warn":   {interfaces: one, logLevel: "loud"},
		"--medium-address":    {interfaces: one, medium: "hub"},
	} {
		cfg, err := flags.load()
		if err == nil {
			_, err = flags.options(cfg.Config)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
