package config

import (
	"net/netip"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/olsr"
)

func parseDestination(text string) (netip.Addr, bool) {
	addr, err := netip.ParseAddr(text)
	return addr, err == nil && addr.Zone() == "" && !addr.Is4In6() && !addr.IsUnspecified() && !addr.IsLoopback()
}

func parseNodeAddress(text string) (netip.Addr, bool) {
	addr, err := netip.ParseAddr(text)
	return addr, err == nil && olsr.IsNodeAddress(addr)
}

func nodeAddress(dst *netip.Addr) document.Reader {
	return document.Text(dst, `a unicast address without a prefix length, such as "10.0.0.1"`, parseNodeAddress)
}

func destination(dst *netip.Addr) document.Reader {
	return document.Text(dst, `a broadcast or multicast address, such as "255.255.255.255" or "ff02::6d"`, parseDestination)
}

func network(dst *netip.Prefix) document.Reader {
	return func(v *document.Value) document.Errors {
		var prefix netip.Prefix
		errs := document.Text(&prefix, `a network with its length, such as "10.1.0.0/24"`, func(text string) (netip.Prefix, bool) {
			p, err := netip.ParsePrefix(text)
			return p, err == nil
		})(v)
		if errs != nil {
			return errs
		}
		if err := olsr.CheckPrefix(prefix); err != nil {
			return v.Errorf("%v", err)
		}
		*dst = prefix
		return nil
	}
}
