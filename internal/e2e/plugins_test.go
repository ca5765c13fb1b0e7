package e2e

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

// debianPython is the one that sees Debian's python3-grpcio.
const debianPython = "/usr/bin/python3"

func needToBuildPlugins(t *testing.T) {
	t.Helper()
	labtest.NeedSandbox(t)
	if testing.Short() {
		t.Skip("builds plugins")
	}
	t.Parallel()
}

// runIn runs a tool in a directory. A compiler may take long on a busy machine,
// so only the test's own timeout bounds it.
func runIn(t *testing.T, dir, tool string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), tool, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOWORK=off", "GOPROXY=off")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s %v in %s: %v\n%s", tool, args, dir, err, out)
	}
}

// buildExample builds one of the examples, each of which is a module of its own.
func buildExample(t *testing.T, name string) (executable string) {
	t.Helper()
	executable = filepath.Join(t.TempDir(), name)
	runIn(t, "../../examples/"+name, "go", "build", "-buildvcs=false", "-ldflags=-s", "-o", executable)
	return executable
}

// awaitAnswerOf repeats a plugin's command until the answer has the text.
func (m *mesh) awaitAnswerOf(node int, plugin, command, text string) {
	m.t.Helper()
	await(m.t, func() error {
		out, err := m.try(node, nil, "plugin", "call", plugin, command)
		if err == nil && !strings.Contains(out, text) {
			err = fmt.Errorf("%s %s lacks %q:\n%s", plugin, command, text, out)
		}
		return err
	})
}

// awaitRunning waits until just these plugins run.
func (m *mesh) awaitRunning(node int, names ...string) {
	m.t.Helper()
	type plugin struct{ Name, State string }
	awaitJSON(m, node, "plugin list", fmt.Sprint(names), func(plugins []plugin) bool {
		plugins = slices.DeleteFunc(plugins, func(p plugin) bool { return p.State != "running" })
		return slices.EqualFunc(plugins, names, func(p plugin, name string) bool { return p.Name == name })
	})
}

func (m *mesh) awaitMetricInUse(node int, name string) {
	m.t.Helper()
	type row struct {
		Name  string
		InUse bool `json:"in_use"`
	}
	awaitJSON(m, node, "metric list", name+" alone in use", func(rows []row) bool {
		return slices.Equal(slices.DeleteFunc(rows, func(r row) bool { return !r.InUse }), []row{{name, true}})
	})
	awaitJSON(m, node, "show status", name, func(status struct{ Metric string }) bool { return status.Metric == name })
}

// awaitWayAcross waits until the first node reaches the third through via.
func (m *mesh) awaitWayAcross(via int) {
	m.t.Helper()
	await(m.t, func() error {
		route, err := m.Nodes[0].Route(netip.PrefixFrom(m.Nodes[2].Addr, 32))
		if err == nil && route.Gateway != m.Nodes[via].Addr {
			err = fmt.Errorf("the route goes through %v, want %v", route.Gateway, m.Nodes[via])
		}
		return err
	})
}

func TestTheChatExample(t *testing.T) {
	needToBuildPlugins(t)
	chat := buildExample(t, "chat")
	m := formMesh(t, netjson.Line(3), "[plugins.chat]\nnick = \"north\"\n")
	noneLost := m.keepPinging(0, 2)
	m.run(0, "plugin", "install", chat)
	m.run(2, "plugin", "install", chat)
	awaitJSON(m, 2, "show records 300", "both nicknames", func(records []struct{}) bool { return len(records) == 2 })
	m.run(0, "plugin", "call", "chat", "say", "anyone", "there?")
	m.awaitAnswerOf(2, "chat", "read", m.Nodes[0].Addr.String()+` "north": "anyone there?"`)

	if out := m.run(0, "plugin", "install", chat); !strings.Contains(out, "in place of 1.0.0") {
		t.Errorf("installing again printed %q", out)
	}
	m.run(0, "plugin", "restart", "chat")
	m.run(0, "plugin", "stop", "chat")
	m.awaitRunning(0, "router")
	m.run(0, "plugin", "start", "chat")
	m.awaitRunning(0, "chat", "router")
	m.run(2, "plugin", "remove", "chat")
	m.awaitRunning(2, "router")
	noneLost()

	// The table of an installed plugin is no mistake.
	m.rewrite(0, fmt.Sprintf("state_dir = %q\n[plugins.chat]\n", m.daemons[0].StateDir))
	m.run(0, "config", "check", m.daemons[0].ConfigPath)
}

