package dns

import (
	"context"
	"net"
	"net/netip"
	"time"

	"github.com/miekg/dns"
)

const (
	// maxUDPSize avoids IP fragments on any link.
	maxUDPSize = 1232
	// maxExplained is the most answers for which additional records are looked up.
	maxExplained = 16

	upstreamTimeout = 3 * time.Second
	maxForwarded    = 128
)

// responder answers DNS queries.
type responder struct {
	ctx      context.Context // ends the forwarding of queries
	index    *index
	upstream netip.AddrPort
	// forwarding holds a token for each query that waits for the upstream.
	forwarding chan struct{}
}

func (r *responder) ServeDNS(w dns.ResponseWriter, query *dns.Msg) {
	network, limit := "tcp", dns.MaxMsgSize
	if _, udp := w.LocalAddr().(*net.UDPAddr); udp {
		network, limit = "udp", dns.MinMsgSize
		if opt := query.IsEdns0(); opt != nil {
			limit = min(int(opt.UDPSize()), maxUDPSize)
		}
	}
	reply := r.reply(query, network)
	if opt := query.IsEdns0(); opt != nil && reply.IsEdns0() == nil {
		reply.SetEdns0(maxUDPSize, opt.Do())
	}
	fit(reply, limit)
	_ = w.WriteMsg(reply) // the client asks again
}

// fit shortens a reply. Leaving out additional records is no truncation (RFC 2181, section 9).
func fit(reply *dns.Msg, limit int) {
	truncated, needed := reply.Truncated, len(reply.Answer)+len(reply.Ns)
	reply.Truncate(limit)
	reply.Truncated = truncated || len(reply.Answer)+len(reply.Ns) < needed
}

func (r *responder) reply(query *dns.Msg, network string) *dns.Msg {
	reply := new(dns.Msg).SetRcode(query, refusal(query))
	reply.RecursionAvailable = r.upstream.IsValid()
	if reply.Rcode != dns.RcodeSuccess {
		return reply
	}
	q := query.Question[0]
	answers, exists := r.index.lookup(q.Name, q.Qtype)
	zone := r.index.zone
	if !r.index.inZone(q.Name) {
		if !exists {
			return r.forward(query, network, reply)
		}
		zone = q.Name // the reverse name of one address
	}
	reply.Authoritative, reply.Answer, reply.Extra = true, answers, r.additional(answers)
	if len(answers) == 0 {
		reply.Ns = []dns.RR{soa(zone)}
	}
	if !exists {
		reply.Rcode = dns.RcodeNameError
	}
	return reply
}

// refusal returns the code for a query that is not served, or else success.
func refusal(query *dns.Msg) int {
	switch opt := query.IsEdns0(); {
	case query.Opcode != dns.OpcodeQuery:
		return dns.RcodeNotImplemented
	case len(query.Question) != 1:
		return dns.RcodeFormatError
	case opt != nil && opt.Version() != 0:
		return dns.RcodeBadVers
	}
	if q := query.Question[0]; q.Qclass != dns.ClassINET && q.Qclass != dns.ClassANY || q.Qtype == dns.TypeAXFR || q.Qtype == dns.TypeIXFR {
		return dns.RcodeRefused
	}
	return dns.RcodeSuccess
}

// additional returns what a browsing client would ask for next (RFC 6763, section 12).
func (r *responder) additional(answers []dns.RR) (extra []dns.RR) {
	if len(answers) > maxExplained {
		return nil
	}
	add := func(name string, kind uint16) []dns.RR {
		found, _ := r.index.lookup(name, kind)
		found = found[:min(len(found), maxAddresses)]
		extra = append(extra, found...)
		return found
	}
	services := answers
	for _, rr := range answers {
		if ptr, ok := rr.(*dns.PTR); ok && len(add(ptr.Ptr, dns.TypeTXT)) > 0 {
			services = append(services[:len(services):len(services)], add(ptr.Ptr, dns.TypeSRV)...)
		}
	}
	for _, rr := range services {
		if srv, ok := rr.(*dns.SRV); ok {
			add(srv.Target, dns.TypeA)
			add(srv.Target, dns.TypeAAAA)
		}
	}
	if len(extra) < 2 {
		return extra
	}
	return dns.Dedup(extra, nil)
}

// forward returns the upstream's reply, or else fallback with the reason why there is none.
func (r *responder) forward(query *dns.Msg, network string, fallback *dns.Msg) *dns.Msg {
	if !r.upstream.IsValid() {
		fallback.Rcode = dns.RcodeRefused
		return fallback
	}
	fallback.Rcode = dns.RcodeServerFailure
	select {
	case r.forwarding <- struct{}{}:
		defer func() { <-r.forwarding }()
	default:
		return fallback
	}
	// A client's own ID may be easy to guess.
	onward := query.Copy()
	onward.Id = dns.Id()
	client := dns.Client{Net: network, Timeout: upstreamTimeout}
	conn, err := client.DialContext(r.ctx, r.upstream.String())
	if err != nil {
		return fallback
	}
	defer func() { _ = conn.Close() }()
	// The library heeds a context's deadline, but not its end.
	defer context.AfterFunc(r.ctx, func() { _ = conn.Close() })()
	reply, _, err := client.ExchangeWithConn(onward, conn)
	if err != nil {
		return fallback
	}
	reply.Id = query.Id
	return reply
}
