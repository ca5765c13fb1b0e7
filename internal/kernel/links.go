package kernel

import (
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/jsimonetti/rtnetlink/v2"
	"golang.org/x/sys/unix"
)

// Obstacle is what keeps an interface from use.
type Obstacle string

// The obstacles.
const (
	Missing   Obstacle = "it does not exist"
	Down      Obstacle = "it is down"
	NoCarrier Obstacle = "it has no carrier"
	NoAddress Obstacle = "it has no usable address"
)

// Selector names an interface to watch.
type Selector struct {
	Name string
	// Source, if set, is the only address to use. Any interface may hold it.
	Source netip.Addr
}

// Link is the state of an interface. With an Obstacle, only Name is set.
type Link struct {
	Name       string
	Obstacle   Obstacle
	Index, MTU int
	Addr       netip.Addr
	// Broadcast is zero if the address has none.
	Broadcast netip.Addr
}

// Usable reports whether packets can be sent on the interface.
func (l Link) Usable() bool { return l.Obstacle == "" && l.Addr.IsValid() }

type address struct {
	index            int
	local, broadcast netip.Addr
}

// inventory is the kernel's interfaces and their usable addresses, in its order.
type inventory struct {
	interfaces []net.Interface
	addresses  []address
}

func takeInventory(family addressFamily) (inventory, error) {
	interfaces, err := net.Interfaces()
	if err != nil {
		return inventory{}, err
	}
	// The kernel flags a listing only a moment after the change that disturbs it,
	// and a missed address would cost an interface its links. So two must agree.
	var last []address
	for try := range dumpTries {
		addresses, err := listAddresses(family)
		if err != nil {
			return inventory{}, fmt.Errorf("list addresses: %w", err)
		}
		if try > 0 && slices.Equal(addresses, last) {
			return inventory{interfaces, addresses}, nil
		}
		last = addresses
	}
	return inventory{}, fmt.Errorf("list addresses: %w", errInterrupted)
}

func listAddresses(family addressFamily) (addresses []address, err error) {
	messages, err := dump(unix.RTM_GETADDR, family)
	if err != nil {
		return nil, err
	}
	for _, message := range messages {
		var m rtnetlink.AddressMessage
		if err := m.UnmarshalBinary(message.Data); err != nil {
			return nil, err
		}
		if m.Family != family.number || m.Attributes == nil || !usable(m) {
			continue
		}
		// On a point-to-point link, Address is the peer's.
		local := m.Attributes.Local
		if local == nil {
			local = m.Attributes.Address
		}
		addresses = append(addresses, address{int(m.Index), family.addr(local), family.addr(m.Attributes.Broadcast)})
	}
	return addresses, nil
}

// usable follows olsrd, which takes no link-local or site-local IPv6 address.
func usable(m rtnetlink.AddressMessage) bool {
	if m.Family == unix.AF_INET {
		return m.Scope != unix.RT_SCOPE_HOST
	}
	return m.Scope == unix.RT_SCOPE_UNIVERSE && m.Flags&(unix.IFA_F_TENTATIVE|unix.IFA_F_DADFAILED) == 0
}

// link describes the selected interface. It keeps the current address for as
// long as the interface has it, since the mesh knows the node by it.
func (inv inventory) link(s Selector, current netip.Addr) Link {
	i := slices.IndexFunc(inv.interfaces, func(i net.Interface) bool { return i.Name == s.Name })
	if i < 0 {
		return Link{Name: s.Name, Obstacle: Missing}
	}
	iface := inv.interfaces[i]
	switch {
	case iface.Flags&net.FlagUp == 0:
		return Link{Name: s.Name, Obstacle: Down}
	case iface.Flags&net.FlagRunning == 0:
		return Link{Name: s.Name, Obstacle: NoCarrier}
	}
	link := Link{Name: s.Name, Index: iface.Index, MTU: iface.MTU}
	if s.Source.IsValid() {
		current = s.Source
	}
	for _, a := range inv.addresses {
		if a.index == iface.Index && (!link.Addr.IsValid() || a.local == current) {
			link.Addr, link.Broadcast = a.local, a.broadcast
		}
	}
	if s.Source.IsValid() {
		link.Addr = s.Source
	}
	if !slices.ContainsFunc(inv.addresses, func(a address) bool { return a.local == link.Addr }) {
		return Link{Name: s.Name, Obstacle: NoAddress}
	}
	return link
}
