package daemon

import (
	"context"
	"slices"

	"github.com/olsrd-go/olsrd-go/internal/apiserver"
	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/pluginhost"
	"github.com/olsrd-go/olsrd-go/internal/pluginhost/roster"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func (d *daemon) openPlugins(api *apiserver.Server) (err error) {
	d.plugins, err = roster.Open(roster.Config{
		Host: pluginhost.Config{
			Socket:   d.Config.API.Socket,
			StateDir: d.Config.StateDir,
			Log:      d.Log,
			Report:   func(plugin *topoapi.Plugin) { d.tell(func(n *node.Node) { n.SetPlugin(plugin) }) },
		},
		Serve:  api.ServePlugin,
		Forget: func(name string) { d.tell(func(n *node.Node) { n.ForgetPlugin(name) }) },
	})
	if err == nil {
		api.AddInstaller(d.plugins)
	}
	return err
}

func (d *daemon) configurePlugins() {
	d.plugins.Configure(slices.Concat(d.Config.Plugins, d.Config.Dormant))
}

// CallPlugin passes a command on without involving the loop.
func (d *daemon) CallPlugin(ctx context.Context, request *topoapi.CallPluginRequest) (*topoapi.CallPluginResponse, error) {
	return d.plugins.Call(ctx, request)
}
