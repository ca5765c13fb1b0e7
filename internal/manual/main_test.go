package manual

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func TestMain(m *testing.M) {
	// Most walkthroughs wait for protocol timers, so many can share a core.
	if err := flag.Set("test.parallel", "8"); err != nil {
		panic(err)
	}
	labtest.Main(m)
}

const cloneDir = "../.."

var (
	clone = os.DirFS(cloneDir)
	check = labtest.Check
	await = labtest.Await
)

// readFile takes a path within the clone.
func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := fs.ReadFile(clone, path)
	check(t, err)
	return string(text)
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	check(t, os.WriteFile(path, []byte(text), 0o644))
}

func absolute(t *testing.T, pathInClone string) string {
	t.Helper()
	path, err := filepath.Abs(filepath.Join(cloneDir, pathInClone))
	check(t, err)
	return path
}

// offlineGo is the environment of the go command in the sandbox. Leaving symbols
// out saves the linker half of its time, and the caller's flags keep its build cache of use.
var offlineGo = []string{"GOWORK=off", "GOPROXY=off", "GOFLAGS=" + os.Getenv("GOFLAGS") + " -buildvcs=false -ldflags=-s"}

// runIn runs a program that needs no daemon. It may compute for long on a busy
// machine, so only the test's own timeout bounds it.
func runIn(t *testing.T, dir, program string, args ...string) (string, error) {
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = dir
	cmd.Env = append(append(os.Environ(), offlineGo...), topoapi.SocketEnv+"="+filepath.Join(dir, "api.sock"))
	out, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s %v: %w\n%s", filepath.Base(program), args, err, out)
	}
	return string(out), err
}

func needTools(t *testing.T, tools ...string) {
	t.Helper()
	for _, tool := range tools {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("needs %s", tool)
		}
	}
}
