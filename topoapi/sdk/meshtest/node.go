package meshtest

import (
	"math"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// Node is one machine of a [Mesh].
type Node struct {
	mesh   *Mesh
	sim    *sim.Node
	client *sim.Client
}

// String returns the node's address.
func (n *Node) String() string { return n.sim.String() }

// Client is a tool's connection to the node's daemon, which ends when that does.
// Its calls take no time. [Node.Watch] stands in for its Watch.
func (n *Node) Client() topoapi.NodeServiceClient { return n.dial() }

func (n *Node) dial() *sim.Client {
	if n.client == nil {
		n.client = n.sim.Dial("test")
	}
	return n.client
}

// Watch calls handle with a snapshot and then each event, as the mesh runs.
func (n *Node) Watch(request *topoapi.WatchRequest, handle func(*topoapi.Event)) {
	n.mesh.t.Helper()
	if err := n.dial().Subscribe(request, handle); err != nil {
		n.mesh.t.Fatalf("watch %v: %v", n, err)
	}
}

// Call passes a command to a plugin, and runs the mesh until it answers. It is
// not for use within [Mesh.Await].
func (n *Node) Call(plugin, command, arguments string) (string, error) {
	response, err := n.Client().CallPlugin(n.mesh.t.Context(), &topoapi.CallPluginRequest{
		Plugin: plugin, Command: command, Arguments: []byte(arguments),
	})
	return string(response.GetResult()), err
}

// Logic returns what the plugin's New last returned, or nil while it does not run.
func (n *Node) Logic(plugin string) sdk.Logic {
	n.mesh.t.Helper()
	process := n.sim.Plugin(plugin)
	if process == nil {
		n.mesh.t.Fatalf("%v has no plugin %q", n, plugin)
	}
	return process.Logic()
}

// NextHop returns the neighbour through which the node's kernel reaches another
// node, or nil.
func (n *Node) NextHop(to *Node) *Node {
	if next := n.sim.NextHop(to.sim.Address()); next != nil {
		return n.mesh.nodes[next.Index()]
	}
	return nil
}

// Cost returns what the node advertises for its link to a neighbour. Without a
// usable link that is infinite.
func (n *Node) Cost(neighbor *Node) float64 {
	n.mesh.t.Helper()
	listed, err := n.Client().ListLinks(n.mesh.t.Context(), &topoapi.ListLinksRequest{})
	if err != nil {
		n.mesh.t.Fatalf("list the links of %v: %v", n, err)
	}
	for _, link := range listed.GetLinks() {
		if link.GetNeighbor() == neighbor.String() && link.GetState() == topoapi.LinkState_LINK_STATE_SYMMETRIC {
			return link.GetCost()
		}
	}
	return math.Inf(1)
}

// PowerOff ends the node without a goodbye, until Restart.
func (n *Node) PowerOff() { n.sim.PowerOff() }

// Restart kills the daemon and its plugins, and starts them again. Their files stay.
func (n *Node) Restart() {
	n.client = nil
	n.sim.Restart()
}
