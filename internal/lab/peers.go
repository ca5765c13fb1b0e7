package lab

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// FindOlsrd returns the binary of stock olsrd, from the folder named by OLSRD_DIR.
func FindOlsrd() (string, error) {
	dir := os.Getenv("OLSRD_DIR")
	if dir == "" {
		return "", errors.New("OLSRD_DIR does not name a folder in which olsrd has been built")
	}
	path, err := filepath.Abs(filepath.Join(dir, "olsrd"))
	if err != nil {
		return "", err
	}
	return exec.LookPath(path)
}

// FindBabeld returns the binary of babeld, which is often not on a user's PATH.
func FindBabeld() (string, error) {
	for _, name := range []string{"babeld", "/usr/sbin/babeld", "/usr/local/sbin/babeld"} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", errors.New("babeld is not installed")
}

// StartOlsrd runs stock olsrd on all of the node's interfaces, at its defaults
// but for the given lines of olsrd.conf.
func (n *Node) StartOlsrd(config string) (*Process, error) {
	binary, err := FindOlsrd()
	if err != nil {
		return nil, err
	}
	version := 4
	if n.Addr.Is6() {
		version = 6
	}
	text := fmt.Sprintf("IpVersion %d\nDebugLevel 0\nLockFile %q\n%s\n", version, filepath.Join(n.Dir, "olsrd.lock"), config)
	for _, name := range n.interfaceNames() {
		text += fmt.Sprintf("Interface %q {\n}\n", name)
	}
	path := filepath.Join(n.Dir, "olsrd.conf")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		return nil, err
	}
	return n.Start("olsrd", binary, "-f", path, "-nofork")
}

// StartBabeld runs babeld on all of the node's interfaces, which it is told are
// wireless. It reads no configuration file, and writes no PID file.
func (n *Node) StartBabeld(args ...string) (*Process, error) {
	binary, err := FindBabeld()
	if err != nil {
		return nil, err
	}
	argv := append([]string{binary, "-w", "-c", os.DevNull, "-I", "", "-S", filepath.Join(n.Dir, "babel-state")}, args...)
	return n.Start("babeld", append(argv, n.interfaceNames()...)...)
}
