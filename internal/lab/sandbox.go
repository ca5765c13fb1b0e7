package lab

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// The program runs three times: the original, the first process of the sandbox,
// and the worker. These variables tell a copy its role, and hold the directory.
const (
	initEnv   = "OLSRD_GO_LAB_INIT"
	workerEnv = "OLSRD_GO_LAB_WORKER"
)

// The sandbox's first process writes ready, or else what it was refused, to a
// pipe. It ends the sandbox when another pipe, the lifeline, closes.
const (
	reportFD   = 3
	lifelineFD = 4
	ready      = "ready"
)

// ForbiddenError says why this machine gives the lab no namespaces.
type ForbiddenError struct{ Reason string }

func (e *ForbiddenError) Error() string {
	return "network namespaces are not available: " + e.Reason
}

// Isolate starts the program again, with the same arguments, as root of new
// user, network, mount and PID namespaces. When that copy gets to this call, it
// runs work, in which New can be used. Work is given a temporary directory.
//
// In every process Isolate returns work's status, and the caller must exit with
// it. However the original process ends, the directory and all that was started
// in the sandbox go with it. Where the machine refuses, the error is a
// *ForbiddenError and work has not run.
func Isolate(work func(dir string) int) (int, error) {
	if dir := takeEnv(workerEnv); dir != "" {
		return work(dir), nil
	}
	if dir := takeEnv(initEnv); dir != "" && os.Getpid() == 1 {
		return runInit(dir)
	}
	dir, err := os.MkdirTemp("", "olsrd-go-")
	if err != nil {
		return 0, fmt.Errorf("%w; set TMPDIR to a directory that you can write to", err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	status := 0
	for _, attr := range sandboxKinds() {
		status, err = runSandbox(dir, attr)
		if _, refused := errors.AsType[*ForbiddenError](err); !refused {
			break
		}
	}
	return status, err
}

func takeEnv(name string) string {
	defer func() { _ = os.Unsetenv(name) }()
	return os.Getenv(name)
}

// sandboxKinds lists the ways to make a sandbox, the best first. Root keeps the
// other users' IDs, and can do without a user namespace.
func sandboxKinds() []*syscall.SysProcAttr {
	const namespaces = unix.CLONE_NEWNET | unix.CLONE_NEWNS | unix.CLONE_NEWPID
	asRoot := func(ids int) *syscall.SysProcAttr {
		return &syscall.SysProcAttr{
			Cloneflags:                 namespaces | unix.CLONE_NEWUSER,
			UidMappings:                []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: ids}},
			GidMappings:                []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: ids}},
			GidMappingsEnableSetgroups: ids > 1,
		}
	}
	if os.Geteuid() == 0 {
		return []*syscall.SysProcAttr{asRoot(1 << 16), {Cloneflags: namespaces}, asRoot(1)}
	}
	return []*syscall.SysProcAttr{asRoot(1)}
}

// again returns a command that starts this program in the given role.
func again(role, dir string) *exec.Cmd {
	return &exec.Cmd{
		Path: "/proc/self/exe", Args: os.Args, Env: append(os.Environ(), role+"="+dir),
		Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr,
	}
}

func runSandbox(dir string, attr *syscall.SysProcAttr) (int, error) {
	report, reportEnd, err := os.Pipe()
	if err != nil {
		return 0, err
	}
	defer closeAll(report, reportEnd)
	lifelineEnd, lifeline, err := os.Pipe()
	if err != nil {
		return 0, err
	}
	defer closeAll(lifelineEnd, lifeline)

	cmd := again(initEnv, dir)
	cmd.SysProcAttr, cmd.ExtraFiles = attr, []*os.File{reportEnd, lifelineEnd}
	stopRelay, err := startRelayingSignals(cmd)
	if err != nil {
		return 0, forbidden(fmt.Errorf("the kernel refuses to make them (%w)", cmp.Or(errors.Unwrap(err), err)))
	}
	defer stopRelay()
	closeAll(reportEnd)
	verdict, _ := io.ReadAll(report)
	waitErr := cmd.Wait()
	switch string(verdict) {
	case ready:
		return ExitStatus(cmd.ProcessState.Sys().(syscall.WaitStatus)), nil
	case "":
		return 0, errors.Join(errors.New("the sandbox ended before it was ready"), waitErr)
	}
	return 0, forbidden(errors.New(string(verdict)))
}

// forbidden adds to a refusal the setting that is likely behind it.
func forbidden(cause error) error {
	for _, s := range []struct{ name, value string }{
		{"user.max_user_namespaces", "0"},
		{"user.max_net_namespaces", "0"},
		{"kernel.unprivileged_userns_clone", "0"},
		{"kernel.apparmor_restrict_unprivileged_userns", "1"},
	} {
		if value, _ := os.ReadFile(sysctlPath(s.name)); strings.TrimSpace(string(value)) == s.value {
			return &ForbiddenError{fmt.Sprintf("%v; the sysctl %s is %s", cause, s.name, s.value)}
		}
	}
	if strings.Contains(cause.Error(), unix.ENOSPC.Error()) { // the sandbox reports in text
		return &ForbiddenError{cause.Error() + "; a limit in /proc/sys/user has been reached"}
	}
	return &ForbiddenError{cause.Error()}
}

// startRelayingSignals starts cmd, and passes it the signals that would
// otherwise end this process.
func startRelayingSignals(cmd *exec.Cmd) (stop func(), err error) {
	signals := make(chan os.Signal, 4)
	signal.Notify(signals, unix.SIGINT, unix.SIGTERM, unix.SIGHUP, unix.SIGQUIT)
	stop = func() {
		signal.Stop(signals)
		close(signals)
	}
	if err := cmd.Start(); err != nil {
		stop()
		return nil, err
	}
	go func() {
		for s := range signals {
			_ = cmd.Process.Signal(s) // it may have ended
		}
	}()
	return stop, nil
}

// ExitStatus returns the status as a shell would give it.
func ExitStatus(status syscall.WaitStatus) int {
	if status.Signaled() {
		return 128 + int(status.Signal())
	}
	return status.ExitStatus()
}

// closeAll closes things whose closing can lose no data.
func closeAll(closers ...io.Closer) {
	for _, c := range closers {
		_ = c.Close()
	}
}
