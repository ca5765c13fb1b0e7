// Command toll is a metric for olsrd-go. A link costs its ETX plus a toll for the
// neighbour, so that routes spare a node on a metered line or a small battery:
//
//	[plugins.toll]
//	neighbors = { "10.0.0.7" = 5 }
package main

import (
	"fmt"
	"net/netip"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

var plugin = sdk.Plugin{Name: "toll", Version: "1.0.0", Needs: &topoapi.Needs{Watch: true, SetCosts: true}, New: newToll}

func main() { sdk.Serve(plugin) }

func newToll(settings sdk.Settings) (sdk.Logic, error) {
	var s struct {
		Neighbors map[string]float64 `toml:"neighbors"`
	}
	if err := settings.Decode(&s); err != nil {
		return nil, err
	}
	tolls := map[string]float64{}
	for neighbor, toll := range s.Neighbors {
		addr, err := netip.ParseAddr(neighbor)
		if err != nil || !(toll >= 0 && toll <= 100) {
			return nil, &sdk.SettingError{Key: "neighbors", Problem: fmt.Sprintf("%q = %v is not an address with a toll from 0 to 100", neighbor, toll)}
		}
		tolls[addr.String()] = toll
	}
	return sdk.Metric("toll", func(link *topoapi.Link) float64 {
		return link.GetMeasuredCost() + tolls[link.GetNeighbor()]
	}), nil
}
