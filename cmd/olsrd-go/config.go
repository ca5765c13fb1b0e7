package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/internal/config"
)

func newConfigCommand(*globals) *cobra.Command {
	cmd := &cobra.Command{Use: "config", Short: "Work with configuration files"}
	cmd.AddCommand(&cobra.Command{
		Use:   "check FILE",
		Short: "Report every mistake in a configuration file",
		Args:  cobra.ExactArgs(1),
		RunE:  checkConfig,
	})
	return cmd
}

func checkConfig(cmd *cobra.Command, args []string) error {
	cfg, err := config.Load(args[0])
	if err != nil {
		return err
	}
	if err := cfg.PluginErr(); err != nil {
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
