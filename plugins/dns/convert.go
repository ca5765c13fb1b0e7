package dns

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/olsrd-go/olsrd-go/plugins/dns/internal/nameservice"
)

// pathKey starts the text that holds a URL's path (RFC 6763, section 6.4).
const pathKey = "path="

// importEntries converts what an olsrd announces, by key. It reports what is bad.
func importEntries(announced []nameservice.Entry, zone string, bad func(error)) map[string]Entry {
	entries := map[string]Entry{}
	keep := func(e Entry, err error) {
		if err = cmp.Or(err, e.check()); err != nil {
			bad(err)
			return
		}
		entries[e.key()] = e
	}
	for _, a := range announced {
		if a.Kind == nameservice.Host {
			e := Entry{Name: relative(a.Text, zone)}
			if known := entries[e.Name].Addresses; !slices.Contains(known, a.Address) {
				e.Addresses = append(slices.Clone(known), a.Address)
				keep(e, nil)
			}
		}
	}
	for _, a := range announced {
		if a.Kind == nameservice.Service {
			e, err := parseServiceLine(a.Text)
			e.Host = withoutSuffix(e.Host, zone, entries)
			keep(e, err)
		}
	}
	return entries
}

// parseServiceLine reads "scheme://host:port/path|tcp|description".
func parseServiceLine(line string) (Entry, error) {
	bad := fmt.Errorf("%q is not a service of olsrd's nameservice", line)
	parts := strings.Split(line, "|")
	if len(parts) != 3 {
		return Entry{}, bad
	}
	u, err := url.Parse(parts[0])
	if err != nil || u.Hostname() == "" {
		return Entry{}, bad
	}
	port, err := strconv.ParseUint(u.Port(), 10, 16)
	if err != nil {
		return Entry{}, bad
	}
	name := parts[2]
	if len(name) > maxLabel {
		name = strings.ToValidUTF8(name[:maxLabel], "")
	}
	e := Entry{Name: strings.TrimSpace(name), Service: "_" + u.Scheme + "._" + parts[1], Host: lowerASCII(u.Hostname()), Port: uint16(port)}
	if _, path, _ := strings.Cut(parts[0], u.Host); path != "" {
		e.TXT = []string{pathKey + path}
	}
	return e, nil
}

// withoutSuffix takes the sender's suffix, which may not be this zone, off a service's host.
func withoutSuffix(host, zone string, hosts map[string]Entry) string {
	if _, err := netip.ParseAddr(host); err == nil {
		return host
	}
	for name := host; ; {
		if _, ok := hosts[name]; ok {
			return name
		}
		dot := strings.LastIndexByte(name, '.')
		if dot < 0 {
			return relative(host, zone)
		}
		name = name[:dot]
	}
}

// export converts one of this node's claims for olsrd.
func (p *plugin) export(c *claim) (entries []nameservice.Entry) {
	for _, addr := range c.addresses() {
		if addr.Is4() == p.self.Is4() {
			entries = append(entries, nameservice.Entry{Kind: nameservice.Host, Text: c.Name, Address: addr})
		}
	}
	if c.Service == "" {
		return entries
	}
	// olsrd takes an IPv4 address from anyone, but a name only with its own suffix.
	host := c.hostText(p.settings.Zone)
	if target := p.directory.winner(c.Host); target != nil && target.Service == "" && target.addresses()[0].Is4() {
		host = target.addresses()[0].String()
	}
	return append(entries, nameservice.Entry{Kind: nameservice.Service, Text: c.serviceLine(host)})
}

// hostAddress returns a service's host, if that is an address.
func (c *claim) hostAddress() (netip.Addr, bool) {
	if c.Host == "" {
		return c.origin, true
	}
	addr, err := netip.ParseAddr(c.Host)
	return addr, err == nil
}

func (c *claim) hostText(zone string) string {
	if addr, ok := c.hostAddress(); ok {
		return addr.String()
	}
	return qualified(c.Host, zone)
}

func (c *claim) serviceLine(host string) string {
	scheme, protocol, _ := strings.Cut(c.Service[1:], "._")
	path := ""
	for _, item := range c.TXT {
		if rest, ok := strings.CutPrefix(item, pathKey); ok && rest != "" {
			path = "/" + strings.TrimPrefix(rest, "/")
		}
	}
	return fmt.Sprintf("%s://%s%s|%s|%s", scheme, net.JoinHostPort(host, strconv.Itoa(int(c.Port))), path, protocol, c.Name)
}
