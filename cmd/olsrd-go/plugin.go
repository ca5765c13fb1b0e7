package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

func newPluginCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "plugin", Short: "Work with the daemon's plugins"}
	cmd.AddCommand(newReport(g, "list", "The plugins that are turned on, and their state", listPlugins))
	return cmd
}

func listPlugins(ctx context.Context, c *topoapi.Client, p *printer) error {
	resp, err := c.ListPlugins(ctx, &topoapi.ListPluginsRequest{})
	if err != nil {
		return err
	}
	return printMessages(p, resp.Plugins, "NAME STATE VERSION PID RESTARTS ERROR", func(p *topoapi.Plugin) []string {
		return cellsOf(p.Name, p.State, p.Version, p.Pid, p.Restarts, p.Error)
	})
}
