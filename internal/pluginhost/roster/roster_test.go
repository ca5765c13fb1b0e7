package roster

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/pluginhost"
)

func TestCommandsLastAcrossRestarts(t *testing.T) {
	r := newRig(t, "[plugins.a]\nkey = 1\n[plugins.dns]\nenabled = false\nname = 'x'")
	r.await("a stopped, router running")
	r.installPuppet("a", "1", "")
	r.must("a", "save", "file")
	check(t, r.start("dns", false))
	r.restart()
	pid := r.await("a@1 running, dns running, router running")[0].GetPid()
	if got := r.must("a", "settings", "") + r.must("dns", "settings", "") + r.must("a", "load", "file"); got != "key = 1\nname = 'x'\nsaved" {
		t.Errorf("their settings and file are %q", got)
	}

	for _, restart := range []bool{false, true} {
		check(t, r.start("a", restart))
		if now := r.await("a@1 running, dns running, router running")[0].GetPid(); (now != pid) != restart {
			t.Errorf("with restart=%v process %d became %d", restart, pid, now)
		}
	}

	check(t, errors.Join(r.stop("a"), r.stop("dns"), r.stop("router")))
	r.settings = ""
	r.restart()
	r.await("a@1 stopped, router stopped")

	wantError(t, r.remove("router"), "cannot be removed")
	wantError(t, r.start("ruoter", false), `did you mean "router"`)
	check(t, r.remove("a"))
	r.await("router stopped")
	if _, err := os.Stat(r.dir + "/plugins/a"); !errors.Is(err, fs.ErrNotExist) || len(r.programs()) > 0 {
		t.Errorf("files are left: %v, %v", r.programs(), err)
	}
	r.restart()
	r.await("router stopped")
}

func TestAFailedUpgradeIsRolledBack(t *testing.T) {
	r := newRig(t, "")
	r.installPuppet("a", "1", "")
	r.must("a", "save", "file")
	r.installPuppet("a", "2", "")
	for body, reason := range map[string]string{"echo no luck >&2; exit 3": "no luck (exit status 3)", play("doomed"): "out of luck"} {
		wantError(t, r.install(script("a", "3", "", body)), "a 3 failed to start", reason, "rolled back to version 2")
		r.await("a@2 running, router running")
	}
	r.restart()
	r.await("a@2 running, router running")
	if r.must("a", "load", "file") != "saved" || len(r.programs()) != 1 {
		t.Errorf("its file is lost, or other versions are left: %v", r.programs())
	}
}

func TestWhatCannotRunIsNotInstalled(t *testing.T) {
	r := newRig(t, "")
	for program, reason := range map[string]string{
		"some text":                                                 "not a plugin, nor any program",
		"#!/nonexistent":                                            "interpreter",
		"#!/bin/sh\necho usage >&2; exit 2":                         "not an olsrd-go plugin: asked for its manifest with --manifest, it failed (exit status 2): usage",
		"#!/bin/sh\nyes":                                            "which is no JSON object",
		"#!/bin/sh\necho '{\"api_version\": 7}'":                    "made for version 7 of the API",
		script("dns", "1", "", ""):                                  "name of a bundled plugin",
		script("hop", "1", "", ""):                                  "name of a bundled plugin or metric",
		script("a", "1", "", "echo hi; sleep 60"):                   `its first line of output is "hi"`,
		script("a", "1", `"capabilities": ["CAP_NET_RAW"]`, "exit"): "add --grant CAP_NET_RAW",
		script("a", "1", `"set_routes": true`, play("doomed")):      "nothing was installed",
	} {
		wantError(t, r.install(program), reason)
		r.await("router running")
	}
	if _, err := os.Stat(r.dir + "/plugins/a"); err == nil || len(r.programs()) > 0 {
		t.Errorf("files are left: %v", r.programs())
	}
}

func TestAHangIsCutShort(t *testing.T) {
	r := newRig(t, "plugins.router.enabled = false")
	r.timeout = 2 * time.Second
	r.restart()
	wantError(t, r.install("#!/bin/sh\nsleep 60"), "did not end within 2s")
	wantError(t, r.install(script("a", "1", "", "sleep 60")), "within 2s")
	r.await("")
}

func TestAChangedExecutableIsNotRun(t *testing.T) {
	r := newRig(t, "")
	r.installPuppet("a", "1", "")
	path := r.programs()[0]
	check(t, errors.Join(os.Remove(path), os.WriteFile(path, []byte(script("a", "1", "", play("other"))), 0o755)))
	wantError(t, r.start("a", true), "checksum", "install it again")
	labtest.Await(t, func() error {
		if _, err := r.call("a", "settings", ""); !strings.Contains(fmt.Sprint(err), "crash loop") {
			return fmt.Errorf("a call gave %w", err)
		}
		return nil
	})
	r.installPuppet("a", "1", "")
	r.await("a@1 running, router running")
}

