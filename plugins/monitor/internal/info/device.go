package info

import (
	"net/netip"
	"os"
	"path/filepath"

	"github.com/jsimonetti/rtnetlink/v2"
)

// Device is what the kernel knows of a network interface.
type Device struct {
	Index     uint32
	Flags     uint16
	Wireless  bool
	Addresses map[netip.Addr]Address
}

// Address is the network of one of a device's addresses.
type Address struct {
	Bits int
	// Broadcast is zero if it has none.
	Broadcast netip.Addr
}

// KernelDevices describes this machine's interfaces. They are only a detail of a
// reply, so what the kernel does not tell is left out.
func KernelDevices() map[string]Device {
	conn, err := rtnetlink.Dial(nil)
	if err != nil {
		return nil
	}
	defer func() { _ = conn.Close() }()
	links, _ := conn.Link.List()
	addresses, _ := conn.Address.List()
	devices := map[string]Device{}
	for _, link := range links {
		_, err := os.Stat(filepath.Join("/sys/class/net", link.Attributes.Name, "phy80211"))
		device := Device{Index: link.Index, Flags: uint16(link.Flags), Wireless: err == nil, Addresses: map[netip.Addr]Address{}}
		for _, a := range addresses {
			if local, ok := netip.AddrFromSlice(a.Attributes.Local); ok && a.Index == link.Index {
				broadcast, _ := netip.AddrFromSlice(a.Attributes.Broadcast)
				device.Addresses[local.Unmap()] = Address{int(a.PrefixLength), broadcast.Unmap()}
			}
		}
		devices[link.Attributes.Name] = device
	}
	return devices
}
