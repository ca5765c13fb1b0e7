//go:build small

package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

func newDemoCommand(*globals) *cobra.Command { return leftOut("demo") }
func newPluginNew() *cobra.Command           { return leftOut("new") }
func newSimCommand(*globals) *cobra.Command  { return leftOut("sim") }

// leftOut stands in for a command that the build for routers lacks.
func leftOut(name string) *cobra.Command {
	return &cobra.Command{
		Use:                name,
		Hidden:             true,
		DisableFlagParsing: true,
		RunE: func(*cobra.Command, []string) error {
			return fmt.Errorf("this build for routers leaves out %q; use one without the build tag \"small\"", name)
		},
	}
}
