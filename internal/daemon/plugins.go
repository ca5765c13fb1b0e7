package daemon

import (
	"context"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/pluginhost"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// CallPlugin passes a command on without involving the loop.
func (d *daemon) CallPlugin(ctx context.Context, request *topoapi.CallPluginRequest) (*topoapi.CallPluginResponse, error) {
	return d.plugins.Call(ctx, request)
}

func (d *daemon) reportPlugin(plugin *topoapi.Plugin) {
	d.tell(func(n *node.Node) { n.SetPlugin(plugin) })
}

// configurePlugins starts the new plugins, restarts those whose settings changed
// and stops the rest. It leaves out those with bad settings: routing matters more.
func (d *daemon) configurePlugins(plugins []config.Plugin) {
	var specs []pluginhost.Spec
	for _, p := range plugins {
		if p.Err == nil {
			specs = append(specs, pluginhost.Bundled(p.Name, p.Settings))
			continue
		}
		d.Log.Error("running without a plugin", zap.String("plugin", p.Name), zap.Error(p.Err))
		d.reportPlugin(&topoapi.Plugin{Name: p.Name, State: topoapi.PluginState_PLUGIN_STATE_STOPPED, Error: p.Err.Error()})
	}
	d.plugins.Apply(specs)
}
