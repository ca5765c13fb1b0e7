package dns

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"
	"go.uber.org/zap"
)

// serveOnLoopback returns the address of each network.
func serveOnLoopback(t testing.TB, handler dns.Handler) map[string]string {
	servers, err := listen(t.Context(), netip.MustParseAddrPort("127.0.0.1:0"), handler)
	if err != nil {
		t.Fatal(err)
	}
	var serving sync.WaitGroup
	t.Cleanup(serving.Wait)
	for _, server := range servers {
		serving.Go(func() {
			if err := serve(t.Context(), server); err != nil {
				t.Error(err)
			}
		})
	}
	return map[string]string{"udp": servers[0].PacketConn.LocalAddr().String(), "tcp": servers[1].Listener.Addr().String()}
}

func exchange(t testing.TB, server map[string]string, network string, query *dns.Msg) *dns.Msg {
	t.Helper()
	reply, _, err := (&dns.Client{Net: network, Timeout: 30 * time.Second}).Exchange(query, server[network])
	if err != nil {
		t.Fatal(err)
	}
	return reply
}

func question(name string, kind uint16) *dns.Msg { return new(dns.Msg).SetQuestion(name, kind) }

func TestOnTheWire(t *testing.T) {
	n := newMesh(t).join("10.0.0.1", named("alpha"))
	n.add(phone)
	for i := range 30 {
		n.add(Entry{Name: fmt.Sprint("Printer ", i), Service: "_ipp._tcp", Port: 631})
	}
	server := serveOnLoopback(t, n.plugin.responder(t.Context()))

	printers := question("_ipp._tcp.mesh.", dns.TypePTR)
	if r := exchange(t, server, "udp", printers); !r.Truncated || r.IsEdns0() != nil {
		t.Errorf("plain UDP: %v", r)
	}
	if r := exchange(t, server, "tcp", printers); r.Truncated || len(r.Answer) != 30 {
		t.Errorf("TCP: %v", r)
	}
	if r := exchange(t, server, "udp", printers.SetEdns0(4096, false)); r.Truncated || len(r.Answer) != 30 || r.IsEdns0() == nil {
		t.Errorf("EDNS0: %v", r)
	}
	printers.IsEdns0().SetVersion(1)
	if r := exchange(t, server, "udp", printers); r.Rcode != dns.RcodeBadVers {
		t.Errorf("EDNS1: %v", r)
	}

	browsed := exchange(t, server, "udp", question("_sip._udp.mesh.", dns.TypePTR))
	if len(browsed.Extra) != 3 {
		t.Errorf("browsing brings no TXT, SRV and A: %v", browsed)
	}
	instance := strings.ToUpper(browsed.Answer[0].(*dns.PTR).Ptr)
	if r := exchange(t, server, "udp", question(instance, dns.TypeSRV)); len(r.Answer) != 1 || r.Answer[0].Header().Name != instance {
		t.Errorf("instance: %v", r)
	}
	r := exchange(t, server, "udp", question("nobody.mesh.", dns.TypeA))
	if r.Rcode != dns.RcodeNameError || !r.Authoritative || r.Ns[0].(*dns.SOA).Minttl != negativeTTL {
		t.Errorf("unknown name: %v", r)
	}
}

func TestOtherZonesGoUpstream(t *testing.T) {
	m := newMesh(t)
	upstream := serveOnLoopback(t, m.join("10.0.0.1", named("www")+`zone = "test"`).plugin.responder(t.Context()))
	for network, address := range upstream {
		r := m.join("", "").plugin.responder(t.Context())
		r.upstream = netip.MustParseAddrPort(address)
		server := serveOnLoopback(t, r)
		if got := summary(exchange(t, server, network, question("www.test.", dns.TypeA))); got != "10.0.0.1" {
			t.Errorf("over %s: %s", network, got)
		}
		for range maxForwarded {
			r.forwarding <- struct{}{}
		}
		if got := summary(exchange(t, server, network, question("www.test.", dns.TypeA))); got != "SERVFAIL" {
			t.Errorf("when busy: %s", got)
		}
	}
}

func TestFilesAreBatchedAndEndUpToDate(t *testing.T) {
	dir := t.TempDir()
	hosts, services := filepath.Join(dir, "hosts"), filepath.Join(dir, "services")
	synctest.Test(t, func(t *testing.T) {
		m := newMesh(t)
		a, b := m.join("10.0.0.1", named("alpha")), m.join("10.0.0.2", named("beta"))
		b.add(Entry{Name: "Wiki", Service: "_http._tcp", Port: 80, TXT: []string{"path=/w"}})
		for i := range 2000 {
			name := fmt.Sprint("far", i)
			m.put(fmt.Sprintf("10.1.%d.%d", i/200, 1+i%200), name, fmt.Sprintf(`{"v":1,"name":%q}`, name))
		}
		m.settle()
		w := &fileWriter{settings: settings{Zone: "mesh", HostsFile: hosts, ServicesFile: services}, index: a.plugin.index, log: zap.NewNop()}
		ctx, stop := context.WithCancel(t.Context())
		go w.run(ctx)
		read := func(path string) string {
			synctest.Wait()
			text, err := os.ReadFile(path)
			m.must(err)
			return string(text)
		}
		firstServices, versions := read(services), map[string]bool{}
		for i := range 50 {
			b.add(Entry{Name: fmt.Sprint("host", i)})
			m.settle()
			time.Sleep(100 * time.Millisecond)
			versions[read(hosts)] = true
		}
		if len(versions) < 5 || len(versions) > 6 {
			t.Errorf("%d writes in 5 s", len(versions))
		}
		b.add(Entry{Name: "last"})
		m.settle()
		stop()
		for _, line := range []string{"\n10.0.0.1\talpha.mesh\t# myself\n", "\n10.0.0.2\tlast.mesh\t# 10.0.0.2\n"} {
			if !strings.Contains(read(hosts), line) {
				t.Errorf("no %q in:\n%s", line, read(hosts))
			}
		}
		if got := read(services); got != firstServices || !strings.Contains(got, "\nhttp://beta.mesh:80/w|tcp|Wiki\t\t#10.0.0.2\n") {
			t.Errorf("the services file is wrong, or was written again:\n%s", got)
		}
	})
}

func BenchmarkLookupAmong10000Names(b *testing.B) {
	const names = 10_000
	m := newMesh(b)
	n := m.join("10.0.0.1", "")
	for i := range names {
		name := fmt.Sprint("host", i)
		m.put(fmt.Sprintf("10.1.%d.%d", i/200, 1+i%200), name, fmt.Sprintf(`{"v":1,"name":%q,"primary":true}`, name))
	}
	m.settle()
	conn, err := dns.Dial("udp", serveOnLoopback(b, n.plugin.responder(b.Context()))["udp"])
	m.must(err)
	defer func() { _ = conn.Close() }()

	var client dns.Client
	var times []time.Duration
	for b.Loop() {
		query, start := question(fmt.Sprintf("host%d.mesh.", rand.IntN(names)), dns.TypeA), time.Now()
		reply, _, err := client.ExchangeWithConn(query, conn)
		times = append(times, time.Since(start))
		if err != nil || len(reply.Answer) != 1 {
			b.Fatal(reply, err)
		}
	}
	slices.Sort(times)
	b.ReportMetric(float64(times[len(times)*99/100])/float64(time.Microsecond), "p99-µs")
}
