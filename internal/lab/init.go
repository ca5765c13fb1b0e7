package lab

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"

	"github.com/jsimonetti/rtnetlink/v2"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

// runInit is the first process of the sandbox. It starts the worker and reaps
// orphans. When it exits, the kernel kills every other process in there.
func runInit(dir string) (int, error) {
	unix.CloseOnExec(reportFD)
	unix.CloseOnExec(lifelineFD)
	report := os.NewFile(reportFD, "report")
	if err := furnish(dir); err != nil {
		fmt.Fprint(report, err)
		return 1, nil
	}
	fmt.Fprint(report, ready)
	closeAll(report)

	worker := again(workerEnv, dir)
	stopRelay, err := startRelayingSignals(worker)
	if err != nil {
		return 0, fmt.Errorf("start in the sandbox: %w", err)
	}
	defer stopRelay()
	go func() {
		_, _ = io.Copy(io.Discard, os.NewFile(lifelineFD, "lifeline"))
		_ = worker.Process.Kill()
	}()
	status := reapUntil(worker.Process.Pid)

	// As this is the first process of a PID namespace, -1 means the sandbox.
	_ = unix.Kill(-1, unix.SIGKILL)
	reapUntil(0)
	return status, os.RemoveAll(dir)
}

// reapUntil collects children until the given one has ended, or none is left.
func reapUntil(pid int) int {
	for {
		var status syscall.WaitStatus
		ended, err := syscall.Wait4(-1, &status, 0, nil)
		if ended == pid || errors.Is(err, unix.ECHILD) {
			return ExitStatus(status)
		}
	}
}

// furnish prepares the sandbox, and builds a small lab to see that it can.
// Getting this far proves little: AppArmor may grant a user namespace and deny
// its powers, and a kernel may lack veth or bridges.
func furnish(dir string) error {
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err == nil {
		// Containers that mask parts of /proc refuse this. Only Usage needs it.
		_ = unix.Mount("proc", "/proc", "proc", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, "")
	}
	conn, err := rtnetlink.Dial(nil)
	if err != nil {
		return err
	}
	defer closeAll(conn)
	if err := setUp(conn, loopbackIndex, true); err != nil {
		return fmt.Errorf("a new one cannot be configured (%w)", err)
	}
	trial, err := New(dir, netjson.Line(2))
	if err != nil {
		return err
	}
	return trial.Close()
}
