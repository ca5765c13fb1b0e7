package dissect

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// shownBytes is how much of a payload or body the text form shows.
const shownBytes = 48

// outline is text whose lines are indented by their depth.
type outline struct{ strings.Builder }

func (o *outline) add(depth int, format string, args ...any) {
	fmt.Fprintf(o, strings.Repeat("  ", depth)+format+"\n", args...)
}

// String lays the packet out on several lines. Text from the wire is quoted.
func (p Packet) String() string {
	var o outline
	o.add(0, "frame %d  %s  %v > %v  length %d  sequence %d",
		p.Frame, p.Time.Format("2006-01-02T15:04:05.000000Z07:00"), p.From, p.To, p.Length, p.Sequence)
	for _, m := range p.Messages {
		o.message(m)
	}
	if p.Error != "" {
		o.add(1, "malformed: %s", p.Error)
	}
	return o.String()
}

func (o *outline) message(m Message) {
	o.add(1, "%s (%d)  originator %v  sequence %d  ttl %d  hops %d  validity %vs  size %d",
		m.Name, m.Type, m.Originator, m.Sequence, m.TTL, m.Hops, m.Validity, m.Size)
	if m.Hello != nil {
		o.add(2, "interval %vs  willingness %d", m.Interval, m.Willingness)
		for _, l := range m.Links {
			o.add(2, "link %s  %s  neighbor %s", edgeText(l.Edge), l.LinkType, l.NeighborType)
		}
	}
	if m.TC != nil {
		o.tc(2, *m.TC)
	}
	for _, alias := range m.Aliases {
		o.add(2, "alias %v", alias)
	}
	for _, n := range m.Networks {
		o.add(2, "network %v  (%v mask %v)", n.Prefix, n.Address, n.Mask)
	}
	if m.Nameservice != nil {
		for _, e := range m.Entries {
			o.add(2, "%s %q  address %v", entryName(e.Type), e.Text, e.Address)
		}
	}
	if m.Block != nil {
		o.block(m.Block)
	}
	if m.Trailer != nil {
		o.trailer(m.Trailer)
	}
	if len(m.Body) > 0 {
		o.add(2, "body %s", excerpt(m.Body))
	}
	if m.Error != "" {
		o.add(2, "malformed: %s", m.Error)
	}
}

func (o *outline) tc(depth int, tc TC) {
	o.add(depth, "ansn %d  whole %t", tc.ANSN, tc.Whole)
	for _, e := range tc.Edges {
		o.add(depth, "edge %s", edgeText(e))
	}
}

func (o *outline) block(k *Block) {
	o.add(2, "block  topology digest %08x  record digest %08x", k.TopologyDigest, k.RecordDigest)
	if k.Router != "" {
		o.add(3, "router %q", k.Router)
	}
	for _, relay := range k.Relays {
		o.add(3, "relay %v", relay)
	}
	for _, probe := range k.Probes {
		o.add(3, "probe %v", probe)
	}
	if k.Summary != nil {
		o.add(3, "summary for %v  %08x", k.Summary.To, k.Summary.Slices)
	}
	for _, a := range k.Adverts {
		o.add(3, "advert of %v  sequence %d  validity %vs  remaining %vs", a.Originator, a.Sequence, a.Validity, a.Remaining)
		o.tc(4, a.TC)
		for _, c := range a.Claims {
			o.add(4, "claim %v  alias %t  age %vs  remaining %vs", c.Prefix, c.Alias, c.Age, c.Remaining)
		}
	}
	for _, b := range k.Buckets {
		o.add(3, "bucket  service %d  kind %d  origin %v  sequence %d  %s  hop limit %d  hops %d  code %d",
			b.Service, b.Kind, b.Origin, b.Sequence, b.Priority, b.HopLimit, b.Hops, b.Code)
		if b.Fragments > 0 {
			o.add(4, "fragment %d of %d  %s", b.Fragment+1, b.Fragments, excerpt(b.Payload))
		} else {
			o.add(4, "payload %s", excerpt(b.Payload))
		}
	}
}

func edgeText(e Edge) string {
	if e.Quality == nil {
		return e.Address.String()
	}
	return fmt.Sprintf("%v  lq %d  nlq %d  %s", e.Address, e.LQ, e.NLQ, e.Layout)
}

func entryName(t uint16) string {
	if names := [...]string{"host", "dns server", "service", "position", "mac"}; int(t) < len(names) {
		return names[t]
	}
	return fmt.Sprint("entry of type ", t)
}

// excerpt shows the start of data, as text if it looks like text.
func excerpt(data []byte) string {
	format := "%d bytes: %x"
	if utf8.Valid(data) && !strings.ContainsRune(string(data), 0) {
		format = "%d bytes: %q"
	}
	if len(data) > shownBytes {
		format += "..."
	}
	return fmt.Sprintf(format, len(data), data[:min(len(data), shownBytes)])
}
