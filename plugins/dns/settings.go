package dns

import (
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"strings"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const maxZone = 100

// When to speak olsrd's nameservice protocol.
const (
	nameserviceAuto   = "auto"
	nameserviceAlways = "always"
	nameserviceOff    = "off"
)

type settings struct {
	Name          string `toml:"name"`
	Zone          string `toml:"zone"`
	Listen        string `toml:"listen"`
	Upstream      string `toml:"upstream"`
	HostsFile     string `toml:"hosts_file"`
	ServicesFile  string `toml:"services_file"`
	SighupPIDFile string `toml:"sighup_pid_file"`
	Nameservice   string `toml:"nameservice"`
	VerifiedNames bool   `toml:"verified_names"`
	ShortNames    bool   `toml:"short_names"`

	Hosts    []configuredHost `toml:"hosts"`
	Services []string         `toml:"services"`
	entries  []Entry

	// These are zero when turned off.
	listen, upstream netip.AddrPort
}

func parseSettings(text sdk.Settings) (settings, error) {
	s := settings{Zone: "mesh", Listen: "127.0.0.1:53", Nameservice: nameserviceAuto}
	if err := text.Decode(&s); err != nil {
		return s, err
	}
	var errs []error
	note := func(key string, err error) {
		if err != nil {
			errs = append(errs, &sdk.SettingError{Key: key, Problem: err.Error()})
		}
	}
	s.Zone = strings.Trim(lowerASCII(s.Zone), ".")
	note("zone", checkLabels(s.Zone, maxZone))
	if s.Name != "" {
		s.Name = relative(s.Name, s.Zone)
		note("name", checkHostName(s.Name))
	}
	s.readEntries(note)
	if s.Listen != "off" {
		note("listen", parseEndpoint(s.Listen, &s.listen))
	}
	if s.Upstream != "" {
		note("upstream", parseEndpoint(s.Upstream, &s.upstream))
	}
	if s.upstream.IsValid() && s.upstream == s.listen {
		note("upstream", errors.New("it is the plugin's own address; name another server"))
	}
	note("hosts_file", checkPath(s.HostsFile))
	note("services_file", checkPath(s.ServicesFile))
	note("sighup_pid_file", checkPath(s.SighupPIDFile))
	if s.HostsFile != "" && s.HostsFile == s.ServicesFile {
		note("services_file", errors.New("it is the hosts file too; name another"))
	}
	if s.Nameservice != nameserviceAuto && s.Nameservice != nameserviceAlways && s.Nameservice != nameserviceOff {
		note("nameservice", fmt.Errorf("%q is not allowed; use %q, %q or %q", s.Nameservice, nameserviceAuto, nameserviceAlways, nameserviceOff))
	}
	return s, errors.Join(errs...)
}

func parseEndpoint(text string, endpoint *netip.AddrPort) (err error) {
	if addr, err := netip.ParseAddr(text); err == nil {
		*endpoint = netip.AddrPortFrom(addr, 53)
		return nil
	}
	if strings.HasPrefix(text, ":") {
		text = "[::]" + text
	}
	if *endpoint, err = netip.ParseAddrPort(text); err != nil {
		return fmt.Errorf(`%q is not an IP address with an optional port, such as "127.0.0.1:53" or "[::1]:53"`, text)
	}
	return nil
}

func checkPath(path string) error {
	if path != "" && !filepath.IsAbs(path) {
		return fmt.Errorf("%q is not an absolute path", path)
	}
	return nil
}
