package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/olsr"
)

func TestImpliedRun(t *testing.T) {
	for line, want := range map[string]bool{
		"/usr/sbin/olsrd":                true,
		"olsrd-go -i wlan0 -d 0":         true,
		"olsrd-go -i dns":                true,
		"olsrd-go --socket a -f b":       true,
		"olsrd-go":                       false,
		"olsrd -v":                       false,
		"olsrd-go run -f b":              false,
		"olsrd-go --socket a publish -f": false,
		"olsrd-go demo exec a b ping -i": false,
		"olsrd-go rnu -f b":              false,
	} {
		words := strings.Fields(line)
		if got := len(impliedRun(newRootCommand(), words[0], words[1:])) > len(words[1:]); got != want {
			t.Errorf("%s: got %v, want %v", line, got, want)
		}
	}
}

func writeOlsrdConf(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "olsrd.conf")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestNamedInterfacesTakeOlsrdsDefaults(t *testing.T) {
	file := writeOlsrdConf(t, `InterfaceDefaults { Mode "ether" } Interface "a" {}`)
	cfg, err := runFlags{file: file, interfaces: []string{"b"}}.load()
	if err != nil || len(cfg.Interfaces) != 1 || cfg.Interfaces[0].Name != "b" || cfg.Interfaces[0].Mode != olsr.ModeEther {
		t.Errorf("got %v (%v)", cfg.Interfaces, err)
	}
}

func TestAnIPv6OlsrdKeepsOutOfTheIPv4OnesWay(t *testing.T) {
	t.Setenv("OLSRD_GO_SOCKET", "")
	cfg, err := runFlags{file: writeOlsrdConf(t, `IpVersion 6 Interface "a" {}`), asOlsrd: true}.load()
	if err != nil || cfg.API.Socket != ipv6Socket || cfg.StateDir != ipv6StateDir {
		t.Errorf("got %s and %s (%v)", cfg.API.Socket, cfg.StateDir, err)
	}
}

func TestOlsrdConfOnTheCommandLine(t *testing.T) {
	good, unsafe := writeOlsrdConf(t, "Willingness 6 UseNiit yes"), writeOlsrdConf(t, `LoadPlugin "olsrd_secure.so.0.6" {}`)
	for _, c := range []struct {
		line, stdout, stderr string
		exit                 int
	}{
		{"config check " + good, "is valid", "warning: " + good + ", line 1: UseNiit", 0},
		{"config convert " + good, "willingness = 6", "UseNiit", 0},
		{"config convert " + unsafe, "", "unsigned packets", 1},
		{"-nofork -i a -f " + unsafe, "", "unsigned packets", 1},
		{"-f " + good + " -i", "", "-i needs a value", 1},
		{"run --help", "-pidfile", "", 0},
		{"manual", `config convert FILE`, "", 0},
	} {
		var stdout, stderr strings.Builder
		exit := execute(t.Context(), strings.Fields(c.line), nil, &stdout, &stderr)
		if exit != c.exit || !strings.Contains(stdout.String(), c.stdout) || !strings.Contains(stderr.String(), c.stderr) || exit != 0 && stdout.Len() > 0 {
			t.Errorf("%s: status %d, printed %q and %q", c.line, exit, &stdout, &stderr)
		}
	}
}
