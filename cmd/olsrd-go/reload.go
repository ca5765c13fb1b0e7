package main

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

func newReloadCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "reload",
		Short: "Make the daemon apply its changed configuration file",
		Long: "Make the daemon read its configuration file again and apply it, as SIGHUP does.\n" +
			"A file that cannot be applied whole is refused, and the old settings stay.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return g.query(cmd, func(ctx context.Context, c *topoapi.Client) error {
				response, err := c.Reload(ctx, &topoapi.ReloadRequest{})
				for _, warning := range response.GetWarnings() {
					fmt.Fprintln(cmd.ErrOrStderr(), "warning:", plain(warning))
				}
				return err
			})
		},
	}
}

// checkRereadable refuses a pipe, which would now block, or read as empty and so
// undo every setting.
func checkRereadable(files []string) error {
	for _, file := range files {
		if info, err := os.Stat(file); err == nil && !info.Mode().IsRegular() {
			return fmt.Errorf("%s is not a regular file, so it cannot be read again", file)
		}
	}
	return nil
}
