package pluginhost

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// drainTime bounds the reading of a dead plugin's pipes, which a process that it
// started may hold open.
const drainTime = time.Second

// child is a plugin's process. It implements go-plugin's runner.Runner.
type child struct {
	spec Spec
	// dir is nil, and stateDir empty, for a process that only prints its manifest.
	dir      *runtimeDir
	stateDir string
	// handshake is the environment that go-plugin asks for.
	handshake []string

	pid            int
	stdout, stderr *os.File
	exited         chan struct{}
	state          *os.ProcessState // set before exited is closed

	killing  chan struct{}
	killOnce sync.Once
}

func newChild(spec Spec, dir *runtimeDir, stateDir string) *child {
	return &child{spec: spec, dir: dir, stateDir: stateDir, exited: make(chan struct{}), killing: make(chan struct{})}
}

func (c *child) Start(context.Context) error {
	started := make(chan error)
	go func() {
		// The kernel sends the parent-death signal when the spawning thread ends, and
		// Go ends a thread when some goroutine exits while locked to it. Holding this
		// one for the child's whole life keeps others off it.
		runtime.LockOSThread()
		if c.spec.Sandbox == nil { // or else the thread loses privileges, and must end
			defer runtime.UnlockOSThread()
		}
		process, err := c.spawn()
		started <- err
		if err == nil {
			c.reap(process)
		}
	}()
	return <-started
}

func (c *child) spawn() (*os.Process, error) {
	stdin, err := os.Open(os.DevNull)
	if err != nil {
		return nil, err
	}
	defer closeAll(stdin)
	stdout, childOut, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer closeAll(childOut)
	stderr, childErr, err := os.Pipe()
	if err != nil {
		closeAll(stdout)
		return nil, err
	}
	defer closeAll(childErr)

	process, err := c.startProcess(stdin, childOut, childErr)
	if err != nil {
		closeAll(stdout, stderr)
		return nil, err
	}
	c.pid, c.stdout, c.stderr = process.Pid, stdout, stderr
	return process, nil
}

func (c *child) startProcess(stdin, stdout, stderr *os.File) (*os.Process, error) {
	attr := &os.ProcAttr{
		Env:   slices.Concat([]string{"PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"}, c.spec.Env, c.handshake),
		Files: []*os.File{stdin, stdout, stderr, nil},
		// SIGKILL is the one signal that ends a stopped process too. A group of its
		// own keeps Ctrl-C from the plugin, so that the daemon can stop it in order.
		Sys: &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true},
	}
	if c.dir != nil {
		attr.Env, attr.Files[3] = c.dir.environment(attr.Env), c.dir.file
	}
	if c.spec.Sandbox != nil {
		return c.spec.Sandbox.start(c.spec, c.stateDir, attr)
	}
	return os.StartProcess(c.spec.Path, c.spec.Args, attr)
}

// reap waits for the process to end, and ends whatever it started.
func (c *child) reap(process *os.Process) {
	defer close(c.exited)
	go func() {
		select {
		case <-c.killing:
			_ = process.Kill() // fails only if it has ended
		case <-c.exited:
		}
	}()
	// Until the process is reaped, its ID cannot come to name another group.
	var info unix.Siginfo
	for errors.Is(unix.Waitid(unix.P_PID, c.pid, &info, unix.WEXITED|unix.WNOWAIT, nil), unix.EINTR) {
		continue
	}
	_ = unix.Kill(-c.pid, unix.SIGKILL) // the group may be empty
	c.state, _ = process.Wait()         // a nil state is allowed for

	deadline := time.Now().Add(drainTime)
	_, _ = c.stdout.SetReadDeadline(deadline), c.stderr.SetReadDeadline(deadline) // pipes have deadlines
}

// kill may be called at any time, even before Start.
func (c *child) kill() { c.killOnce.Do(func() { close(c.killing) }) }

func (c *child) wasKilled() bool {
	return c.state == nil || c.state.Sys().(syscall.WaitStatus).Signal() == syscall.SIGKILL
}

// endedByItself is valid once the process has been waited for.
func (c *child) endedByItself() bool { return c.pid != 0 && !c.wasKilled() }

// Wait is called by go-plugin once it has read both pipes to their end.
func (c *child) Wait(context.Context) error {
	<-c.exited
	closeAll(c.stdout, c.stderr)
	return nil
}

func (c *child) Kill(context.Context) error {
	c.kill()
	return nil
}

func (c *child) ID() string {
	if c.pid == 0 {
		return ""
	}
	return strconv.Itoa(c.pid)
}

func (c *child) Name() string          { return c.spec.Name }
func (c *child) Stdout() io.ReadCloser { return c.stdout }
func (c *child) Stderr() io.ReadCloser { return c.stderr }

func (c *child) Diagnose(context.Context) string { return "" }

func (c *child) PluginToHost(network, address string) (string, string, error) {
	if network != "unix" {
		return "", "", fmt.Errorf("the plugin listens on %s; it must use a Unix socket", network)
	}
	return network, c.dir.fromChild(address), nil
}

func (c *child) HostToPlugin(network, address string) (string, string, error) {
	return network, address, nil
}

// closeAll closes files that hold no unwritten data.
func closeAll(files ...*os.File) {
	for _, file := range files {
		_ = file.Close()
	}
}
