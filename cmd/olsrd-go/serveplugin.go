package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/internal/pluginhost"
	"github.com/olsrd-go/olsrd-go/plugins"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func newServePluginCommand(*globals) *cobra.Command {
	return &cobra.Command{
		Use:    pluginhost.ServeCommand + " NAME",
		Short:  "Be a bundled plugin's process; the daemon runs this",
		Hidden: true,
		Args:   cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			plugin, ok := plugins.Lookup(args[0])
			if !ok {
				return fmt.Errorf("no bundled plugin is named %q", args[0])
			}
			plugin.Version = version()
			// Only for ps and top, which would otherwise show "exe".
			_ = os.WriteFile("/proc/self/comm", []byte("olsrd-"+plugin.Name), 0)
			collectSoon(25)
			sdk.Serve(plugin)
			return nil
		},
	}
}
