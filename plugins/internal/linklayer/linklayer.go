// Package linklayer finds the hardware addresses of neighbours. OLSR knows them
// by IP address, while radios and firewalls know them by MAC address.
package linklayer

import (
	"fmt"
	"net"
	"net/netip"

	"github.com/jsimonetti/rtnetlink/v2"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// MAC is an Ethernet address.
type MAC [6]byte

func (m MAC) String() string { return net.HardwareAddr(m[:]).String() }

// Peer is the far end of a link.
type Peer struct {
	Interface string
	Address   netip.Addr
}

// Resolve looks the peers up in the kernel's neighbour table. It has the kernel
// ask for those that are missing, as they are on a link that has carried only
// broadcasts, so that a later call finds them.
func Resolve(peers []Peer) (map[Peer]MAC, error) {
	conn, err := rtnetlink.Dial(nil)
	if err != nil {
		return nil, fmt.Errorf("open the neighbour table: %w", err)
	}
	defer func() { _ = conn.Close() }()
	known, err := list(conn)
	if err != nil {
		return nil, fmt.Errorf("read the neighbour table: %w", err)
	}
	interfaces, err := net.Interfaces()
	if err != nil {
		return nil, err
	}
	indexes := map[string]uint32{}
	for _, iface := range interfaces {
		indexes[iface.Name] = uint32(iface.Index)
	}
	found := map[Peer]MAC{}
	for _, peer := range peers {
		e := entry{indexes[peer.Interface], peer.Address}
		if mac, ok := known[e]; ok {
			found[peer] = mac
		} else {
			solicit(conn, e)
		}
	}
	return found, nil
}

type entry struct {
	index   uint32
	address netip.Addr
}

func list(conn *rtnetlink.Conn) (map[entry]MAC, error) {
	const resolved = unix.NUD_REACHABLE | unix.NUD_STALE | unix.NUD_DELAY | unix.NUD_PROBE | unix.NUD_PERMANENT
	neighbors, err := conn.Neigh.List()
	known := map[entry]MAC{}
	for _, n := range neighbors {
		if n.State&resolved == 0 || n.Attributes == nil || len(n.Attributes.LLAddress) != len(MAC{}) {
			continue
		}
		if address, ok := netip.AddrFromSlice(n.Attributes.Address); ok {
			known[entry{n.Index, address}] = MAC(n.Attributes.LLAddress)
		}
	}
	return known, err
}

// solicit is `ip neigh replace ... use`. If it fails, the peer stays unknown
// until traffic resolves it.
func solicit(conn *rtnetlink.Conn, e entry) {
	request := &rtnetlink.NeighMessage{Family: unix.AF_INET, Index: e.index, Flags: unix.NTF_USE, Attributes: &rtnetlink.NeighAttributes{
		Address:   e.address.AsSlice(),
		LLAddress: make(net.HardwareAddr, len(MAC{})), // ignored, but the library always sends one
	}}
	if e.address.Is6() {
		request.Family = unix.AF_INET6
	}
	_, _ = conn.Execute(request, unix.RTM_NEWNEIGH, netlink.Request|netlink.Acknowledge|netlink.Create|netlink.Replace)
}