func TestSwappingMetricsMovesTheRouteAndLasts(t *testing.T) {
	needToBuildPlugins(t)
	toll := buildExample(t, "metric")
	m := newMesh(t, netjson.Ring(5)) // to node 2 it is two hops through 1, and three through 4
	for i := range m.Nodes {
		m.start(i, fmt.Sprintf("[plugins.toll]\nneighbors = {%q = 20}\n", m.Nodes[1].Addr))
	}
	m.awaitRoutes()
	m.awaitWayAcross(1)
	m.awaitMetricInUse(0, "etx")
	noneLost := m.keepPinging(0, 2)

	m.run(0, "plugin", "install", toll)
	m.awaitWayAcross(4)
	m.run(0, "metric", "use", "hop")
	m.awaitWayAcross(1)
	m.awaitRunning(0, "metric", "router")
	noneLost()

	for _, name := range []string{"hop", "toll"} {
		m.run(0, "metric", "use", name)
		m.daemons[0].Kill()
		check(t, m.daemons[0].Restart())
		m.awaitMetricInUse(0, name)
	}
	m.awaitWayAcross(4)
}

// newProjects writes, tests and builds a project of each kind. All go into the
// first one's module, so that its copy of the SDK is compiled once.
func newProjects(t *testing.T, kinds ...string) (executables string) {
	dir, executables := t.TempDir(), t.TempDir()
	module := filepath.Join(dir, "my-"+kinds[0])
	for i, kind := range kinds {
		name := "my-" + kind
		runIn(t, dir, labtest.Binary(t), "plugin", "new", name, "--kind", kind)
		if i > 0 {
			check(t, os.Rename(filepath.Join(dir, name), filepath.Join(module, name)))
			check(t, os.Remove(filepath.Join(module, name, "go.mod")))
		}
	}
	runIn(t, module, "go", "test", "-vet=off", "./...")
	runIn(t, module, "go", "build", "-buildvcs=false", "-ldflags=-s", "-o", executables, "./...")
	return executables
}

func TestNewProjectsRunAndTheirRouterTakesOverWithoutLoss(t *testing.T) {
	needToBuildPlugins(t)
	executables := newProjects(t, "metric", "service", "router")
	m := formMesh(t, netjson.Line(4), "")
	noneLost := m.keepPinging(0, 3)
	for _, name := range []string{"my-metric", "my-service", "my-router"} {
		m.run(1, "plugin", "install", filepath.Join(executables, name))
	}
	m.awaitRunning(1, "my-metric", "my-router", "my-service")
	m.awaitMetricInUse(1, "my-metric")
	m.awaitAnswerOf(1, "my-service", "list", `"hello"`)
	m.proveRouting()

	broken := filepath.Join(executables, "broken")
	manifest := `{"name": "my-router", "version": "0.2.0", "api_version": 1, "needs": {"set_routes": true}}`
	check(t, os.WriteFile(broken, fmt.Appendf(nil, "#!/bin/sh\n[ $# = 1 ] && echo '%s'\n", manifest), 0o755))
	if _, err := m.try(1, nil, "plugin", "install", broken); !strings.Contains(fmt.Sprint(err), "rolled back to version 0.1.0") {
		t.Errorf("a broken upgrade gave %v", err)
	}
	m.awaitRunning(1, "my-metric", "my-router", "my-service")

	m.run(1, "plugin", "remove", "my-router")
	m.awaitRunning(1, "my-metric", "my-service", "router")
	m.run(0, "prefix", "withdraw", "198.51.100.0/24")
	m.awaitNoRoute(1, netip.MustParsePrefix("198.51.100.0/24"))
	noneLost()
}

func TestThePythonExamples(t *testing.T) {
	needToBuildPlugins(t)
	if exec.Command(debianPython, "-c", "import grpc, google.protobuf").Run() != nil {
		t.Skip("needs Debian's python3-grpcio and python3-protobuf")
	}
	census := filepath.Join(t.TempDir(), "census")
	runIn(t, "../../examples", debianPython, "-m", "zipapp", "python", "-m", "census:main", "-p", debianPython, "-o", census)
	m := formMesh(t, netjson.Line(3), "")
	a, b, c := m.Nodes[0].Addr, m.Nodes[1].Addr, m.Nodes[2].Addr
	monitor := startInBackground(t, exec.CommandContext(t.Context(), debianPython, "-B", "../../examples/python/topology.py", m.daemons[0].Socket))
	m.run(0, "plugin", "install", census)
	m.run(1, "plugin", "install", census)
	m.awaitAnswerOf(0, "census", "list", fmt.Sprintf("%v 1\n%v 2\n", a, b))
	monitor.awaitText(t, fmt.Sprintf("+ %v %v ", b, c))

	check(t, m.daemons[2].Stop(labtest.Context(t)))
	m.awaitAnswerOf(0, "census", "list", fmt.Sprintf("%v 1\n", b))
	monitor.awaitText(t, fmt.Sprintf("- %v %v\n", b, c))
}
