package main

import (
	"fmt"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// globals holds the flags that every command takes.
type globals struct {
	socket string
}

func newRootCommand() *cobra.Command {
	g := &globals{}
	root := &cobra.Command{
		Use:           "olsrd-go",
		Short:         "An OLSR mesh routing daemon that also carries applications' data",
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.PersistentFlags().StringVar(&g.socket, "socket", topoapi.DefaultSocket(),
		"`PATH` of the daemon's socket; also $"+topoapi.SocketEnv)
	root.SetFlagErrorFunc(usageError)
	for _, newCommand := range []func(*globals) *cobra.Command{
		// One line per command, in alphabetical order.
		newCACommand,
		newConfigCommand,
		newDecodeCommand,
		newDemoCommand,
		newDNSCommand,
		newGroupCommand,
		newLinkCommand,
		newMagneticCommand,
		newManualCommand,
		newMetricCommand,
		newPluginCommand,
		newPrefixCommand,
		newPublishCommand,
		newQuotaCommand,
		newReloadCommand,
		newRunCommand,
		newServePluginCommand,
		newShowCommand,
		newSimCommand,
		newSubscribeCommand,
		newWatchCommand,
		newWillingnessCommand,
	} {
		root.AddCommand(newCommand(g))
	}
	guideUsage(root)
	return root
}

// release is set by the linker for a build outside a repository.
var release string

func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// guideUsage makes wrong arguments, to any command below parent, an error that
// shows the right form.
func guideUsage(parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		if !cmd.Runnable() {
			cmd.RunE = needSubcommand
		}
		if check := cmd.Args; check != nil {
			cmd.Args = func(cmd *cobra.Command, args []string) error {
				return usageError(cmd, check(cmd, args))
			}
		}
		guideUsage(cmd)
	}
}

// needSubcommand replaces cobra's answer to a misspelt subcommand, which is help
// text and success.
func needSubcommand(cmd *cobra.Command, args []string) error {
	var names []string
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			names = append(names, sub.Name())
		}
	}
	if len(args) == 0 {
		return fmt.Errorf("%s needs one of: %s", cmd.Name(), strings.Join(names, ", "))
	}
	return fmt.Errorf("%s has no %q; use one of: %s", cmd.Name(), args[0], strings.Join(names, ", "))
}

func usageError(cmd *cobra.Command, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w\nUsage: %s\nSee '%s --help'", err, cmd.UseLine(), cmd.CommandPath())
}
