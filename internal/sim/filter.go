package sim

import "github.com/olsrd-go/olsrd-go/internal/node"

// Passes reports whether the kernels' filters let a data packet out of n and into
// its neighbour next. Only isolated nodes have filters.
func (n *Node) Passes(next *Node, p node.Packet) bool {
	return (n.filter == nil || n.filter.Passes(next.Address(), false, p)) &&
		(next.filter == nil || next.filter.Passes(n.Address(), true, p))
}
