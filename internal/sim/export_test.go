package sim

import "net/netip"

// Hear hands the node a packet from a neighbour that is not simulated.
func (n *Node) Hear(from netip.Addr, packet []byte) {
	n.core.Receive(n.uptime(), InterfaceName, from, packet)
	n.flush()
}
