package lab

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// BinaryEnv names a built olsrd-go, for the tests and the benchmark to use in
// place of building one.
const BinaryEnv = "OLSRD_GO_BINARY"

// ProvideBinary builds olsrd-go from the module in the working directory and
// sets BinaryEnv, unless that is set. Call it before Isolate: the sandbox has no
// network from which to fetch modules.
func ProvideBinary() (remove func(), err error) {
	if os.Getenv(BinaryEnv) != "" {
		return func() {}, nil
	}
	dir, err := os.MkdirTemp("", "olsrd-go-bin-")
	if err != nil {
		return nil, err
	}
	remove = func() { _ = os.RemoveAll(dir) }
	defer func() {
		if err != nil {
			_ = os.RemoveAll(dir)
		}
	}()
	if err := os.Chmod(dir, 0o755); err != nil { // some tests run it as a second user
		return nil, err
	}
	binary := filepath.Join(dir, "olsrd-go")
	build := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", binary, "github.com/olsrd-go/olsrd-go/cmd/olsrd-go")
	if out, err := build.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("build olsrd-go: %w\n%s", err, out)
	}
	return remove, os.Setenv(BinaryEnv, binary)
}
