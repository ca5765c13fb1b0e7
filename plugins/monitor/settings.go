package monitor

import (
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// WebPort is where the map, the metrics and the events are served by default.
const WebPort = 8698

const mostClients = 4096

type settings struct {
	Web     door `toml:"web"`
	Txtinfo struct {
		infoSettings
		VTime bool `toml:"vtime"`
	} `toml:"txtinfo"`
	Jsoninfo struct {
		infoSettings
		Pretty   bool   `toml:"pretty"`
		UUIDFile string `toml:"uuid_file"`
	} `toml:"jsoninfo"`
	Netjson struct {
		infoSettings
		Pretty bool `toml:"pretty"`
	} `toml:"netjson"`
}

// door says where a server listens, and whom it lets in.
type door struct {
	Listen     string   `toml:"listen"`
	Accept     []string `toml:"accept"`
	IPv6Only   bool     `toml:"ipv6_only"`
	MaxClients int      `toml:"max_clients"`

	name string
	// address has the default port until it is parsed, and is then zero for "off".
	address  netip.AddrPort
	accepted []netip.Prefix
}

type infoSettings struct {
	door
	HTTPHeaders    bool         `toml:"http_headers"`
	CacheTimeout   sdk.Duration `toml:"cache_timeout"`
	RequestTimeout sdk.Duration `toml:"request_timeout"`
}

func defaultDoor(name string, port uint16) door {
	address := netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), port)
	return door{Listen: address.String(), MaxClients: 128, name: name, address: address}
}

func defaultInfo(name string, port uint16, headers bool) infoSettings {
	return infoSettings{
		door: defaultDoor(name, port), HTTPHeaders: headers,
		CacheTimeout: sdk.Duration{Duration: time.Second}, RequestTimeout: sdk.Duration{Duration: 200 * time.Millisecond},
	}
}

func parseSettings(text sdk.Settings) (settings, error) {
	s := settings{Web: defaultDoor("web", WebPort)}
	s.Txtinfo.infoSettings = defaultInfo("txtinfo", 2006, false)
	s.Jsoninfo.infoSettings = defaultInfo("jsoninfo", 9090, true)
	s.Netjson.infoSettings = defaultInfo("netjson", 2005, true)
	if err := text.Decode(&s); err != nil {
		return s, err
	}
	errs := slices.Concat(s.Txtinfo.parse(), s.Jsoninfo.parse(), s.Netjson.parse(), s.Web.parse())
	if file := s.Jsoninfo.UUIDFile; file != "" && !filepath.IsAbs(file) {
		errs = append(errs, s.Jsoninfo.problem("uuid_file", "%q is not an absolute path", file))
	}
	taken := map[netip.AddrPort]string{}
	for _, d := range []*door{&s.Txtinfo.door, &s.Jsoninfo.door, &s.Netjson.door, &s.Web} {
		if other, clash := taken[d.address]; clash && d.address.IsValid() {
			errs = append(errs, d.problem("listen", "%s listens on %v too; choose another port", other, d.address))
		}
		taken[d.address] = d.name
	}
	return s, errors.Join(errs...)
}

func (d *door) problem(key, format string, args ...any) error {
	return &sdk.SettingError{Key: d.name + "." + key, Problem: fmt.Sprintf(format, args...)}
}

func (d *door) parse() (errs []error) {
	example := d.address
	if d.address = parseListen(d.Listen, example.Port()); !d.address.IsValid() && d.Listen != "off" {
		errs = append(errs, d.problem("listen", `%q is not allowed; use an IP address with an optional port, such as "%v", or "off"`, d.Listen, example))
	}
	for i, text := range d.Accept {
		prefix, err := netip.ParsePrefix(text)
		if addr, notAddr := netip.ParseAddr(text); notAddr == nil {
			prefix, err = addr.Unmap().Prefix(addr.Unmap().BitLen())
		}
		if err != nil {
			errs = append(errs, d.problem(fmt.Sprintf("accept[%d]", i), `%q is not an address or a prefix, such as "10.0.0.0/8"`, text))
		}
		d.accepted = append(d.accepted, prefix)
	}
	if d.Accept != nil && len(d.Accept) == 0 {
		errs = append(errs, d.problem("accept", `an empty list admits nobody; leave it out to admit all, or set listen = "off"`))
	}
	if d.MaxClients < 1 || d.MaxClients > mostClients {
		errs = append(errs, d.problem("max_clients", "%d is not allowed; use from 1 to %d", d.MaxClients, mostClients))
	}
	return errs
}

// parseListen returns zero for what is no address to listen on.
func parseListen(text string, defaultPort uint16) netip.AddrPort {
	if addr, err := netip.ParseAddr(text); err == nil {
		return netip.AddrPortFrom(addr, defaultPort)
	}
	if strings.HasPrefix(text, ":") {
		text = "[::]" + text
	}
	if address, err := netip.ParseAddrPort(text); err == nil && address.Port() != 0 {
		return address
	}
	return netip.AddrPort{}
}

func (s *infoSettings) parse() []error {
	errs := s.door.parse()
	within := func(key string, d sdk.Duration, least, most time.Duration) {
		if d.Duration < least || d.Duration > most {
			errs = append(errs, s.problem(key, "%v is not allowed; use from %v to %v", d, least, most))
		}
	}
	within("cache_timeout", s.CacheTimeout, 0, time.Hour)
	within("request_timeout", s.RequestTimeout, time.Millisecond, 10*time.Second)
	return errs
}

// admits takes a client's address and port.
func (d *door) admits(client string) bool {
	from, _ := netip.ParseAddrPort(client)
	return d.accepted == nil || slices.ContainsFunc(d.accepted, func(p netip.Prefix) bool { return p.Contains(from.Addr().Unmap().WithZone("")) })
}
