package manual

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// stage is a lab on whose nodes a reader types. Its methods fail the test.
//
// A node's directory is its working directory, and stands in for its root.
type stage struct {
	*lab.Lab
	t *testing.T
	// standIns are pairs of a text of the page and what is typed in its place.
	standIns []string
	// running is the last step that was left running.
	running *lab.Process
	// printed is the output of the last step that ended.
	printed string
	started int
}

// exampleInterface is what the manual calls the mesh's interface.
const exampleInterface = "wlan0"

func newStage(t *testing.T, g *netjson.Graph) *stage {
	t.Helper()
	s := &stage{Lab: labtest.New(t, g), t: t}
	s.standIn(exampleInterface, lab.MeshInterface)
	s.standIn("sudo ", "") // this is the root of the sandbox
	// That setting would compile gRPC and much of the standard library a second time.
	s.standIn("CGO_ENABLED=0 ", "")
	for i, n := range s.Nodes {
		check(t, os.Symlink(labtest.Binary(t), s.path(i, "olsrd-go")))
		s.write(i, ".shell", "")
		s.export(i, append([]string{
			"PATH=" + n.Dir + ":" + os.Getenv("PATH"),
			topoapi.SocketEnv + "=" + s.path(i, "api.sock"),
			"CURL_HOME=" + n.Dir, "no_proxy=*", "PWD=" + n.Dir,
		}, offlineGo...)...)
	}
	return s
}

func (s *stage) standIn(written, typed string) { s.standIns = append(s.standIns, written, typed) }

// adapt turns a text of the page into one for a node.
func (s *stage) adapt(node int, text string) string {
	return under(s.Nodes[node].Dir, strings.NewReplacer(s.standIns...).Replace(text))
}

// asOnThePage undoes adapt, for what a command has printed.
func (s *stage) asOnThePage(node int, text string) string {
	return strings.NewReplacer(s.Nodes[node].Dir, "", lab.MeshInterface, exampleInterface).Replace(text)
}

func (s *stage) path(node int, name string) string { return filepath.Join(s.Nodes[node].Dir, name) }

func (s *stage) write(node int, name, text string) {
	s.t.Helper()
	writeFile(s.t, s.path(node, name), s.adapt(node, text))
}

func (s *stage) read(node int, name string) string {
	s.t.Helper()
	text, err := os.ReadFile(s.path(node, name))
	check(s.t, err)
	return string(text)
}

// export sets variables, given as NAME=VALUE, for a node's later commands.
func (s *stage) export(node int, variables ...string) {
	s.t.Helper()
	script := s.read(node, ".shell")
	for _, variable := range variables {
		script += "export '" + strings.ReplaceAll(variable, "'", `'\''`) + "'\n"
	}
	writeFile(s.t, s.path(node, ".shell"), script)
}

// shellScript runs its second argument. The file that its first one names
// carries the variables and the working directory on to the next command. It is
// replaced whole, since a command in the background may be reading it.
const shellScript = `set -eo pipefail; . "$1"; cd "$PWD"; eval "$2"; umask 077; export -p > "$1.$$"; exec mv "$1.$$" "$1"`

// start types a line on a node.
func (s *stage) start(node int, line string) *lab.Process {
	s.t.Helper()
	s.started++
	p, err := s.Nodes[node].Start(fmt.Sprint("command-", s.started), "bash", "-c", shellScript, "bash", s.path(node, ".shell"), s.adapt(node, line))
	check(s.t, err)
	return p
}

// try types a line, and waits for its end.
func (s *stage) try(node int, line string) (string, error) {
	s.t.Helper()
	p := s.start(node, line)
	if err := p.Wait(labtest.Context(s.t)); err != nil {
		return p.Log(), fmt.Errorf("%s: %w\n%s", line, err, p.Log())
	}
	return p.Log(), nil
}

func (s *stage) run(node int, line string) {
	s.t.Helper()
	_, err := s.try(node, line)
	check(s.t, err)
}

// awaitOutput repeats a line until it prints a match.
func (s *stage) awaitOutput(node int, line, pattern string) {
	s.t.Helper()
	s.repeat(func() error {
		out, err := s.try(node, line)
		return errors.Join(err, matches(out, pattern))
	})
}

// repeat is await at a slower pace, for attempts that start processes.
func (s *stage) repeat(attempt func() error) {
	s.t.Helper()
	await(s.t, func() error {
		err := attempt()
		if err != nil {
			_ = lab.Sleep(s.t.Context(), 150*time.Millisecond) // await notices the test's end
		}
		return err
	})
}

func (s *stage) awaitPrinted(p *lab.Process, pattern string) {
	s.t.Helper()
	await(s.t, func() error { return matches(p.Log(), pattern) })
}

// startDaemon returns once the daemon's plugins are at work.
func (s *stage) startDaemon(node int, config string) {
	s.t.Helper()
	daemon, err := s.Nodes[node].StartDaemon(labtest.Binary(s.t), s.adapt(node, config))
	check(s.t, err)
	check(s.t, os.MkdirAll(s.path(node, "/var/lib"), 0o755))
	check(s.t, os.Symlink(daemon.StateDir, s.path(node, "/var/lib/olsrd-go")))
	ctx := labtest.Context(s.t)
	client, err := daemon.Connect(ctx)
	check(s.t, err)
	await(s.t, func() error {
		list, err := client.ListPlugins(ctx, &topoapi.ListPluginsRequest{})
		if len(list.GetPlugins()) == 0 {
			return errors.Join(errors.New("the daemon lists no plugin"), err)
		}
		for _, p := range list.GetPlugins() {
			if state := p.GetState(); state != topoapi.PluginState_PLUGIN_STATE_RUNNING && state != topoapi.PluginState_PLUGIN_STATE_STOPPED {
				return fmt.Errorf("%s is not yet at work", p.GetName())
			}
		}
		return nil
	})
}

// formMesh starts a daemon on each node, and waits for all routes. The nodes
// that come after the configurations have none.
func (s *stage) formMesh(configs ...string) {
	s.t.Helper()
	configs = append(configs, make([]string, len(s.Nodes))...)
	for i := range s.Nodes {
		s.startDaemon(i, configs[i])
	}
	s.awaitRoutes()
}

func (s *stage) awaitRoutes() {
	s.t.Helper()
	check(s.t, lab.AwaitRoutes(labtest.Context(s.t), s.Nodes...))
}

// copyExamples makes the first node's directory serve as a clone, so that nothing
// is written into the real one. Its modules find their SDK in the real one.
func (s *stage) copyExamples() {
	s.t.Helper()
	const module = "github.com/olsrd-go/olsrd-go"
	check(s.t, os.CopyFS(s.path(0, "examples"), os.DirFS(absolute(s.t, "examples"))))
	replacement := fmt.Sprintf("=> %q", absolute(s.t, "."))
	writeFile(s.t, s.path(0, "go.sum"), readFile(s.t, "go.sum"))
	writeFile(s.t, s.path(0, "go.mod"), strings.Replace(readFile(s.t, "go.mod"), module, "example.com/copy", 1)+
		fmt.Sprintf("require %s v0.0.0\nreplace %[1]s %s\n", module, replacement))
	const chat = "examples/chat/go.mod"
	writeFile(s.t, s.path(0, chat), strings.Replace(readFile(s.t, chat), "=> ../..", replacement, 1))
}
