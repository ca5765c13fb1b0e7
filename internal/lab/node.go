package lab

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"strings"
)

// nodeSysctls keep IPv6 usable at once, and quiet.
var nodeSysctls = map[string]string{
	"net.ipv6.conf.default.accept_dad":           "0",
	"net.ipv6.conf.default.router_solicitations": "0",
}

// Node is one machine of the mesh.
type Node struct {
	// Addr is the address that its first interface started with.
	Addr netip.Addr
	// Dir holds its daemon's configuration, socket, state and log.
	Dir        string
	Interfaces []*Interface

	lab *Lab
	ns  *namespace
}

func (n *Node) String() string { return n.Addr.String() }

// Mesh returns the interface that the graph's links join.
func (n *Node) Mesh() *Interface { return n.Interfaces[0] }

// Do runs f inside the node. Sockets that f opens, and processes that it starts,
// stay there. Goroutines that it starts are outside.
func (n *Node) Do(f func() error) error {
	if n.ns == nil {
		return ErrStandIn
	}
	return n.ns.do(f)
}

// Sysctl reads one of the node's settings, such as "net.ipv4.ip_forward".
func (n *Node) Sysctl(name string) (string, error) {
	var value []byte
	err := n.Do(func() (err error) {
		value, err = os.ReadFile(sysctlPath(name))
		return err
	})
	return strings.TrimSpace(string(value)), err
}

// SetSysctl changes one of the node's settings.
func (n *Node) SetSysctl(name, value string) error {
	return n.Do(func() error { return os.WriteFile(sysctlPath(name), []byte(value), 0) })
}

// Interface is a node's radio. Lab.Connect gives it neighbours.
type Interface struct {
	Name string
	Addr netip.Addr

	node         *Node
	index        uint32 // in the node
	port, bridge uint32 // in the fabric
}

// AddInterface gives the node an interface with a host address.
func (n *Node) AddInterface(name string, addr netip.Addr) (*Interface, error) {
	if n.ns == nil {
		return nil, ErrStandIn
	}
	bridge, err := n.lab.fabric.addBridge()
	if err != nil {
		return nil, err
	}
	iface := &Interface{Name: name, node: n, bridge: bridge}
	if err := iface.plugIn(addr); err != nil {
		return nil, err
	}
	n.Interfaces = append(n.Interfaces, iface)
	return iface, nil
}

func (i *Interface) plugIn(addr netip.Addr) error {
	n := i.node
	if err := n.lab.fabric.addInterface(i); err != nil {
		return err
	}
	if err := errors.Join(setUp(n.ns.rtnl, i.index, true), i.SetAddress(addr)); err != nil {
		return fmt.Errorf("configure %s of %v: %w", i.Name, n, err)
	}
	return errors.Join(n.ns.awaitOperating(i.index), n.lab.fabric.awaitOperating(i.port))
}

// AddLocalAddress makes the node answer at one more address, as a host in a
// network that it announces would.
func (n *Node) AddLocalAddress(addr netip.Addr) error {
	if n.ns == nil {
		return ErrStandIn
	}
	return n.ns.rtnl.Address.New(addressMessage(loopbackIndex, addr))
}

// SetAddress replaces the interface's address. The zero address removes it.
func (i *Interface) SetAddress(addr netip.Addr) error {
	if i.node.ns == nil {
		return ErrStandIn
	}
	addresses := i.node.ns.rtnl.Address
	if i.Addr.IsValid() {
		if err := addresses.Delete(addressMessage(i.index, i.Addr)); err != nil {
			return err
		}
	}
	if i.Addr = addr; !addr.IsValid() {
		return nil
	}
	return addresses.New(addressMessage(i.index, addr))
}

// SetCarrier pulls the interface's cable, or plugs it back in.
func (i *Interface) SetCarrier(on bool) error {
	if i.node.ns == nil {
		return ErrStandIn
	}
	return setUp(i.node.lab.fabric.rtnl, i.port, on)
}

// SentBytes counts the whole Ethernet frames that the interface has sent.
func (i *Interface) SentBytes() (uint64, error) {
	if i.node.ns == nil {
		return 0, ErrStandIn
	}
	link, err := i.node.ns.rtnl.Link.Get(i.index)
	if err != nil {
		return 0, err
	}
	return link.Attributes.Stats64.TXBytes, nil
}
