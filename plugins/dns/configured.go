package dns

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
)

// configuredHost is an item of the setting hosts.
type configuredHost struct {
	Name string `toml:"name"`
	// Address, if empty, is the node's main address.
	Address string `toml:"address"`
}

// readEntries turns the settings hosts and services into entries. A host's has
// at most one address.
func (s *settings) readEntries(note func(key string, err error)) {
	keep := func(key string, e Entry, err error) {
		e = e.normalized(s.Zone)
		note(key, cmp.Or(err, e.check()))
		s.entries = append(s.entries, e)
	}
	for i, host := range s.Hosts {
		e := Entry{Name: host.Name}
		var err error
		if host.Address != "" {
			e.Addresses = make([]netip.Addr, 1)
			if e.Addresses[0], err = netip.ParseAddr(host.Address); err != nil {
				err = fmt.Errorf("%q is not an IP address", host.Address)
			}
		}
		keep(fmt.Sprintf("hosts[%d]", i), e, err)
	}
	for i, line := range s.Services {
		e, err := parseServiceLine(line)
		if err != nil {
			err = fmt.Errorf("%q is not a service; write it as in http://HOST:80/path|tcp|Description", line)
		}
		keep(fmt.Sprintf("services[%d]", i), e, err)
	}
}

// configured returns the node's own name and the entries of the settings, with
// the addresses of each name in one entry.
func (s *settings) configured(self netip.Addr) map[string]Entry {
	entries := map[string]Entry{}
	if s.Name != "" {
		entries[s.Name] = Entry{Name: s.Name}
	}
	addresses := func(e Entry) []netip.Addr {
		if len(e.Addresses) == 0 {
			return []netip.Addr{self}
		}
		return e.Addresses
	}
	for _, e := range s.entries {
		if earlier, ok := entries[e.key()]; ok && e.Service == "" {
			if slices.Contains(addresses(earlier), addresses(e)[0]) || len(earlier.Addresses) == maxAddresses {
				continue
			}
			e.Addresses = slices.Concat(addresses(earlier), addresses(e))
		}
		entries[e.key()] = e
	}
	return entries
}

func (s *settings) configures(key string) bool {
	return slices.ContainsFunc(s.entries, func(e Entry) bool { return e.key() == key })
}

// fileZone is the zone as the hosts and services files have it.
func (s *settings) fileZone() string {
	if s.ShortNames {
		return ""
	}
	return s.Zone
}

func qualified(name, zone string) string {
	if zone == "" {
		return name
	}
	return name + "." + zone
}
