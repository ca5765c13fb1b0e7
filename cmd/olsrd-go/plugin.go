package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// uploadPiece keeps an executable from ever being in the daemon's memory whole.
const uploadPiece = 16 << 10

func newPluginCommand(g *globals) *cobra.Command {
	remove := func(ctx context.Context, c *topoapi.Client, name string) error {
		_, err := c.Installer.RemovePlugin(ctx, &topoapi.RemovePluginRequest{Name: name})
		return err
	}
	stop := func(ctx context.Context, c *topoapi.Client, name string) error {
		_, err := c.Installer.StopPlugin(ctx, &topoapi.StopPluginRequest{Name: name})
		return err
	}
	restart := func(ctx context.Context, c *topoapi.Client, name string) error {
		_, err := c.Installer.StartPlugin(ctx, &topoapi.StartPluginRequest{Name: name, Restart: true})
		return err
	}
	cmd := &cobra.Command{Use: "plugin", Short: "Work with the daemon's plugins"}
	cmd.AddCommand(
		newReport(g, "list", "The plugins that are turned on or installed, and their state", listPlugins),
		newPluginInstall(g),
		newSlowOrder(g, "remove NAME", "Stop an installed plugin, and delete it and its files", remove),
		newSlowOrder(g, "start NAME", "Turn a bundled or installed plugin on, lastingly", startPlugin),
		newSlowOrder(g, "stop NAME", "Turn a plugin off, lastingly", stop),
		newSlowOrder(g, "restart NAME", "End a plugin and start it again", restart),
		newPluginCall(g),
		newPluginNew(),
	)
	return cmd
}

// newSlowOrder is newOrder for what may wait until the daemon gives up on a plugin.
func newSlowOrder(g *globals, use, short string, order orderFunc) *cobra.Command {
	return &cobra.Command{
		Use:   use,
		Short: short,
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, cancel := context.WithTimeout(cmd.Context(), 4*answerTimeout)
			defer cancel()
			return g.withClient(ctx, func(ctx context.Context, c *topoapi.Client) error { return order(ctx, c, args[0]) })
		},
	}
}

func startPlugin(ctx context.Context, c *topoapi.Client, name string) error {
	_, err := c.Installer.StartPlugin(ctx, &topoapi.StartPluginRequest{Name: name})
	return err
}

func listPlugins(ctx context.Context, c *topoapi.Client, p *printer) error {
	resp, err := c.ListPlugins(ctx, &topoapi.ListPluginsRequest{})
	if err != nil {
		return err
	}
	return printMessages(p, resp.Plugins, "NAME STATE VERSION PID RESTARTS NEEDS ERROR", func(p *topoapi.Plugin) []string {
		return cellsOf(p.Name, p.State, p.Version, p.Pid, p.Restarts, needsText(p.Needs), p.Error)
	})
}

// needsText gives needs as one word, such as "watch,publish:300".
func needsText(needs *topoapi.Needs) string {
	if needs == nil {
		return "bundled"
	}
	var words []string
	message := needs.ProtoReflect()
	for i, fields := 0, message.Descriptor().Fields(); i < fields.Len(); i++ {
		switch field := fields.Get(i); value := message.Get(field).Interface().(type) {
		case protoreflect.List:
			for j := range value.Len() {
				words = append(words, fmt.Sprintf("%s:%v", field.Name(), value.Get(j)))
			}
		case bool:
			if value {
				words = append(words, string(field.Name()))
			}
		}
	}
	return cmp.Or(strings.Join(words, ","), "nothing")
}

func newPluginCall(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:     "call NAME COMMAND [ARGUMENT...]",
		Short:   "Pass a command to a plugin, and print its answer",
		Example: "  olsrd-go plugin call chat say hello",
		Args:    cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			request := &topoapi.CallPluginRequest{Plugin: args[0], Command: args[1], Arguments: []byte(strings.Join(args[2:], " "))}
			return g.query(cmd, func(ctx context.Context, c *topoapi.Client) error {
				resp, err := c.CallPlugin(ctx, request)
				for line := range strings.Lines(string(resp.GetResult())) {
					_, err = fmt.Fprintln(cmd.OutOrStdout(), plain(strings.TrimSuffix(line, "\n")))
				}
				return err
			})
		},
	}
}

func newPluginInstall(g *globals) *cobra.Command {
	var grant []string
	var cmd *cobra.Command
	cmd = newSlowOrder(g, "install PATH", "Install or upgrade a plugin, and start it", func(ctx context.Context, c *topoapi.Client, path string) error {
		resp, err := uploadPlugin(ctx, c, path, grant)
		if err != nil {
			return fmt.Errorf("cannot install %s: %w", path, err)
		}
		_, err = io.WriteString(cmd.OutOrStdout(), installedText(resp))
		return err
	})
	cmd.Long = "Copy the executable at PATH to the daemon, and start it. A version that fails to\n" +
		"start is rolled back. A router or a metric takes the place of the present one."
	cmd.Flags().StringSliceVar(&grant, "grant", nil, "let the plugin have the `CAPABILITY` that it asks for, such as CAP_NET_RAW")
	return cmd
}

func uploadPlugin(ctx context.Context, c *topoapi.Client, path string, grant []string) (*topoapi.InstallPluginResponse, error) {
	if info, err := os.Stat(path); err != nil {
		return nil, errors.Unwrap(err)
	} else if !info.Mode().IsRegular() {
		return nil, errors.New("it is not a file; build the plugin, and name its executable")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer func() { _ = file.Close() }()
	stream, err := c.Installer.InstallPlugin(ctx)
	if err != nil {
		return nil, err
	}
	// If a piece cannot be sent, the response says why.
	for piece := (&topoapi.InstallPluginRequest{Grant: grant}); stream.Send(piece) == nil; {
		data := make([]byte, uploadPiece)
		n, err := file.Read(data)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		piece = &topoapi.InstallPluginRequest{Data: data[:n]}
	}
	return stream.CloseAndRecv()
}

func installedText(resp *topoapi.InstallPluginResponse) string {
	p := resp.GetPlugin()
	headline := fmt.Sprintf("Installed %s %s", p.GetName(), p.GetVersion())
	if resp.GetReplaced() != nil {
		headline += " in place of " + resp.GetReplaced().GetVersion()
	}
	if p.GetNeeds().GetSetRoutes() {
		headline += ". It is now this node's router"
	}
	if p.GetNeeds().GetSetCosts() {
		headline += ". It is now this node's metric"
	}
	return fmt.Sprintf("%s.\n  needs   %s\n  user    %d\n  sha256  %s\n", headline, needsText(p.GetNeeds()), p.GetUid(), p.GetSha256())
}
