package router_test

import (
	"fmt"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// fewestHops is a breadth-first search, which ignores the costs.
func fewestHops(g *paths.Graph) {
	for queue := []paths.ID{g.Root()}; len(queue) > 0; queue = queue[1:] {
		for edge := range g.Edges(queue[0]) {
			if _, reached := g.Path(edge.To); reached || edge.To == g.Root() {
				continue
			}
			path, ok := g.Path(queue[0])
			if !ok {
				path = paths.Path{FirstHop: edge.To}
			}
			g.Choose(edge.To, paths.Path{FirstHop: path.FirstHop, Cost: path.Cost + paths.Unit, Hops: path.Hops + 1})
			queue = append(queue, edge.To)
		}
	}
}

func ExampleNew() {
	plugin := sdk.Plugin{Name: "fewest", New: func(settings sdk.Settings) (sdk.Logic, error) {
		return router.New(settings, "fewest-hops", fewestHops)
	}}
	// A main function would pass it to sdk.Serve. Here it routes a simulated ring.
	w := sim.New(1)
	nodes := w.AddGraph(netjson.Ring(5), sim.DefaultConfig(plugin))
	w.Run(10 * time.Second)
	fmt.Println(nodes[0].Path(nodes[3]))
	// Output: [10.77.0.5 10.77.0.4] true
}
