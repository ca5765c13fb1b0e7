package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// Process is a program that runs in a node until it is stopped or the lab closes.
type Process struct {
	Node *Node
	// LogPath is the file that takes its output, over all its lives.
	LogPath string

	argv   []string
	cmd    *exec.Cmd
	exited chan struct{}
	err    error // of cmd.Wait; set before exited closes
}

// Start runs a program in the node, with its output in NAME.log.
func (n *Node) Start(name string, argv ...string) (*Process, error) {
	if n.ns == nil {
		return nil, ErrStandIn
	}
	return n.start(name, argv)
}

func (n *Node) start(name string, argv []string) (*Process, error) {
	p := &Process{Node: n, LogPath: filepath.Join(n.Dir, name+".log"), argv: argv}
	if err := p.launch(); err != nil {
		return nil, err
	}
	n.lab.mu.Lock()
	defer n.lab.mu.Unlock()
	n.lab.processes = append(n.lab.processes, p)
	return p, nil
}

// Output runs a program in the node to its end, and returns all that it printed.
func (n *Node) Output(ctx context.Context, argv ...string) (string, error) {
	var out strings.Builder
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.Stdout, cmd.Stderr = &out, &out
	err := n.Do(cmd.Start)
	if err == nil {
		err = cmd.Wait()
	}
	if err != nil {
		err = fmt.Errorf("%s in %v: %w: %s", strings.Join(argv, " "), n, err, out.String())
	}
	return out.String(), err
}

func (p *Process) launch() error {
	log, err := os.OpenFile(p.LogPath, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return err
	}
	defer closeAll(log)
	cmd := exec.Command(p.argv[0], p.argv[1:]...)
	cmd.Stdout, cmd.Stderr = log, log
	// A group of its own keeps a terminal's Ctrl-C away from it.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if p.Node.lab.StandIn() {
		cmd.SysProcAttr.Pdeathsig = unix.SIGKILL // there is no sandbox to end it
		err = cmd.Start()
	} else {
		err = p.Node.Do(cmd.Start)
	}
	if err != nil {
		return fmt.Errorf("start in %v: %w", p.Node, err)
	}
	exited := make(chan struct{})
	p.cmd, p.exited = cmd, exited
	go func() {
		p.err = cmd.Wait()
		close(exited)
	}()
	return nil
}

// PID returns the ID of the process in its present life.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends a signal to the process, not to its children.
func (p *Process) Signal(s os.Signal) error { return p.cmd.Process.Signal(s) }

// Running reports whether the process has not ended.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// Wait waits for the process to end. It is an error if its status is not 0.
func (p *Process) Wait(ctx context.Context) error {
	select {
	case <-p.exited:
		return p.err
	case <-ctx.Done():
		return fmt.Errorf("%s in %v has not ended: %w", filepath.Base(p.argv[0]), p.Node, context.Cause(ctx))
	}
}

// Stop sends SIGTERM, and waits.
func (p *Process) Stop(ctx context.Context) error {
	if err := p.Signal(unix.SIGTERM); err != nil {
		return err
	}
	return p.Wait(ctx)
}

// Kill sends SIGKILL to the process, not to its children, and waits.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // it may have ended
	<-p.exited
}

func (p *Process) killGroup() {
	if p.Running() {
		_ = unix.Kill(-p.PID(), unix.SIGKILL) // it may have ended just now
	}
	<-p.exited
}

// Restart runs a process that has ended again, with the same arguments.
func (p *Process) Restart() error {
	if p.Running() {
		return errors.New("stop or kill the process before restarting it")
	}
	return p.launch()
}

// Log returns all that the process has printed.
func (p *Process) Log() string {
	text, err := os.ReadFile(p.LogPath)
	if err != nil {
		return err.Error()
	}
	return string(text)
}

// LogTail returns the last lines that the process has printed.
func (p *Process) LogTail(lines int) string {
	all := strings.Split(strings.TrimSpace(p.Log()), "\n")
	return strings.Join(all[max(len(all)-lines, 0):], "\n")
}
