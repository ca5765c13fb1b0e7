// Package plugins lists the plugins that are part of the olsrd-go executable.
package plugins

import (
	"github.com/olsrd-go/olsrd-go/plugins/ca"
	"github.com/olsrd-go/olsrd-go/plugins/dns"
	"github.com/olsrd-go/olsrd-go/plugins/group"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic"
	"github.com/olsrd-go/olsrd-go/plugins/metric"
	"github.com/olsrd-go/olsrd-go/plugins/monitor"
	"github.com/olsrd-go/olsrd-go/plugins/quota"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// Bundled returns every bundled plugin.
func Bundled() []sdk.Plugin {
	return []sdk.Plugin{
		router.Plugin(),
		dns.Plugin(),
		magnetic.Plugin(),
		ca.Plugin(),
		monitor.Plugin(),
		metric.Plugin(),
		quota.Plugin(),
		group.Plugin(),
	}
}

// Lookup finds a bundled plugin by its name.
func Lookup(name string) (sdk.Plugin, bool) {
	for _, plugin := range Bundled() {
		if plugin.Name == name {
			return plugin, true
		}
	}
	return sdk.Plugin{}, false
}
