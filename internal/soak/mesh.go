package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const diskSize = 4 << 20

type mesh struct {
	*lab.Lab
	nodes []*node
}

type node struct {
	*lab.Node
	number int
	daemon *lab.Daemon
	disk   *lab.Disk
}

// spared reports whether the node's processes are never ended, so that a leak
// in them can show.
func (n *node) spared() bool { return n.number%3 == 0 }

func (n *node) name() string { return fmt.Sprintf("node%d", n.number) }

func newMesh(dir string, graph *netjson.Graph) (*mesh, error) {
	l, err := lab.New(dir, graph)
	if err != nil {
		return nil, err
	}
	m := &mesh{Lab: l}
	for i, machine := range l.Nodes {
		disk, err := machine.MountDisk(diskSize)
		if err != nil {
			return nil, errors.Join(err, m.close())
		}
		m.nodes = append(m.nodes, &node{Node: machine, number: i, disk: disk})
	}
	return m, nil
}

func (m *mesh) close() error {
	var errs []error
	for _, n := range m.nodes {
		errs = append(errs, n.disk.Close())
	}
	return errors.Join(append(errs, m.Close())...)
}

func (m *mesh) spared() (nodes []*node) {
	for _, n := range m.nodes {
		if n.spared() {
			nodes = append(nodes, n)
		}
	}
	return nodes
}

// command runs olsrd-go against the node's daemon, as its operator would.
func (n *node) command(ctx context.Context, input string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, os.Getenv(lab.BinaryEnv), append([]string{"--socket", n.daemon.Socket}, args...)...)
	cmd.Stdin = strings.NewReader(input)
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s on %v: %w: %s", strings.Join(args, " "), n, err, bytes.TrimSpace(exit.Stderr))
	}
	return strings.TrimSpace(string(out)), err
}

// ask calls the node's API on a connection of its own, which no fault has broken.
func (n *node) ask(ctx context.Context, f func(*topoapi.Client) error) error {
	client, err := topoapi.Dial(ctx, n.daemon.Socket)
	if err == nil {
		err = errors.Join(f(client), client.Close())
	}
	if err != nil {
		return fmt.Errorf("%v: %w", n, err)
	}
	return nil
}

// panics finds crashes that a restart has hidden.
func (m *mesh) panics() error {
	var errs []error
	for _, n := range m.nodes {
		for line := range strings.Lines(n.daemon.Log()) {
			if strings.Contains(line, "panic: ") || strings.Contains(line, "fatal error: ") || strings.Contains(line, "DATA RACE") {
				errs = append(errs, fmt.Errorf("%v logged: %s", n, strings.TrimSpace(line)))
			}
		}
	}
	return errors.Join(errs...)
}

func (m *mesh) printLogTails(w io.Writer) {
	for _, p := range m.Processes() {
		state := "runs"
		if !p.Running() {
			state = "has ended"
		}
		fmt.Fprintf(w, "the daemon of %v %s, and its log ends with:\n%s\n", p.Node, state, p.LogTail(20))
	}
}

func (m *mesh) saveLogs(dir string) error {
	if dir == "" {
		return nil
	}
	errs := []error{os.MkdirAll(dir, 0o755)}
	for _, p := range m.Processes() {
		errs = append(errs, os.WriteFile(filepath.Join(dir, p.Node.String()+".log"), []byte(p.Log()), 0o644))
	}
	return errors.Join(errs...)
}
