package machine

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/jsimonetti/rtnetlink/v2"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

const (
	// AddressLifetime is how long an address lasts unless it is added again. So the
	// kernel clears up after a process that was killed.
	AddressLifetime = 30 * time.Second

	loopbackIndex = 1
)

// HasAddress reports whether the machine has an address for good, from someone else.
func HasAddress(addr netip.Addr) (bool, error) {
	conn, err := rtnetlink.Dial(nil)
	if err != nil {
		return false, err
	}
	all, err := conn.Address.List()
	return slices.ContainsFunc(all, func(m rtnetlink.AddressMessage) bool {
		return m.Flags&unix.IFA_F_PERMANENT != 0 && m.Attributes != nil && m.Attributes.Address.Equal(addr.AsSlice())
	}), errors.Join(err, conn.Close())
}

// AddAddress puts an address on the loopback interface, or renews it there.
func AddAddress(addr netip.Addr) error {
	return changeAddress(unix.RTM_NEWADDR, netlink.Create|netlink.Replace, addr)
}

// RemoveAddress undoes AddAddress.
func RemoveAddress(addr netip.Addr) error { return changeAddress(unix.RTM_DELADDR, 0, addr) }

// changeAddress builds its own request, as rtnetlink sends no lifetimes.
func changeAddress(kind netlink.HeaderType, flags netlink.HeaderFlags, addr netip.Addr) error {
	header := rtnetlink.AddressMessage{Family: unix.AF_INET6, PrefixLength: uint8(addr.BitLen()), Index: loopbackIndex}
	if addr.Is4() {
		header.Family = unix.AF_INET
	}
	data, err := header.MarshalBinary()
	if err != nil {
		return err
	}
	// With no preferred lifetime, the address is never picked as a source.
	var lifetimes [unix.SizeofIfaCacheinfo]byte
	binary.NativeEndian.PutUint32(lifetimes[4:], uint32(AddressLifetime.Seconds()))
	encoder := netlink.NewAttributeEncoder()
	encoder.Bytes(unix.IFA_LOCAL, addr.AsSlice())
	encoder.Bytes(unix.IFA_CACHEINFO, lifetimes[:])
	encoder.Uint32(unix.IFA_FLAGS, unix.IFA_F_NOPREFIXROUTE)
	attributes, err := encoder.Encode()
	if err != nil {
		return err
	}
	conn, err := netlink.Dial(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return err
	}
	_, err = conn.Execute(netlink.Message{
		Header: netlink.Header{Type: kind, Flags: netlink.Request | netlink.Acknowledge | flags},
		Data:   append(data, attributes...),
	})
	return errors.Join(err, conn.Close())
}
