package olsrdconf

import (
	"cmp"
	"net/netip"
	"strings"
)

const (
	noPositions = "olsrd-go neither announces positions nor writes them to a file"
	noMACs      = "olsrd-go neither announces MAC addresses nor writes them to a file"
	noResolvers = "olsrd-go neither announces DNS servers nor writes them to a file"
	noScripts   = "the script is not run; watch the file, or use sighup-pid-file"
)

var lackingInNameservice = []gap{
	{"add-hosts", "", "its names are not copied into the hosts file; let the resolver read both"},
	{"dns-server", "", noResolvers},
	{"filewrite-interval", "", "has no effect: a change is written within a second"},
	{"interval", "120", "has no effect: names go out when they change, and every 120 s"},
	{"lat", "", noPositions},
	{"latlon-file", "", noPositions},
	{"latlon-infile", "", noPositions},
	{"lon", "", noPositions},
	{"mac", "", noMACs},
	{"macs-change-script", "", noMACs},
	{"macs-file", "", noMACs},
	{"name-change-script", "", noScripts},
	{"resolv-file", "", noResolvers},
	{"services-change-script", "", noScripts},
	{"timeout", "1800", "has no effect: names stay valid for 1800 s"},
}

type host struct {
	Name    string `toml:"name"`
	Address string `toml:"address,omitempty"`
}

func (t *translator) nameservice(p *plugin) {
	dns := t.out.table("plugins.dns")
	dns.set(p.Origin, "nameservice", "always")
	dns.set(p.Origin, "listen", "off") // the port belongs to the resolver that reads the hosts file
	if suffix := first(p, text, "suffix"); strings.Trim(suffix.value, ".") != "" {
		dns.set(suffix.Origin, "zone", strings.Trim(suffix.value, "."))
	} else {
		dns.set(p.Origin, "short_names", true)
	}
	hosts, services := first(p, text, "hosts-file"), first(p, text, "services-file")
	dns.set(cmp.Or(hosts.Origin, p.Origin), "hosts_file", hosts.or("/var/run/hosts_olsr"))
	dns.set(cmp.Or(services.Origin, p.Origin), "services_file", services.or("/var/run/services_olsr"))
	first(p, text, "sighup-pid-file").copyTo(dns, "sighup_pid_file")

	for i, name := range every(p, text, "name") {
		if i == 0 {
			name.copyTo(dns, "name")
		} else {
			dns.add(name.Origin, "hosts", host{Name: name.value})
		}
	}
	for _, param := range p.params {
		if addr, err := netip.ParseAddr(param.key); err == nil {
			p.known = append(p.known, param.key)
			dns.add(param.Origin, "hosts", host{param.value, addr.String()})
		}
	}
	for _, service := range every(p, text, "service") {
		dns.add(service.Origin, "services", service.value)
	}
	for _, g := range lackingInNameservice {
		if s := first(p, text, g.keyword); s.isSet && !g.allows(s.value) {
			t.warn(s.Origin, "%s", g.follows)
		}
	}
}
