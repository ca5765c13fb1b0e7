package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
)

// providerGap is how many nodes there are to each MAGNETic provider.
const providerGap = 7

func (n *node) config() string {
	membership, metric := `join = ["soak"]`, "etx"
	if n.number == 0 {
		membership = `lead = "soak"`
	}
	if n.number%2 == 1 {
		metric = "latency"
	}
	return fmt.Sprintf(`
[authentication]
keys = [%q]
[plugins.ca]
[plugins.dns]
name = %q
[plugins.group]
%s
secret = "known to the soak alone"
[plugins.magnetic.types.echo]
address = "10.99.0.1"
[plugins.metric]
use = %q
[plugins.monitor]
[plugins.quota]
`, strings.Repeat("50a4", 16), n.name(), membership, metric)
}

// form starts the daemons, and puts each plugin to work.
func (m *mesh) form(ctx context.Context) (err error) {
	for _, n := range m.nodes {
		if n.daemon, err = n.StartDaemon(os.Getenv(lab.BinaryEnv), n.config()); err != nil {
			return err
		}
	}
	for _, n := range m.nodes {
		// This says at once why a daemon has ended, which missing routes would not.
		if _, err := n.daemon.Connect(ctx); err != nil {
			return err
		}
	}
	if err := lab.AwaitRoutes(ctx, m.Nodes...); err != nil {
		return err
	}
	if err := lab.AwaitEach(ctx, m.nodes, func(n *node) error { return n.pluginsRun(ctx) }); err != nil {
		return err
	}
	if _, err := m.nodes[0].command(ctx, "", "ca", "init"); err != nil {
		return err
	}
	for _, n := range m.nodes[1:] {
		token, err := m.nodes[0].command(ctx, "", "ca", "token")
		if err == nil {
			_, err = n.command(ctx, "", "ca", "enroll", token)
		}
		if err == nil && n.number%providerGap == 1 {
			_, err = n.command(ctx, "", "magnetic", "provide", "echo")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// pluginsServe checks that the plugins do their jobs on a node.
func (m *mesh) pluginsServe(ctx context.Context, n *node) error {
	for _, args := range [][]string{
		{"magnetic", "ping", "echo", "--count", "1"},
		{"ca", "cert", m.nodes[len(m.nodes)-1-n.number].String()},
		{"quota", "list"},
	} {
		if _, err := n.command(ctx, "", args...); err != nil {
			return err
		}
	}
	return errors.Join(n.followsLeader(ctx, m.nodes[0]), n.servesLinks())
}

// followsLeader checks that the node has the same leader as another.
func (n *node) followsLeader(ctx context.Context, other *node) error {
	var statuses [2]struct{ Leader string }
	for i, asked := range []*node{n, other} {
		out, err := asked.command(ctx, "", "group", "status", "--json")
		if err := errors.Join(err, json.Unmarshal([]byte(out), &statuses[i])); err != nil {
			return err
		}
	}
	if statuses[0].Leader == "" || statuses[0] != statuses[1] {
		return fmt.Errorf("%v has the leader %q, and %v has %q", n, statuses[0].Leader, other, statuses[1].Leader)
	}
	return nil
}

func (n *node) servesLinks() error {
	return n.Do(func() error {
		conn, err := net.Dial("tcp4", "127.0.0.1:2006")
		if err != nil {
			return err
		}
		_, err = io.WriteString(conn, "/links\n")
		err = errors.Join(err, conn.SetDeadline(time.Now().Add(commandPatience)))
		table, readErr := io.ReadAll(conn)
		if !strings.Contains(string(table), n.String()) {
			err = errors.Join(err, fmt.Errorf("txtinfo of %v lists no link: %q", n, table))
		}
		return errors.Join(err, readErr, conn.Close())
	})
}
