package dns

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/miekg/dns"
)

// Lifetimes in caches, in seconds. They are short because asking again costs the mesh nothing.
const (
	positiveTTL = 5
	negativeTTL = 1
)

// record is a DNS resource record, in a form that is small and can be compared.
type record struct {
	name string
	rdata
}

type rdata struct {
	kind, port uint16
	addr       netip.Addr
	// text is the target's name, or the strings of a TXT joined by newlines.
	text string
}

func (d rdata) rr(name string) dns.RR {
	header := dns.RR_Header{Name: name, Rrtype: d.kind, Class: dns.ClassINET, Ttl: positiveTTL}
	switch d.kind {
	case dns.TypeA:
		return &dns.A{Hdr: header, A: d.addr.AsSlice()}
	case dns.TypeAAAA:
		return &dns.AAAA{Hdr: header, AAAA: d.addr.AsSlice()}
	case dns.TypePTR:
		return &dns.PTR{Hdr: header, Ptr: d.text}
	case dns.TypeSRV:
		return &dns.SRV{Hdr: header, Port: d.port, Target: d.text}
	case dns.TypeTXT:
		return &dns.TXT{Hdr: header, Txt: strings.Split(d.text, "\n")}
	case dns.TypeNS:
		return &dns.NS{Hdr: header, Ns: d.text}
	default:
		return soa(name)
	}
}

// soa follows RFC 6303, for a zone that every server has for itself.
func soa(zone string) dns.RR {
	return &dns.SOA{
		Hdr: dns.RR_Header{Name: zone, Rrtype: dns.TypeSOA, Class: dns.ClassINET, Ttl: negativeTTL},
		Ns:  zone, Mbox: "nobody.invalid.", Serial: 1, Refresh: 3600, Retry: 1200, Expire: 604800, Minttl: negativeTTL,
	}
}

// fixedRecords are the zone's apex, and the pointers that offer it for browsing (RFC 6763, section 11).
func fixedRecords(zone string) []record {
	return []record{
		{zone, rdata{kind: dns.TypeSOA}},
		{zone, rdata{kind: dns.TypeNS, text: zone}},
		pointer("b._dns-sd._udp."+zone, zone),
		pointer("db._dns-sd._udp."+zone, zone),
		pointer("lb._dns-sd._udp."+zone, zone),
	}
}

func pointer(name, target string) record { return record{name, rdata{kind: dns.TypePTR, text: target}} }

func addressRecord(name string, addr netip.Addr) record {
	if addr.Is4() {
		return record{name, rdata{kind: dns.TypeA, addr: addr}}
	}
	return record{name, rdata{kind: dns.TypeAAAA, addr: addr}}
}

// records returns what a winner adds to the DNS. A nil claim adds nothing.
func (c *claim) records(zone string) (records []record) {
	if c == nil {
		return nil
	}
	if c.Service != "" {
		return c.serviceRecords(zone)
	}
	name := c.Name + "." + zone
	for _, addr := range c.addresses() {
		records = append(records, addressRecord(name, addr))
		// A further name of a node is an alias, which its address does not lead back to.
		if reverse, err := dns.ReverseAddr(addr.String()); err == nil && (c.Primary || len(c.Addresses) > 0) {
			records = append(records, pointer(reverse, name))
		}
	}
	return records
}

func (c *claim) serviceRecords(zone string) (records []record) {
	target := c.Host + "." + zone
	// An SRV record can only point to a name.
	if addr, ok := c.hostAddress(); ok {
		target = strings.NewReplacer(".", "-", ":", "-").Replace(addr.StringExpanded()) + "." + addressLabel + "." + zone
		records = append(records, addressRecord(target, addr))
	}
	service := c.Service + "." + zone
	instance := escapeLabel(c.Name) + service
	srv := rdata{kind: dns.TypeSRV, port: c.Port, text: target}
	return append(records,
		pointer("_services._dns-sd._udp."+zone, service),
		pointer(service, instance),
		record{service, srv}, // for clients that do not browse, such as SIP phones (RFC 3263)
		record{lowerASCII(instance), srv},
		record{lowerASCII(instance), rdata{kind: dns.TypeTXT, text: strings.Join(c.TXT, "\n")}},
	)
}

// escapeLabel spells a checked label as the DNS library does in a query, with a final dot.
func escapeLabel(label string) string {
	name, _, err := dns.UnpackDomainName(fmt.Appendf(nil, "%c%s\x00", len(label), label), 0)
	if err != nil {
		return "invalid."
	}
	return name
}
