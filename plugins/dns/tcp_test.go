package dns

import (
	"context"
	"net/netip"
	"testing"
	"time"

	"github.com/miekg/dns"
)

func TestAClientThatNeverReadsIsDropped(t *testing.T) {
	t.Parallel()
	dropped := make(chan struct{})
	server := serveOnLoopback(t, dns.HandlerFunc(func(w dns.ResponseWriter, _ *dns.Msg) {
		defer close(dropped)
		for range 10_000 { // more than any socket holds
			if _, err := w.Write(make([]byte, dns.MaxMsgSize)); err != nil {
				return
			}
		}
	}))
	conn, err := dns.Dial("tcp", server["tcp"])
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = conn.Close() }()
	if err := conn.WriteMsg(question("www.mesh.", dns.TypeA)); err != nil {
		t.Fatal(err)
	}
	select {
	case <-dropped:
	case <-time.After(10 * writeTimeout):
		t.Error("the server still waits for the client")
	}
}

func TestASilentUpstreamDoesNotHoldUpTheEnd(t *testing.T) {
	ctx, end := context.WithCancel(t.Context())
	defer end()
	silent := serveOnLoopback(t, dns.HandlerFunc(func(dns.ResponseWriter, *dns.Msg) { end() }))
	r := newMesh(t).join("10.0.0.1", "").plugin.responder(ctx)
	r.upstream = netip.MustParseAddrPort(silent["udp"])
	start := time.Now()
	if reply := r.reply(question("www.test.", dns.TypeA), "udp"); reply.Rcode != dns.RcodeServerFailure || time.Since(start) >= upstreamTimeout {
		t.Errorf("after %v: %v", time.Since(start), reply)
	}
}
