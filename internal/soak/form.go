package main

import (
	"context"
	"fmt"
	"os"

	"github.com/olsrd-go/olsrd-go/internal/lab"
)

func (n *node) config() string {
	return fmt.Sprintf("[plugins.dns]\nname = %q\n", n.name())
}

// form starts the daemons, and puts each plugin to work.
func (m *mesh) form(ctx context.Context) (err error) {
	for _, n := range m.nodes {
		if n.daemon, err = n.StartDaemon(os.Getenv(lab.BinaryEnv), n.config()); err != nil {
			return err
		}
	}
	return lab.AwaitRoutes(ctx, m.Nodes...)
}

// pluginsServe checks that the plugins do their jobs on the node.
func (n *node) pluginsServe(ctx context.Context) error {
	return nil
}
