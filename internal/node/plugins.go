package node

import (
	"context"
	"slices"
	"strings"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// SetPlugin records a plugin's state. The caller must not change it afterwards.
func (n *Node) SetPlugin(plugin *topoapi.Plugin) {
	i, found := slices.BinarySearchFunc(n.plugins, plugin.GetName(), func(p *topoapi.Plugin, name string) int {
		return strings.Compare(p.GetName(), name)
	})
	if found {
		n.plugins[i] = plugin
	} else {
		n.plugins = slices.Insert(n.plugins, i, plugin)
	}
	if n.occurred(topoapi.EventPluginState) {
		n.announce(pluginEvent(plugin))
	}
}

// ForgetPlugin takes a plugin that has stopped off the list.
func (n *Node) ForgetPlugin(name string) {
	n.plugins = slices.DeleteFunc(n.plugins, func(p *topoapi.Plugin) bool { return p.GetName() == name })
}

// ListPlugins lists the plugins by name.
func (s *Session) ListPlugins(context.Context, *topoapi.ListPluginsRequest) (*topoapi.ListPluginsResponse, error) {
	return &topoapi.ListPluginsResponse{Plugins: slices.Clone(s.node.plugins)}, nil
}

func pluginEvent(plugin *topoapi.Plugin) *topoapi.Event {
	return &topoapi.Event{Kind: topoapi.EventPluginState, Detail: &topoapi.Event_Plugin{Plugin: plugin}}
}
