//go:build !small

package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/internal/demo"
	"github.com/olsrd-go/olsrd-go/internal/lab"
)

func newDemoCommand(*globals) *cobra.Command {
	var opts demo.Options
	var mapAddress string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run a real mesh on this machine",
		Long: `Demo starts real daemons in network namespaces, and shows the mesh forming,
traffic crossing it, a fragmented bucket arriving and a cut link healing.
It needs no root, leaves the machine's own network alone, and cleans up.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if mapAddress != "" {
				if opts.Map, err = demo.OpenMapPort(mapAddress); err != nil {
					return err
				}
				opts.Keep = true
			}
			return runDemo(cmd, opts)
		},
	}
	cmd.Flags().StringVar(&opts.Topology, "topology", "", "NetJSON `FILE` to run in place of the built-in mesh")
	cmd.Flags().BoolVar(&opts.Keep, "keep", false, "keep the mesh up to explore, until Ctrl-C")
	cmd.Flags().BoolVar(&opts.StandIn, "stand-in", false, "use local sockets, as where namespaces are forbidden")
	cmd.Flags().StringVar(&mapAddress, "map", "", "serve the live map at `ADDRESS`, and keep the mesh up")
	cmd.Flags().Lookup("map").NoOptDefVal = demo.DefaultMapAddress()
	cmd.AddCommand(
		newDemoExecCommand(),
		newDemoLinkCommand("cut", "Silence a link of a kept mesh", true),
		newDemoLinkCommand("mend", "Restore a link of a kept mesh", false),
	)
	return cmd
}

func runDemo(cmd *cobra.Command, opts demo.Options) (err error) {
	if opts.Binary, err = os.Executable(); err != nil {
		return err
	}
	if !opts.StandIn {
		var failure error
		status, err := lab.Isolate(func(dir string) int {
			opts.Dir = dir
			failure = demo.Run(cmd.Context(), opts, cmd.OutOrStdout())
			return 0
		})
		if _, opts.StandIn = errors.AsType[*lab.ForbiddenError](err); !opts.StandIn {
			return passOn(status, errors.Join(err, failure))
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Note: %v.\n\n", err)
	}
	return demo.Run(cmd.Context(), opts, cmd.OutOrStdout())
}

// passOn exits with the status of another process that has failed, and has
// already said why.
func passOn(status int, err error) error {
	if err == nil && status != 0 {
		os.Exit(status)
	}
	return err
}

func newDemoExecCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "exec DIR NODE COMMAND [ARGUMENT...]",
		Short: "Run a command inside a node of a kept mesh",
		Args:  cobra.MinimumNArgs(3),
		RunE: func(cmd *cobra.Command, args []string) error {
			command := args[2:]
			if command[0] == "--" && len(command) > 1 {
				command = command[1:]
			}
			return passOn(demo.Exec(cmd.Context(), args[0], args[1], command))
		},
	}
	cmd.Flags().SetInterspersed(false)
	return cmd
}

func newDemoLinkCommand(name, short string, cut bool) *cobra.Command {
	return &cobra.Command{
		Use:   name + " DIR NODE NODE",
		Short: short,
		Args:  cobra.ExactArgs(3),
		RunE: func(cmd *cobra.Command, args []string) error {
			return demo.SetLink(cmd.Context(), args[0], args[1], args[2], cut)
		},
	}
}
