package wire

import "net/netip"

// Family is an address family. Nothing in a packet names it: it is that of the
// datagram.
type Family uint8

// The families, numbered by IP version.
const (
	IPv4 Family = 4
	IPv6 Family = 6
)

// FamilyOf returns the family of addr.
func FamilyOf(addr netip.Addr) Family {
	if addr.Is4() {
		return IPv4
	}
	return IPv6
}

// AddrSize is the number of bytes in an address.
func (f Family) AddrSize() int {
	if f == IPv4 {
		return 4
	}
	return 16
}

// Addr reads the address at the start of b, which must hold one.
func (f Family) Addr(b []byte) netip.Addr {
	if f == IPv4 {
		return netip.AddrFrom4([4]byte(b))
	}
	return netip.AddrFrom16([16]byte(b))
}

// AppendAddr appends the 4 or 16 bytes of addr.
func AppendAddr(b []byte, addr netip.Addr) []byte {
	if addr.Is4() {
		a := addr.As4()
		return append(b, a[:]...)
	}
	a := addr.As16()
	return append(b, a[:]...)
}

// DecodeAddrs appends the addresses that fill b, such as a MID body, to addrs.
func DecodeAddrs(addrs []netip.Addr, f Family, b []byte) ([]netip.Addr, error) {
	size := f.AddrSize()
	if len(b)%size != 0 {
		return addrs, ErrTruncated
	}
	for ; len(b) > 0; b = b[size:] {
		addrs = append(addrs, f.Addr(b))
	}
	return addrs, nil
}

// AppendAddrs appends a list of addresses, such as a MID body.
func AppendAddrs(b []byte, addrs []netip.Addr) []byte {
	for _, addr := range addrs {
		b = AppendAddr(b, addr)
	}
	return b
}
