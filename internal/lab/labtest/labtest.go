// Package labtest runs tests in the namespace lab. A package that uses it has
//
//	func TestMain(m *testing.M) { labtest.Main(m) }
package labtest

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

// Patience bounds a wait for something that should happen within seconds, on a
// machine that may be busy.
const Patience = 90 * time.Second

var (
	sandboxDir   string
	errNoSandbox = errors.New("TestMain does not call labtest.Main")
)

// Main builds olsrd-go, runs the tests in a sandbox, and exits. Where namespaces
// are forbidden, the tests run without one, and those that call New skip.
func Main(m *testing.M) {
	remove, err := lab.ProvideBinary()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	status := run(m)
	remove()
	os.Exit(status)
}

// MainWithoutBinary is Main for tests that do not run olsrd-go.
func MainWithoutBinary(m *testing.M) { os.Exit(run(m)) }

func run(m *testing.M) int {
	// A fuzzing worker is in its parent's sandbox already. Another would take its pipes.
	if slices.Contains(os.Args, "-test.fuzzworker") {
		return m.Run()
	}
	status, err := lab.Isolate(func(dir string) int {
		sandboxDir, errNoSandbox = dir, os.Chmod(dir, 0o711)
		return m.Run()
	})
	if _, forbidden := errors.AsType[*lab.ForbiddenError](err); forbidden {
		errNoSandbox = err
		return m.Run()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return status
}

// NeedSandbox skips the test where namespaces are forbidden.
func NeedSandbox(t testing.TB) {
	t.Helper()
	if _, forbidden := errors.AsType[*lab.ForbiddenError](errNoSandbox); forbidden {
		t.Skip(errNoSandbox)
	}
	Check(t, errNoSandbox)
}

// New builds a lab that lasts as long as the test. If the test fails, the ends
// of its processes' logs are shown.
func New(t testing.TB, g *netjson.Graph) *lab.Lab {
	t.Helper()
	NeedSandbox(t)
	l, err := lab.New(sandboxDir, g)
	Check(t, err)
	t.Cleanup(func() {
		if processes := l.Processes(); t.Failed() {
			for _, p := range processes[:min(len(processes), 10)] {
				t.Logf("%s of %v ends with:\n%s", filepath.Base(p.LogPath), p.Node, p.LogTail(12))
			}
		}
		Check(t, l.Close())
	})
	Check(t, os.Chmod(l.Dir, 0o711))
	return l
}

// Binary returns the path of the olsrd-go that Main built.
func Binary(t testing.TB) string {
	t.Helper()
	binary := os.Getenv(lab.BinaryEnv)
	if binary == "" {
		t.Fatal("TestMain does not call labtest.Main")
	}
	dependOnSources()
	return binary
}

// dependOnSources opens every directory of the module. The go command notes
// that, and so does not reuse a cached result once the daemon's code has changed.
var dependOnSources = sync.OnceFunc(func() {
	root, _ := os.Getwd()
	for ; root != filepath.Dir(root); root = filepath.Dir(root) {
		if _, err := os.Stat(filepath.Join(root, "go.mod")); err != nil {
			continue
		}
		_ = filepath.WalkDir(root, func(_ string, entry fs.DirEntry, err error) error {
			if err == nil && entry.Name() == ".git" {
				return fs.SkipDir
			}
			return nil
		})
		return
	}
})

// NeedOlsrd skips the test if there is no stock olsrd.
func NeedOlsrd(t testing.TB) {
	t.Helper()
	if _, err := lab.FindOlsrd(); err != nil {
		t.Skip(err)
	}
}

// Context ends with the test, or when Patience has run out.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	t.Cleanup(cancel)
	return ctx
}

// Await polls until missing returns nil, or fails the test with what it returned.
func Await(t testing.TB, missing func() error) {
	t.Helper()
	Check(t, lab.Await(Context(t), missing))
}

// Check ends the test if there is an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
