package olsrdconf

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"time"
)

var infoPorts = map[string]uint16{"txtinfo": 2006, "jsoninfo": 9090, "netjson": 2005}

var (
	port = kind[uint16]{"a port from 1 to 65535", func(s string) (uint16, bool) {
		n, err := strconv.ParseUint(s, 10, 16)
		return uint16(n), err == nil && n > 0
	}}

	milliseconds = kind[time.Duration]{"a whole number of milliseconds", func(s string) (time.Duration, bool) {
		n, err := strconv.ParseInt(s, 10, 32)
		return time.Duration(max(n, 0)) * time.Millisecond, err == nil
	}}
)

// monitor serves the info plugins that are loaded, and none of the others.
func (t *translator) monitor(loaded []*plugin) {
	if len(loaded) == 0 {
		return
	}
	for _, name := range slices.Sorted(maps.Keys(infoPorts)) {
		table := t.out.table("plugins.monitor." + name)
		if i := slices.IndexFunc(loaded, func(p *plugin) bool { return p.name == name }); i >= 0 {
			t.infoServer(loaded[i], table)
			t.conclude(loaded[i], "monitor")
		} else {
			table.set(loaded[0].Origin, "listen", "off")
		}
	}
	if t.ipv6 { // beside that of an IPv4 daemon
		t.out.table("plugins.monitor.web").set(loaded[0].Origin, "listen", netip.IPv6Loopback())
	}
}

func (t *translator) infoServer(p *plugin, table *table) {
	anywhere := netip.IPv4Unspecified()
	if t.ipv6 {
		anywhere = netip.IPv6Unspecified()
	}
	listen := first(p, address, "listen")
	endpoint := netip.AddrPortFrom(listen.or(anywhere), first(p, port, "port").or(infoPorts[p.name]))
	table.set(cmp.Or(listen.Origin, p.Origin), "listen", endpoint)
	t.admit(p, table)

	first(p, boolean, "ipv6only").copyTo(table, "ipv6_only")
	first(p, boolean, "httpheaders").copyTo(table, "http_headers")
	if timeout := first(p, milliseconds, "cachetimeout"); timeout.isSet {
		table.set(timeout.Origin, "cache_timeout", timeout.value.String())
	}
	if timeout := first(p, milliseconds, "requesttimeout"); timeout.isSet {
		table.set(timeout.Origin, "request_timeout", min(max(timeout.value, time.Millisecond), 10*time.Second).String())
	}
	if p.name == "txtinfo" {
		first(p, boolean, "vtime").copyTo(table, "vtime")
		return
	}
	first(p, boolean, "pretty").copyTo(table, "pretty")
	if p.name == "jsoninfo" {
		first(p, text, "uuidfile").copyTo(table, "uuid_file")
	}
}

// admit lets in those whom olsrd lets in: one address, and loopback by default.
func (t *translator) admit(p *plugin, table *table) {
	accept, local := first(p, address, "accept"), first(p, boolean, "allowlocalhost")
	if accept.value.IsUnspecified() {
		return
	}
	if accept.isSet {
		table.add(accept.Origin, "accept", accept.value)
	}
	if local.value || !accept.isSet {
		table.add(p.Origin, "accept", "127.0.0.1")
		table.add(p.Origin, "accept", netip.IPv6Loopback())
	}
}
