package lab

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

const stateDirName = "state"

// Daemon is an olsrd-go that runs in a node.
type Daemon struct {
	*Process
	Socket, StateDir, ConfigPath string
}

// StartDaemon runs olsrd-go on all of the node's interfaces. Config is the text
// of its TOML file; if empty, it has none. Args are further arguments of "run".
func (n *Node) StartDaemon(binary, config string, args ...string) (*Daemon, error) {
	d := &Daemon{
		Socket:     filepath.Join(n.Dir, "api.sock"),
		StateDir:   filepath.Join(n.Dir, stateDirName),
		ConfigPath: filepath.Join(n.Dir, "olsrd-go.toml"),
	}
	argv := append([]string{binary, "run"}, n.interfaceNames()...)
	argv = append(argv, "--socket", d.Socket, "--state-dir", d.StateDir)
	if config == "" && n.Addr.Is6() {
		config = IPv6Config
	}
	if config != "" {
		if err := os.WriteFile(d.ConfigPath, []byte(config), 0o644); err != nil {
			return nil, err
		}
		argv = append(argv, "--config", d.ConfigPath)
	}
	if n.lab.StandIn() {
		argv = append(argv, "--medium", n.lab.hub.path, "--medium-address", n.Addr.String())
	}
	var err error
	if d.Process, err = n.start("olsrd-go", append(argv, args...)); err != nil {
		return nil, err
	}
	return d, nil
}

// IPv6Config is what an IPv6 node runs with, unless it is given a configuration.
const IPv6Config = "ip_version = 6\n"

// StartDaemons runs StartDaemon in every node.
func (l *Lab) StartDaemons(binary, config string, args ...string) ([]*Daemon, error) {
	daemons := make([]*Daemon, len(l.Nodes))
	for i, n := range l.Nodes {
		var err error
		if daemons[i], err = n.StartDaemon(binary, config, args...); err != nil {
			return nil, err
		}
	}
	return daemons, nil
}

// Dial connects to the daemon's API, as soon as it listens.
func (d *Daemon) Dial(ctx context.Context) (*topoapi.Client, error) {
	var client *topoapi.Client
	err := Await(ctx, func() (err error) {
		if d.Running() {
			client, err = topoapi.Dial(ctx, d.Socket)
		}
		return err
	})
	if err == nil && client == nil {
		err = fmt.Errorf("the daemon of %v has ended (%v):\n%s", d.Node, d.cmd.ProcessState, d.LogTail(10))
	}
	return client, err
}

// Connect is Dial for a connection that closes when ctx ends.
func (d *Daemon) Connect(ctx context.Context) (*topoapi.Client, error) {
	client, err := d.Dial(ctx)
	if err == nil {
		context.AfterFunc(ctx, func() { closeAll(client) })
	}
	return client, err
}

// AwaitRelays waits until those of the daemons that are MPRs know it. Routes can
// be complete a moment earlier, when a flood may still miss a node.
func AwaitRelays(ctx context.Context, daemons ...*Daemon) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	clients := map[*Node]*topoapi.Client{}
	for _, d := range daemons {
		var err error
		if clients[d.Node], err = d.Connect(ctx); err != nil {
			return err
		}
	}
	return AwaitEach(ctx, daemons, func(d *Daemon) error { return relaysAgree(ctx, d.Node, clients) })
}

// relaysAgree checks that the node's MPRs know that they are.
func relaysAgree(ctx context.Context, n *Node, clients map[*Node]*topoapi.Client) error {
	own, err := clients[n].ListNeighbors(ctx, &topoapi.ListNeighborsRequest{})
	if err != nil {
		return err
	}
	for _, neighbor := range own.GetNeighbors() {
		for other, client := range clients {
			if !neighbor.GetMpr() || other.String() != neighbor.GetAddress() {
				continue
			}
			theirs, err := client.ListNeighbors(ctx, &topoapi.ListNeighborsRequest{})
			if err != nil {
				return err
			}
			if !slices.ContainsFunc(theirs.GetNeighbors(), func(m *topoapi.Neighbor) bool { return m.GetAddress() == n.String() && m.GetSelector() }) {
				return fmt.Errorf("%v does not know that it relays for %v", other, n)
			}
		}
	}
	return nil
}

func (n *Node) interfaceNames() []string {
	names := make([]string, len(n.Interfaces))
	for i, iface := range n.Interfaces {
		names[i] = iface.Name
	}
	return names
}
