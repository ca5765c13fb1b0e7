package wire

import (
	"math/bits"
	"net"
	"net/netip"
)

// Network is one pair of an HNA body, as it was sent.
type Network struct {
	Addr, Mask netip.Addr
}

// Prefix normalises n by clearing its host bits, and reports whether the mask
// is usable. As in olsrd, bytes after the first that is not 0xff are ignored:
// SmartGateway keeps its data there.
func (n Network) Prefix() (netip.Prefix, bool) {
	var buf [16]byte
	length := 0
	for _, b := range AppendAddr(buf[:0], n.Mask) {
		ones := bits.LeadingZeros8(^b)
		if ones != bits.OnesCount8(b) {
			return netip.Prefix{}, false
		}
		if length += ones; ones < 8 {
			break
		}
	}
	return netip.PrefixFrom(n.Addr, length).Masked(), true
}

// DecodeHNA appends the pairs of an HNA body to networks.
func DecodeHNA(networks []Network, f Family, b []byte) ([]Network, error) {
	size := f.AddrSize()
	if len(b)%(2*size) != 0 {
		return networks, ErrTruncated
	}
	for ; len(b) > 0; b = b[2*size:] {
		networks = append(networks, Network{Addr: f.Addr(b), Mask: f.Addr(b[size:])})
	}
	return networks, nil
}

// AppendHNA appends an HNA body.
func AppendHNA(b []byte, prefixes []netip.Prefix) []byte {
	for _, p := range prefixes {
		b = append(AppendAddr(b, p.Addr()), net.CIDRMask(p.Bits(), p.Addr().BitLen())...)
	}
	return b
}
