package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/config/olsrdconf"
	"github.com/olsrd-go/olsrd-go/internal/pluginhost/roster"
)

func newConfigCommand(*globals) *cobra.Command {
	cmd := &cobra.Command{Use: "config", Short: "Work with configuration files"}
	cmd.AddCommand(&cobra.Command{
		Use:   "check FILE",
		Short: "Report every mistake in a TOML file or an olsrd.conf",
		Args:  cobra.ExactArgs(1),
		RunE:  checkConfig,
	}, &cobra.Command{
		Use:     "convert FILE",
		Short:   "Print an olsrd.conf as TOML",
		Example: "  olsrd-go config convert /etc/olsrd/olsrd.conf > /etc/olsrd-go/olsrd-go.toml",
		Args:    cobra.ExactArgs(1),
		RunE:    convertConfig,
	})
	return cmd
}

// loadStrictly prints a file's warnings, and counts a plugin's mistake as an error.
func loadStrictly(cmd *cobra.Command, path string) (config.Loaded, error) {
	loaded, err := config.Load(olsrdconf.Flags{Files: []string{path}})
	printWarnings(cmd.ErrOrStderr(), "", loaded)
	// If the list cannot be read, the tables of installed plugins count as mistakes.
	installed, _ := roster.Installed(cmp.Or(loaded.StateDir, config.DefaultStateDir(loaded.API.Socket)))
	loaded.AcceptInstalled(installed)
	return loaded, errors.Join(err, loaded.PluginErr())
}

func printWarnings(w io.Writer, prefix string, loaded config.Loaded) {
	for _, warning := range loaded.Warnings {
		fmt.Fprintf(w, "%swarning: %s\n", prefix, plain(warning.Error()))
	}
}

func checkConfig(cmd *cobra.Command, args []string) error {
	cfg, err := loadStrictly(cmd, args[0])
	if err != nil {
		return err
	}
	var interfaces, plugins []string
	for _, iface := range cfg.Interfaces {
		interfaces = append(interfaces, iface.Name)
	}
	for _, plugin := range cfg.Plugins {
		plugins = append(plugins, plugin.Name)
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s is valid: IPv%d, dialect %v, interfaces %v, plugins %v\n",
		args[0], cfg.OLSR.Family, cfg.OLSR.Dialect, interfaces, plugins)
	return err
}

// convertConfig prints nothing for a file with errors: its TOML would look whole,
// yet lack what protected the mesh.
func convertConfig(cmd *cobra.Command, args []string) error {
	loaded, err := loadStrictly(cmd, args[0])
	if err != nil {
		return err
	}
	if !loaded.FromOlsrd {
		return fmt.Errorf("%s is TOML already; name an olsrd.conf", args[0])
	}
	var text strings.Builder
	fmt.Fprintf(&text, "# Converted from %s.\n", plain(args[0]))
	printWarnings(&text, "# ", loaded)
	fmt.Fprintf(&text, "\n%s", strings.TrimPrefix(loaded.TOML, "\n"))
	_, err = io.WriteString(cmd.OutOrStdout(), text.String())
	return err
}
