package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
)

// demoRun is a demo with a temporary directory of its own, and no program on its PATH.
type demoRun struct {
	*background
	t   *testing.T
	tmp string
}

func startDemo(t *testing.T, attr *syscall.SysProcAttr, argv ...string) demoRun {
	t.Helper()
	tmp, err := os.MkdirTemp("", "demo-") // t.TempDir is too long for sockets
	check(t, err)
	t.Cleanup(func() { check(t, os.RemoveAll(tmp)) })
	check(t, os.Chmod(tmp, 0o777))
	cmd := exec.CommandContext(labtest.Context(t), argv[0], argv[1:]...)
	cmd.Dir, cmd.Env, cmd.SysProcAttr = tmp, []string{"TMPDIR=" + tmp}, attr
	return demoRun{startInBackground(t, cmd), t, tmp}
}

// processes lists those whose command line mentions the demo's directory.
func (d demoRun) processes() (pids []int) {
	paths, _ := filepath.Glob("/proc/[0-9]*/cmdline") // the pattern is valid
	for _, path := range paths {
		if args, _ := os.ReadFile(path); strings.Contains(string(args), d.tmp) {
			pid, err := strconv.Atoi(strings.Split(path, "/")[2])
			check(d.t, err)
			pids = append(pids, pid)
		}
	}
	return pids
}

// finish checks the demo's status and output, and that it left nothing behind.
func (d demoRun) finish(status int, texts ...string) {
	d.t.Helper()
	if _ = d.Wait(); d.ProcessState.ExitCode() != status {
		d.t.Errorf("%v, want status %d:\n%s", d.ProcessState, status, d.output())
	}
	for _, text := range texts {
		if !strings.Contains(d.output(), text) {
			d.t.Errorf("no %q in:\n%s", text, d.output())
		}
	}
	if files, err := os.ReadDir(d.tmp); err != nil || len(files) > 0 {
		d.t.Errorf("files are left: %v (%v)", files, err)
	}
	awaitGone(d.t, d.processes())
}

func writeTopology(t *testing.T, links string) string {
	path := filepath.Join(t.TempDir(), "mesh.json")
	text := `{"type": "NetworkGraph", "nodes": [{"id": "roof"}, {"id": "tower"}, {"id": "barn"}],` + "\n" + `"links": [` + links + `]}`
	check(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

const roofTowerBarn = `{"source": "roof", "target": "tower"}, {"source": "tower", "target": "barn"}`

func TestDemo(t *testing.T) {
	t.Parallel()
	labtest.NeedSandbox(t)
	var attr *syscall.SysProcAttr
	if ids, _ := os.ReadFile("/proc/self/uid_map"); strings.Fields(string(ids))[2] != "1" {
		// Root runs the test, and the demo must work without.
		attr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	}
	startDemo(t, attr, labtest.Binary(t), "demo").finish(0, "72 of 72 routes", "byte for byte", "1 → 2 → 7 → 8 → 9 → 5 → 6")
}

func TestDemoWhereNamespacesAreForbidden(t *testing.T) {
	t.Parallel()
	labtest.NeedSandbox(t)
	// The limit holds in a user namespace of the test's own. With a few allowed, the
	// sandbox is granted and the lab in it is refused, much as under AppArmor.
	for limit, reason := range map[string]string{"0": "user.max_net_namespaces is 0", "3": "a limit in /proc/sys/user"} {
		t.Run("limit "+limit, func(t *testing.T) {
			t.Parallel()
			root := []syscall.SysProcIDMap{{Size: 1}}
			attr := &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUSER, UidMappings: root, GidMappings: root}
			if probe := (&exec.Cmd{Path: "/bin/sh", Args: []string{"sh", "-c", ":"}, SysProcAttr: attr}); probe.Run() != nil {
				t.Skip("user namespaces are forbidden")
			}
			script := `echo "$1" > /proc/sys/user/max_net_namespaces && exec "$0" demo --topology "$2"`
			d := startDemo(t, attr, "/bin/sh", "-c", script, labtest.Binary(t), limit, writeTopology(t, roofTowerBarn))
			d.finish(0, "namespaces are not available", reason, "stand-in medium", "byte for byte", "back again")
		})
	}
}

func TestDemoKeepsAMeshToExplore(t *testing.T) {
	t.Parallel()
	labtest.NeedSandbox(t)
	d := startDemo(t, nil, labtest.Binary(t), "demo", "--keep", "--topology", writeTopology(t, roofTowerBarn))
	d.awaitText(t, "beside its socket")
	dir := regexp.MustCompile(`mesh=(.*)`).FindStringSubmatch(d.output())[1]
	for _, c := range []struct {
		args   []string
		status int
		text   string
	}{
		{[]string{"--socket", dir + "/10.77.0.1/api.sock", "show", "routes"}, 0, "10.77.0.3/32"},
		{[]string{"demo", "exec", dir, "barn", "sh", "-c", "cat /proc/net/fib_trie; exit 7"}, 7, "10.77.0.3\n"},
		{[]string{"demo", "exec", dir, "10.77.0.2", labtest.Binary(t), "show", "neighbors"}, 0, "10.77.0.1"},
		{[]string{"demo", "cut", dir, "roof", "tower"}, 0, ""},
		{[]string{"demo", "mend", dir, "roof", "barn"}, 1, "no link joins"},
		{[]string{"demo", "exec", dir, "cellar", "sh"}, 1, `no node "cellar"`},
		{[]string{"demo", "cut", d.tmp, "roof", "tower"}, 1, "no mesh is up"},
	} {
		cmd := exec.CommandContext(labtest.Context(t), labtest.Binary(t), c.args...)
		if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != c.status || !strings.Contains(string(out), c.text) {
			t.Errorf("%v: %v, want status %d and %q:\n%s", c.args, cmd.ProcessState, c.status, c.text, out)
		}
	}
	check(t, d.Process.Signal(os.Interrupt))
	d.finish(0, "Cleaned up")
}

func TestDemoLeavesNothingWhenSignalled(t *testing.T) {
	t.Parallel()
	labtest.NeedSandbox(t)
	for signal, status := range map[os.Signal]int{os.Interrupt: 1, os.Kill: -1} {
		d := startDemo(t, nil, labtest.Binary(t), "demo", "--topology", writeTopology(t, roofTowerBarn))
		d.awaitText(t, "6 of 6 routes")
		if daemons := d.processes(); len(daemons) < 3 {
			t.Errorf("the daemons are %v, want three", daemons)
		}
		check(t, d.Process.Signal(signal))
		d.finish(status)
	}
}

func TestDemoRefusesABadTopology(t *testing.T) {
	t.Parallel()
	for links, want := range map[string]string{
		`{"source": "roof", "target": "attic"}`: `mesh.json:2: the link's target "attic"`,
		``:                                      `has no "links"`,
	} {
		startDemo(t, nil, labtest.Binary(t), "demo", "--topology", writeTopology(t, links)).finish(1, want)
	}
}
