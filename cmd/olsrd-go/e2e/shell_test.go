// Package e2e runs the commands as a user does, against real daemons.
package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func TestMain(m *testing.M) { labtest.Main(m) }

// shell runs commands on one node.
type shell struct {
	t *testing.T
	*lab.Daemon
}

// job is a command under way.
type job struct {
	t      *testing.T
	cmd    *exec.Cmd
	output string // the path that takes its standard output
	stderr strings.Builder
}

func (s shell) start(stdin, format string, args ...any) *job {
	s.t.Helper()
	j := &job{t: s.t, output: filepath.Join(s.t.TempDir(), "output")}
	out, err := os.Create(j.output)
	labtest.Check(s.t, err)
	j.cmd = exec.CommandContext(labtest.Context(s.t), labtest.Binary(s.t), strings.Fields(fmt.Sprintf(format, args...))...)
	j.cmd.Env = append(os.Environ(), topoapi.SocketEnv+"="+s.Socket)
	j.cmd.Stdin, j.cmd.Stdout, j.cmd.Stderr = strings.NewReader(stdin), out, &j.stderr
	labtest.Check(s.t, s.Node.Do(j.cmd.Start))
	labtest.Check(s.t, out.Close())
	return j
}

func (j *job) printed() string {
	data, err := os.ReadFile(j.output)
	labtest.Check(j.t, err)
	return string(data)
}

// succeeds waits for the command, and returns what it printed.
func (j *job) succeeds() string {
	j.t.Helper()
	if err := j.cmd.Wait(); err != nil {
		j.t.Fatalf("%v: %v\n%s", j.cmd.Args[1:], err, &j.stderr)
	}
	return j.printed()
}

// fails waits for the command, which must complain as the pattern says.
func (j *job) fails(pattern string) {
	j.t.Helper()
	if err := j.cmd.Wait(); err == nil || strings.Contains(j.stderr.String(), "rpc error") {
		j.t.Fatalf("%v: %v\n%s", j.cmd.Args[1:], err, &j.stderr)
	}
	labtest.Check(j.t, matches(j.stderr.String(), pattern))
}

// prints waits until the running command has printed a match.
func (j *job) prints(pattern string) {
	j.t.Helper()
	labtest.Await(j.t, func() error { return matches(j.printed(), pattern) })
}

func (j *job) interrupt() string {
	j.t.Helper()
	labtest.Check(j.t, j.cmd.Process.Signal(os.Interrupt))
	return j.succeeds()
}

func (s shell) run(format string, args ...any) string {
	s.t.Helper()
	return s.start("", format, args...).succeeds()
}

// shows repeats a command until it prints a match.
func (s shell) shows(command, pattern string) {
	s.t.Helper()
	labtest.Await(s.t, func() error { return matches(s.run("%s", command), pattern) })
}

// subscribe returns once the daemon counts the listener.
func (s shell) subscribe(service int, flags string) *job {
	s.t.Helper()
	j := s.start("", "subscribe %d %s", service, flags)
	s.shows("show services", fmt.Sprintf(`^%d 1 `, service))
	return j
}

// matches takes the pattern line by line, and a space in it for any run of spaces.
func matches(text, pattern string) error {
	if !regexp.MustCompile("(?m)" + strings.ReplaceAll(pattern, " ", " +")).MatchString(text) {
		return fmt.Errorf("no match for %s in:\n%s", pattern, text)
	}
	return nil
}

func parse[T any](t *testing.T, text string) (value T) {
	t.Helper()
	labtest.Check(t, json.Unmarshal([]byte(text), &value))
	return value
}
