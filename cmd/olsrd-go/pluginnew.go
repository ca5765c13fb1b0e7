//go:build !small

package main

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/internal/pluginhost/roster"
	"github.com/olsrd-go/olsrd-go/internal/scaffold"
)

func newPluginNew() *cobra.Command {
	var kind string
	cmd := &cobra.Command{
		Use:   "new NAME",
		Short: "Write a Go project for a plugin of your own",
		Long: "Write a Go project into the directory NAME, whose last part names the plugin. It\n" +
			"has a test, and a copy of the SDK. No daemon is needed.",
		Example: "  olsrd-go plugin new steep --kind metric",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir, err := filepath.Abs(args[0])
			if err != nil {
				return err
			}
			name := filepath.Base(dir)
			if err := roster.CheckName(name); err != nil {
				return err
			}
			if err := scaffold.Write(dir, name, kind); err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote the %s %s. Edit its main.go, and then:\n  cd %s\n  go test\n  CGO_ENABLED=0 go build\n  olsrd-go plugin install ./%[2]s\n",
				kind, name, args[0])
			return err
		},
	}
	cmd.Flags().StringVar(&kind, "kind", scaffold.Kinds()[0], "the `KIND` of plugin: "+strings.Join(scaffold.Kinds(), ", "))
	return cmd
}