func TestARouterWorksOnUntilItsSuccessorTakesOver(t *testing.T) {
	r := newRig(t, "")
	pid := r.await("router running")[0].GetPid()
	r.must("router", "route", "")
	wantError(t, r.install(script("mine", "1", `"set_routes": true`, play("doomed"))), "out of luck")
	if now := r.await("router running")[0].GetPid(); now != pid {
		t.Errorf("the router was restarted, as process %d", now)
	}
	// Its first call would be refused if the other were still the router.
	check(t, r.install(script("mine", "1", `"set_routes": true`, play("eager"))))
	r.await("mine@1 running, router stopped")
}

func TestTheBundledRouterStandsInForOneThatKeepsFailing(t *testing.T) {
	r := newRig(t, "")
	r.installPuppet("mine", "1", `"set_routes": true`)
	r.await("mine@1 running, router stopped")
	r.must("mine", "save", "poison")
	_, _ = r.call("mine", "exit", "") // it ends before it answers
	if reason := r.await("mine@1 stopped, router running")[0].GetError(); !strings.Contains(reason, "crash loop, 5 failures in a row: poisoned") {
		t.Errorf("it stopped with %q", reason)
	}
	check(t, os.Remove(r.dir+"/plugins/mine/poison"))
	check(t, r.start("mine", false))
	r.await("mine@1 running, router stopped")
}

func TestAPluginIsHeldToItsNeeds(t *testing.T) {
	r := newRig(t, "")
	r.installPuppet("a", "1", `"publish": [300]`)
	r.must("a", "register", "300")
	for command, reason := range map[[2]string]string{
		{"register", "301"}:                 `needs "publish 301"`,
		{"watch", ""}:                       `needs "watch"`,
		{"stop-router", "$OLSRD_GO_SOCKET"}: "only the node's operator",
	} {
		_, err := r.call("a", command[0], command[1])
		wantError(t, err, reason)
	}
}

func TestAPluginHasAUserOfItsOwnAndNoPrivilege(t *testing.T) {
	r := newRig(t, "")
	if (&pluginhost.Sandbox{UID: lastUID}).User() != lastUID {
		t.Skip("this user cannot start processes as others")
	}
	r.installPuppet("a", "1", "")
	check(t, r.install(script("b", "1", `"capabilities": ["CAP_NET_BIND_SERVICE"]`, play("puppet")), "CAP_NET_BIND_SERVICE"))
	r.installPuppet("b", "2", `"capabilities": ["CAP_NET_BIND_SERVICE"]`) // the grant stays
	plugins := r.await("a@1 running, b@2 running, router running")
	for i, capabilities := range []string{"0000000000000000", "0000000000000400"} {
		p := plugins[i]
		status := strings.Join(strings.Fields(r.must(p.GetName(), "read", "/proc/self/status")), " ")
		ids := strings.Repeat(fmt.Sprint(" ", p.GetUid()), 4)
		for _, want := range []string{"Uid:" + ids, "Gid:" + ids, "Groups: NS", "CapEff: " + capabilities, "NoNewPrivs: 1"} {
			if !strings.Contains(status, want) || p.GetUid() == 0 {
				t.Errorf("%s lacks %q: %s", p.GetName(), want, status)
			}
		}
	}
	r.must("b", "save", "file")
	check(t, errors.Join(os.Chmod(filepath.Dir(r.dir), 0o755), os.Chmod(r.dir, 0o755)))
	for _, path := range []string{r.dir + "/plugins/b/file", r.dir + "/plugins.json"} {
		_, err := r.call("a", "read", path)
		wantError(t, err, "permission denied")
	}
	_, err := r.call("a", "stop-router", r.socket())
	wantError(t, err, "permission denied")
}

func TestAnIndexThatCannotBeReadIsKept(t *testing.T) {
	dir := t.TempDir()
	open := func(index string) error {
		check(t, os.WriteFile(filepath.Join(dir, indexFile), []byte(index), 0o600))
		_, err := Open(Config{Host: pluginhost.Config{StateDir: dir, Log: zap.NewNop()}})
		return err
	}
	wantError(t, open(`{"version": 2, "installed": []}`), "format 2")
	suffixes := []string{".corrupt", ".corrupt.2"}
	for i, index := range []string{`{"vers`, `{"version": 1, "installed": {"a": {"uid": 0}}}`} {
		check(t, open(index))
		if kept, _ := os.ReadFile(filepath.Join(dir, indexFile+suffixes[i])); string(kept) != index {
			t.Errorf("%s was kept as %s", index, kept)
		}
	}
}

func FuzzParseIndex(f *testing.F) {
	f.Add([]byte(`{"version": 1, "switched": {"dns": true}, "installed": {"a": {"manifest": {"needs": {}}, "uid": 60801, "sha256": "` + strings.Repeat("0", 64) + `"}}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		x, err := parseIndex(data)
		for name, p := range x.Installed {
			if err == nil && (!filepath.IsLocal(programs("p").path(name, p.SHA256)) || p.UID == 0) {
				t.Errorf("accepted %q: %v", name, p)
			}
		}
	})
}
