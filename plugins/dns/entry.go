package dns

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	maxLabel     = 63
	maxName      = 127 // as in olsrd's nameservice; leaves room for the zone
	maxAddresses = 16
	maxTXT       = 1300 // RFC 6763, section 6.2
	// addressLabel is the part of the zone whose names spell an address.
	addressLabel = "addr"
)

// Entry is a host's name or, if Service is set, an instance of a service.
type Entry struct {
	// Name is relative to the zone. That of a service is free text.
	Name string `json:"name"`
	// Addresses are a host's. None means the main address of the announcing node.
	Addresses []netip.Addr `json:"addresses,omitempty"`

	// Service is a DNS-SD type, such as "_sip._udp".
	Service string `json:"service,omitempty"`
	// Host is a name in the zone, or an address. Empty means the announcing node.
	Host string   `json:"host,omitempty"`
	Port uint16   `json:"port,omitempty"`
	TXT  []string `json:"txt,omitempty"`
}

// key is the same for entries that compete for one name in the DNS.
func (e Entry) key() string {
	if e.Service == "" {
		return e.Name
	}
	return strings.ToLower(e.Name) + "." + e.Service
}

// normalized returns the entry with its DNS names in lower case, and relative to the zone.
func (e Entry) normalized(zone string) Entry {
	if e.Service == "" {
		e.Name = relative(e.Name, zone)
	}
	e.Service, e.Host = relative(e.Service, zone), relative(e.Host, zone)
	return e
}

func relative(name, zone string) string {
	return strings.TrimSuffix(strings.TrimSuffix(lowerASCII(name), "."), "."+zone)
}

// lowerASCII differs from strings.ToLower in that it turns no other letter into an ASCII one.
func lowerASCII(text string) string {
	return strings.Map(func(r rune) rune {
		if r >= 'A' && r <= 'Z' {
			return r - 'A' + 'a'
		}
		return r
	}, text)
}

// check says what is wrong with a normalized entry. All that reaches a DNS answer
// or a file has passed it.
func (e Entry) check() error {
	if e.Service != "" {
		return e.checkService()
	}
	if e.Host != "" || e.Port != 0 || len(e.TXT) > 0 {
		return fmt.Errorf("%q has a host, port or text but no service type, such as _sip._udp", e.Name)
	}
	if len(e.Addresses) > maxAddresses {
		return fmt.Errorf("%q has %d addresses; use at most %d", e.Name, len(e.Addresses), maxAddresses)
	}
	for _, addr := range e.Addresses {
		if err := checkAddress(addr); err != nil {
			return err
		}
	}
	return checkHostName(e.Name)
}

func (e Entry) checkService() error {
	name, protocol, _ := strings.Cut(e.Service, ".")
	switch {
	case !strings.HasPrefix(name, "_") || checkLabel(name[1:]) != nil || len(name) > 16 || name == "_dns-sd",
		protocol != "_tcp" && protocol != "_udp":
		return fmt.Errorf("%q is not a service type; use _NAME._tcp or _NAME._udp, with a NAME of up to 15 letters, digits and hyphens", e.Service)
	case e.Name == "" || len(e.Name) > maxLabel || strings.TrimSpace(e.Name) != e.Name:
		return fmt.Errorf("the name %q must have 1 to %d bytes, and no space at either end", e.Name, maxLabel)
	case e.Port == 0:
		return fmt.Errorf("the service %q needs a port from 1 to 65535", e.Name)
	case len(e.Addresses) > 0:
		return fmt.Errorf("the service %q takes a host, not addresses", e.Name)
	}
	if err := checkText(e.Name); err != nil {
		return err
	}
	if err := checkTXT(e.TXT); err != nil || e.Host == "" {
		return err
	}
	if addr, err := netip.ParseAddr(e.Host); err == nil {
		return checkAddress(addr)
	}
	return checkHostName(e.Host)
}

func checkTXT(items []string) error {
	size := 0
	for _, item := range items {
		if item == "" || item[0] == '=' || len(item) > 255 {
			return fmt.Errorf("the text %q must be KEY or KEY=VALUE, of at most 255 bytes", item)
		}
		if err := checkText(item); err != nil {
			return err
		}
		size += 1 + len(item)
	}
	if size > maxTXT {
		return fmt.Errorf("the texts take %d bytes; use at most %d", size, maxTXT)
	}
	return nil
}

// checkText refuses what could be taken for markup, or break out of a line or a quotation.
func checkText(text string) error {
	for _, r := range text {
		if r == utf8.RuneError || !unicode.IsPrint(r) || strings.ContainsRune("<>\"'`;|\\", r) {
			return fmt.Errorf("%q has the character %q; control characters and < > \" ' ` ; | \\ are not allowed", text, r)
		}
	}
	return nil
}

func checkAddress(addr netip.Addr) error {
	if !addr.IsGlobalUnicast() && !addr.IsLinkLocalUnicast() || addr.Zone() != "" || addr.Is4In6() {
		return fmt.Errorf("%q is not an address at which other nodes could reach a host", addr)
	}
	return nil
}

func checkHostName(name string) error {
	if err := checkLabels(name, maxName); err != nil {
		return err
	}
	if _, err := netip.ParseAddr(name); err == nil {
		return fmt.Errorf("%q is an address, not a name", name)
	}
	// Whoever has "wpad" in a search domain becomes the web proxy of its clients.
	labels := strings.Split(name, ".")
	if slices.Contains(labels, "localhost") || name == "wpad" || strings.HasSuffix(name, "."+addressLabel) {
		return fmt.Errorf("the name %q is reserved; choose another", name)
	}
	return nil
}

func checkLabels(name string, limit int) error {
	if len(name) > limit {
		return fmt.Errorf("the name %q has %d bytes; use at most %d", name, len(name), limit)
	}
	for label := range strings.SplitSeq(name, ".") {
		if err := checkLabel(label); err != nil {
			return fmt.Errorf("%q is not a valid name: %w", name, err)
		}
	}
	return nil
}

func checkLabel(label string) error {
	for _, r := range label {
		if (r < 'a' || r > 'z') && (r < '0' || r > '9') && r != '-' && r != '_' {
			return fmt.Errorf("it has the character %q; use ASCII letters, digits, hyphens, underscores and dots", r)
		}
	}
	if label == "" || len(label) > maxLabel {
		return fmt.Errorf("each part between dots must have 1 to %d characters", maxLabel)
	}
	if label[0] == '-' || label[0] == '_' || label[len(label)-1] == '-' {
		return fmt.Errorf("the part %q must start with a letter or digit, and not end with a hyphen", label)
	}
	return nil
}
