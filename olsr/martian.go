package olsr

import (
	"fmt"
	"net/netip"
)

// martians hold no node, and no network that a mesh could lead to.
var martians = [...]netip.Prefix{
	netip.MustParsePrefix("0.0.0.0/8"),
	netip.MustParsePrefix("127.0.0.0/8"),
	netip.MustParsePrefix("224.0.0.0/3"),
	netip.MustParsePrefix("::/127"),
	netip.MustParsePrefix("::ffff:0:0/96"),
	netip.MustParsePrefix("ff00::/8"),
}

// IsNodeAddress says whether a node or one of its interfaces can have addr.
func IsNodeAddress(addr netip.Addr) bool {
	if addr.Is4() {
		// The same as below, but this runs for every address in every message.
		first := addr.As4()[0]
		return first != 0 && first != 127 && first < 224
	}
	return addr.IsValid() && addr.Zone() == "" && !isMartian(netip.PrefixFrom(addr, addr.BitLen()))
}

// CheckPrefix says why a prefix cannot be announced, if it cannot.
func CheckPrefix(prefix netip.Prefix) error {
	switch {
	case prefix != prefix.Masked():
		return fmt.Errorf("%s has host bits set; the network is %s", prefix, prefix.Masked())
	case !isNetwork(prefix):
		return fmt.Errorf("%s is a loopback, link-local, multicast or reserved range, which cannot be routed", prefix)
	}
	return nil
}

func isNetwork(prefix netip.Prefix) bool {
	linkLocal := prefix.Addr().Is6() && prefix.Addr().IsLinkLocalUnicast() && prefix.Bits() >= 10
	return prefix.IsValid() && !linkLocal && !isMartian(prefix)
}

func isMartian(prefix netip.Prefix) bool {
	for _, m := range martians {
		if prefix.Bits() >= m.Bits() && m.Contains(prefix.Addr()) {
			return true
		}
	}
	return false
}
