package config

import (
	"net/netip"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
)

func parseAddress(text string) (netip.Addr, bool) {
	addr, err := netip.ParseAddr(text)
	return addr, err == nil && addr.Zone() == "" && !addr.Is4In6() && !addr.IsUnspecified() && !addr.IsLoopback()
}

func parseNodeAddress(text string) (netip.Addr, bool) {
	addr, ok := parseAddress(text)
	return addr, ok && !martian(netip.PrefixFrom(addr, addr.BitLen()))
}

func nodeAddress(dst *netip.Addr) document.Reader {
	return document.Text(dst, `a routable unicast address without a prefix length, such as "10.0.0.1"`, parseNodeAddress)
}

func destination(dst *netip.Addr) document.Reader {
	return document.Text(dst, `a broadcast or multicast address, such as "255.255.255.255" or "ff02::6d"`, parseAddress)
}

func network(dst *netip.Prefix) document.Reader {
	return func(v *document.Value) document.Errors {
		var prefix netip.Prefix
		errs := document.Text(&prefix, `a network with its length, such as "10.1.0.0/24"`, func(text string) (netip.Prefix, bool) {
			p, err := netip.ParsePrefix(text)
			return p, err == nil
		})(v)
		switch {
		case errs != nil:
			return errs
		case martian(prefix):
			return v.Want("a routable network, not a loopback, link-local, multicast or reserved one")
		case prefix != prefix.Masked():
			return v.Errorf(`%v has host bits set; use "%v" for the network, or "%v/%d" for the one address`,
				v, prefix.Masked(), prefix.Addr(), prefix.Addr().BitLen())
		}
		*dst = prefix
		return nil
	}
}

// martian reports whether prefix lies wholly in a range that is never routed.
func martian(prefix netip.Prefix) bool {
	for _, text := range []string{
		"0.0.0.0/8", "127.0.0.0/8", "224.0.0.0/3", "::/127", "::ffff:0:0/96", "fe80::/10", "ff00::/8",
	} {
		if r := netip.MustParsePrefix(text); prefix.Bits() >= r.Bits() && r.Contains(prefix.Addr()) {
			return true
		}
	}
	return false
}
