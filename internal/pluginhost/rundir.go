package pluginhost

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"

	goplugin "github.com/hashicorp/go-plugin"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	// maxDirLength leaves room, within the 108 bytes of a socket's path, for the
	// names that go-plugin makes up.
	maxDirLength = 108 - len("/plugin-dir0123456789/plugin0123456789\x00")
	// childDir is the runtime directory as a plugin inherits it.
	childDir  = "/proc/self/fd/3"
	apiSocket = "api.sock"
)

// runtimeDir holds one plugin's sockets. If its path is too long for a socket, or
// closed to the plugin's user, both sides reach it through an open file instead.
type runtimeDir struct {
	path     string
	indirect bool
	file     *os.File
	listener net.Listener
}

func runtimeRoot(socket string) string { return socket + ".d" }

func openRuntimeDir(socket string, spec Spec) (*runtimeDir, error) {
	name := spec.Name
	if !filepath.IsLocal(name) || filepath.Base(name) != name || name == "." {
		return nil, fmt.Errorf("%q cannot be a plugin's name", name)
	}
	path, err := filepath.Abs(filepath.Join(runtimeRoot(socket), name))
	if err != nil {
		return nil, err
	}
	// A daemon that was killed has left its sockets behind.
	if err := errors.Join(os.RemoveAll(path), os.MkdirAll(path, 0o700)); err != nil {
		return nil, err
	}
	d := &runtimeDir{path: path, indirect: len(path) > maxDirLength || spec.Sandbox != nil}
	if d.file, err = os.Open(path); err != nil {
		return nil, err
	}
	if d.listener, err = net.Listen("unix", d.fromChild(d.toChild(filepath.Join(path, apiSocket)))); err != nil {
		return nil, errors.Join(err, d.file.Close())
	}
	if spec.Sandbox != nil {
		if err := errors.Join(d.file.Chmod(0o711), spec.Sandbox.own(filepath.Join(path, apiSocket))); err != nil {
			return nil, errors.Join(err, d.close())
		}
	}
	return d, nil
}

func (d *runtimeDir) close() error {
	_ = d.listener.Close() // the daemon may have closed it
	return errors.Join(d.file.Close(), os.RemoveAll(d.path))
}

// environment returns env with the plugin's two socket variables as it needs them.
func (d *runtimeDir) environment(env []string) []string {
	for i, variable := range env {
		if dir, ok := strings.CutPrefix(variable, goplugin.EnvUnixSocketDir+"="); ok {
			env[i] = goplugin.EnvUnixSocketDir + "=" + d.toChild(dir)
		}
	}
	return append(env, topoapi.SocketEnv+"="+d.toChild(filepath.Join(d.path, apiSocket)))
}

// toChild turns a path in the directory into one that the plugin can use.
func (d *runtimeDir) toChild(path string) string {
	if !d.indirect {
		return path
	}
	return childDir + strings.TrimPrefix(path, d.path)
}

// fromChild turns a path of the plugin's into one for this process.
func (d *runtimeDir) fromChild(path string) string {
	if rest, ok := strings.CutPrefix(path, childDir+"/"); ok {
		return fmt.Sprintf("/proc/self/fd/%d/%s", d.file.Fd(), rest)
	}
	return path
}
