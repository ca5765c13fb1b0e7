package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/syslog"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/config/olsrdconf"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// asOlsrdFlag tells "run" that the command line had no subcommand.
	asOlsrdFlag = "as-olsrd"
	// detachedEnv marks the copy of the process that runs in the background.
	detachedEnv = "OLSRD_GO_DETACHED"
	// readyMark is the last that the background process writes to its parent.
	readyMark = "\x00"

	// Init scripts run an IPv6 olsrd beside an IPv4 one, which has systemSocket.
	systemSocket = "/run/olsrd-go/api.sock"
	ipv6Socket   = "/run/olsrd-go/api6.sock"
	ipv6StateDir = "/var/lib/olsrd-go/ipv6"
)

// impliedRun turns a command line of olsrd, which has no subcommand, into one of
// "run". Under olsrd's own name no argument is needed.
func impliedRun(root *cobra.Command, program string, args []string) []string {
	implied := len(args) == 0 && slices.Contains([]string{"olsrd", "olsrd6"}, filepath.Base(program))
	if i := slices.IndexFunc(args, olsrdconf.IsFlag); i >= 0 {
		implied = !slices.ContainsFunc(root.Commands(), func(c *cobra.Command) bool { return slices.Contains(args[:i], c.Name()) }) &&
			strings.HasPrefix(args[0], "-")
	}
	if !implied {
		return args
	}
	return append([]string{"run", "--" + asOlsrdFlag}, args...)
}

// parse takes olsrd's flags out first: pflag would read -nofork as six letters.
func (f *runFlags) parse(cmd *cobra.Command, args []string) (err error) {
	if f.olsrd, args, err = olsrdconf.ParseFlags(args); err != nil {
		return err
	}
	flags := cmd.Flags()
	flags.AddFlagSet(cmd.InheritedFlags())
	if err := flags.Parse(args); err != nil {
		return err
	}
	f.interfaces = flags.Args()
	if f.asOlsrd && len(f.interfaces) > 0 {
		return fmt.Errorf("%q follows no flag; interfaces go after -i", f.interfaces[0])
	}
	if f.asOlsrd && len(f.files()) == 0 {
		if _, err := os.Stat(olsrdconf.DefaultFile); !errors.Is(err, fs.ErrNotExist) {
			f.file = olsrdconf.DefaultFile
		}
	}
	return nil
}

func (f runFlags) files() []string {
	if f.file == "" {
		return f.olsrd.Files
	}
	return append([]string{f.file}, f.olsrd.Files...)
}

func isDetached() bool { return os.Getenv(detachedEnv) != "" }

// detach runs this command line again in the background, since Go cannot fork.
// It returns once that daemon runs, or with the reason why it does not.
func detach() error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	child := &exec.Cmd{Path: self, Args: os.Args, Env: append(os.Environ(), detachedEnv+"=1"), SysProcAttr: &syscall.SysProcAttr{Setsid: true}}
	stderr, err := child.StderrPipe()
	if err != nil {
		return err
	}
	if err := child.Start(); err != nil {
		return err
	}
	said, err := io.ReadAll(stderr)
	if err != nil || bytes.HasSuffix(said, []byte(readyMark)) {
		return err
	}
	err = child.Wait()
	if reason := strings.TrimSpace(strings.TrimPrefix(string(said), errorPrefix)); reason != "" {
		return errors.New(reason)
	}
	return fmt.Errorf("the daemon ended at once: %w", err)
}

// releaseParent lets the process that waits in detach end.
func releaseParent() error {
	null, err := os.OpenFile(os.DevNull, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	fmt.Fprint(os.Stderr, readyMark)
	return errors.Join(unix.Dup3(int(null.Fd()), unix.Stderr, 0), null.Close())
}

func logOutput(cmd *cobra.Command) io.Writer {
	if isDetached() {
		return &systemLog{}
	}
	return cmd.ErrOrStderr()
}

// systemLog is where a daemon in the background logs. It waits for a system
// logger that starts later.
type systemLog struct {
	writer *syslog.Writer
}

func (s *systemLog) Write(line []byte) (n int, err error) {
	if s.writer == nil {
		if s.writer, err = syslog.New(syslog.LOG_DAEMON|syslog.LOG_INFO, "olsrd-go"); err != nil {
			return 0, err
		}
	}
	return s.writer.Write(line)
}

// presence tells an init script that the daemon runs.
type presence struct {
	pidFile string
	written bool
}

// announce waits until the daemon holds its port and socket, so that a second
// one, which fails, leaves the first one's file alone.
func (p *presence) announce() error {
	if p.pidFile != "" {
		if err := sdk.WriteFile(p.pidFile, fmt.Appendln(nil, os.Getpid()), 0o644); err != nil {
			return fmt.Errorf("write the PID file: %w", err)
		}
		p.written = true
	}
	if isDetached() {
		return releaseParent()
	}
	return nil
}

func (p *presence) withdraw() {
	if p.written {
		_ = os.Remove(p.pidFile) // an init script may have been faster
	}
}
