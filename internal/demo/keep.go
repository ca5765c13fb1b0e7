package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// keep serves requests from other shells until ctx ends. They cannot join the
// namespaces themselves: a Go program has threads, and so cannot change its
// user namespace.
func (d *demo) keep(ctx context.Context) error {
	listener, err := net.ListenUnix(controlNetwork, controlAddress(d.lab.Dir))
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	d.explain()
	var serving sync.WaitGroup
	defer serving.Wait()
	for {
		conn, err := listener.AcceptUnix()
		if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		serving.Go(func() { d.serve(ctx, conn) })
	}
}

func (d *demo) explain() {
	link := d.lab.Graph.Links[len(d.lab.Graph.Links)/3]
	fmt.Fprintf(d.out, `
The mesh stays up until Ctrl-C. To explore it from another shell:

  alias olsrd-go=%s
  mesh=%s
  olsrd-go --socket $mesh/%[3]v/api.sock show routes
  olsrd-go --socket $mesh/%[4]v/api.sock subscribe 9999 &
  echo hello | olsrd-go --socket $mesh/%[3]v/api.sock publish 9999
  olsrd-go demo cut $mesh %[5]v %[6]v
  olsrd-go demo mend $mesh %[5]v %[6]v
`, d.Binary, d.lab.Dir, d.from, d.to, d.lab.Nodes[link.A], d.lab.Nodes[link.B])
	if !d.StandIn {
		fmt.Fprintf(d.out, "  olsrd-go demo exec $mesh %v ping %v\n", d.from, d.to)
	}
	fmt.Fprintln(d.out, "\nEach node's log is beside its socket.")
	if d.Map != nil {
		fmt.Fprintf(d.out, "The map is at http://%v/\n", d.Map.listener.Addr())
	}
}

func (d *demo) serve(ctx context.Context, conn *net.UnixConn) {
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.CloseRead() })()
	var answer response
	req, stdio, err := receive(conn)
	if err == nil {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		go func() {
			_, _ = conn.Read(make([]byte, 1)) // returns when the client has had enough
			cancel()
		}()
		answer.Status, err = d.carryOut(ctx, req, stdio)
	}
	for _, file := range stdio {
		_ = file.Close()
	}
	if err != nil {
		answer.Error = err.Error()
	}
	_ = json.NewEncoder(conn).Encode(answer) // the client may be gone
}

func (d *demo) carryOut(ctx context.Context, req request, stdio []*os.File) (int, error) {
	var nodes []*lab.Node
	for _, name := range req.Nodes {
		i, ok := d.lab.Graph.Find(name)
		if !ok {
			return 0, fmt.Errorf("the mesh has no node %q; its nodes are the directories in %s", name, d.lab.Dir)
		}
		nodes = append(nodes, d.lab.Nodes[i])
	}
	if len(nodes) == 1 && len(req.Args) > 0 && len(stdio) == 3 {
		return d.execute(ctx, nodes[0], req, stdio)
	}
	if len(nodes) != 2 {
		return 0, errors.New("the request is neither for a link nor for a command")
	}
	switch link := d.lab.Link(nodes[0], nodes[1]); {
	case link == nil:
		return 0, fmt.Errorf("no link joins %v and %v", nodes[0], nodes[1])
	case req.Cut:
		return 0, link.Cut()
	default:
		return 0, link.Mend()
	}
}

func (d *demo) execute(ctx context.Context, n *lab.Node, req request, stdio []*os.File) (int, error) {
	cmd := exec.CommandContext(ctx, req.Path)
	cmd.Args, cmd.Dir = req.Args, req.Dir
	cmd.Env = append(cmd.Env, req.Env...)
	if daemon := d.daemons[n]; daemon != nil {
		cmd.Env = append(cmd.Env, topoapi.SocketEnv+"="+daemon.Socket)
	}
	cmd.Stdin, cmd.Stdout, cmd.Stderr = stdio[0], stdio[1], stdio[2]
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	cmd.Cancel = func() error { return unix.Kill(-cmd.Process.Pid, unix.SIGINT) }
	cmd.WaitDelay = 2 * time.Second
	if err := n.Do(cmd.Start); err != nil {
		return 0, fmt.Errorf("run %s in %v: %w", filepath.Base(req.Path), n, err)
	}
	if err := cmd.Wait(); cmd.ProcessState == nil {
		return 0, err
	}
	return lab.ExitStatus(cmd.ProcessState.Sys().(syscall.WaitStatus)), nil
}
