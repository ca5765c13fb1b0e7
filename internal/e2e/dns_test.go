package e2e

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const noSuchName = "NXDOMAIN"

func dnsConfig(name string) string { return fmt.Sprintf("[plugins.dns]\nname = %q\n", name) }

// resolve asks a node's own server, and returns the first answer's data or else the response code.
func resolve(n *lab.Node, kind uint16, name string) (answer string, err error) {
	err = n.Do(func() error {
		reply, err := dns.Exchange(new(dns.Msg).SetQuestion(name+".", kind), "127.0.0.1:53")
		if err != nil {
			return err
		}
		if answer = dns.RcodeToString[reply.Rcode]; len(reply.Answer) > 0 {
			answer = strings.TrimPrefix(reply.Answer[0].String(), reply.Answer[0].Header().String())
		}
		return nil
	})
	return answer, err
}

// awaitAnswer waits until every node that runs olsrd-go gives the answer.
func (m *mesh) awaitAnswer(kind uint16, name string, want any) {
	m.t.Helper()
	check(m.t, lab.AwaitEach(labtest.Context(m.t), m.daemons, func(d *lab.Daemon) error {
		if d == nil {
			return nil
		}
		if got, err := resolve(d.Node, kind, name); got != fmt.Sprint(want) {
			return errors.Join(fmt.Errorf("%v resolves %s to %q, not %v", d.Node, name, got, want), err)
		}
		return nil
	}))
}

func (m *mesh) restartWith(node int, config string) {
	m.t.Helper()
	check(m.t, m.daemons[node].Stop(labtest.Context(m.t)))
	m.start(node, config)
}

func awaitFileText(t *testing.T, path, text string) {
	t.Helper()
	await(t, func() error {
		if data, _ := os.ReadFile(path); !strings.Contains(string(data), text) {
			return fmt.Errorf("%s lacks %q:\n%s", path, text, data)
		}
		return nil
	})
}

func TestDNSInALineOfEight(t *testing.T) {
	t.Parallel()
	const last = 7
	m := newMesh(t, netjson.Line(last+1))
	timed := func(what string, f func()) {
		start := time.Now()
		f()
		t.Logf("%s: %v", what, time.Since(start).Round(time.Millisecond))
	}
	join := func(from, to int) {
		for i := from; i <= to; i++ {
			m.start(i, dnsConfig(fmt.Sprint("node", i)))
		}
		for i := range to + 1 {
			m.awaitAnswer(dns.TypeA, fmt.Sprintf("node%d.mesh", i), m.Nodes[i].Addr)
		}
	}
	join(0, last-1)
	check(t, lab.AwaitRoutes(labtest.Context(t), m.Nodes[:last]...))
	timed("a newcomer knows all and is known to all", func() { join(last, last) })
	m.awaitRoutes()

	timed("an addition", func() {
		m.run(last, "dns", "add", "wiki")
		m.awaitAnswer(dns.TypeA, "wiki.mesh", m.Nodes[last].Addr)
	})
	timed("a removal", func() {
		m.run(last, "dns", "remove", "wiki")
		m.awaitAnswer(dns.TypeA, "wiki.mesh", noSuchName)
	})
	m.run(last, "dns", "add", "Front desk", "--service", "_sip._udp", "--port", "5060", "--txt", "user=7")
	timed("a rename across a restart", func() {
		m.restartWith(last, dnsConfig("renamed"))
		m.awaitAnswer(dns.TypeA, "renamed.mesh", m.Nodes[last].Addr)
		m.awaitAnswer(dns.TypeA, "node7.mesh", noSuchName)
	})
	m.awaitAnswer(dns.TypeSRV, "_sip._udp.mesh", "0 0 5060 renamed.mesh.")

	t.Run("dig", func(t *testing.T) {
		dig, err := exec.LookPath("dig")
		if err != nil {
			t.Skip("dig is not installed")
		}
		for query, want := range map[string]string{
			"+short RENAMED.mesh":                      m.Nodes[last].Addr.String(),
			"+short +tcp node3.mesh":                   m.Nodes[3].Addr.String(),
			"+short -x " + m.Nodes[3].Addr.String():    "node3.mesh.",
			"+short _sip._udp.mesh PTR":                `Front\032desk._sip._udp.mesh.`,
			`+short Front\032desk._sip._udp.mesh. TXT`: `"user=7"`,
			"node7.mesh":                               "status: NXDOMAIN",
			"other.test":                               "status: REFUSED",
		} {
			out, err := m.Nodes[0].Output(labtest.Context(t), append([]string{dig, "@127.0.0.1"}, strings.Fields(query)...)...)
			if err != nil || !strings.Contains(out, want) {
				t.Errorf("dig %s: %v\n%s", query, err, out)
			}
		}
	})
}

func TestDNSConflictAndRenumbering(t *testing.T) {
	t.Parallel()
	m := formMesh(t, netjson.Line(3), dnsConfig("twin"))
	m.awaitAnswer(dns.TypeA, "twin.mesh", m.Nodes[0].Addr)
	awaitFileText(t, m.daemons[0].LogPath, "this node wins")
	awaitFileText(t, m.daemons[2].LogPath, "the other node wins")
	if out := m.run(1, "dns", "list"); strings.Count(out, "conflict-lost") != 2 {
		t.Errorf("dns list:\n%s", out)
	}
	if _, err := m.try(1, nil, "dns", "add", "a;b"); !strings.Contains(fmt.Sprint(err), "not a valid name") {
		t.Errorf("a bad name: %v", err)
	}

	m.run(2, "dns", "add", "wiki")
	m.awaitAnswer(dns.TypeA, "wiki.mesh", m.Nodes[2].Addr)
	renumbered := netjson.Address(50)
	check(t, m.Nodes[2].Mesh().SetAddress(renumbered))
	m.awaitAnswer(dns.TypeA, "wiki.mesh", renumbered)
}

func TestDNSWithStockNameservice(t *testing.T) {
	t.Parallel()
	labtest.NeedOlsrd(t)
	library := filepath.Join(os.Getenv("OLSRD_DIR"), "lib/nameservice/olsrd_nameservice.so.0.4")
	if _, err := os.Stat(library); err != nil {
		t.Skip("stock olsrd's nameservice is not built:", err)
	}
	for name, c := range map[string]struct {
		graph  *netjson.Graph
		config string
		kind   uint16
	}{"IPv4": {netjson.Line(3), "", dns.TypeA}, "IPv6": {netjson.Line(3).IPv6(), lab.IPv6Config, dns.TypeAAAA}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := newMesh(t, c.graph)
			file := func(name string) string { return filepath.Join(m.Nodes[0].Dir, name) }
			plugin := fmt.Sprintf("LoadPlugin %q {\n", library)
			for key, value := range map[string]string{
				"name": "stock", "suffix": ".mesh", "interval": "2", "filewrite-interval": "1",
				"service":    "http://stock.mesh:80/wiki|tcp|Old wiki",
				"hosts-file": file("hosts"), "services-file": file("services"), "macs-file": file("macs"), "resolv-file": file("resolv"),
			} {
				plugin += fmt.Sprintf("PlParam %q %q\n", key, value)
			}
			m.start(1, c.config+dnsConfig("relay"))
			m.start(2, c.config+dnsConfig("farthest")+fmt.Sprintf("hosts_file = %q\n", file("our-hosts")))
			m.awaitAnswer(c.kind, "farthest.mesh", m.Nodes[2].Addr)
			m.run(2, "dns", "add", "New wiki", "--service", "_http._tcp", "--port", "8080", "--txt", "path=/w")
			m.startStock(0, plugin+"}\n")

			m.awaitAnswer(c.kind, "stock.mesh", m.Nodes[0].Addr)
			m.awaitAnswer(dns.TypeSRV, `old\ wiki._http._tcp.mesh`, "0 0 80 stock.mesh.")
			awaitFileText(t, file("our-hosts"), fmt.Sprintf("%v\tstock.mesh\t# %[1]v\n", m.Nodes[0].Addr))
			awaitFileText(t, file("hosts"), fmt.Sprintf("%v\tfarthest.mesh\t", m.Nodes[2].Addr))
			awaitFileText(t, file("services"), ":8080/w|tcp|New wiki")
			if out := m.run(1, "dns", "list"); strings.Count(out, "nameservice") != 2 {
				t.Errorf("only the stock node's two entries should come by type 130:\n%s", out)
			}
		})
	}
}

func TestRequestAndReply(t *testing.T) {
	t.Parallel()
	const service = 300
	m, ctx := formMesh(t, netjson.Line(3), ""), labtest.Context(t)
	register := func(node int) *topoapi.Client {
		client, err := m.daemons[node].Dial(ctx)
		check(t, err)
		t.Cleanup(func() { _ = client.Close() })
		_, err = client.Register(ctx, &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: service}})
		check(t, err)
		return client
	}
	asker, responder := register(0), register(2)
	go func() {
		_ = sdk.Respond(ctx, responder, service, func(_ context.Context, from string, request []byte) ([]byte, error) {
			return append(request, from...), nil
		})
	}()
	await(t, func() error {
		reply, err := sdk.Request(ctx, asker, service, m.Nodes[2].Addr.String(), []byte("I am "), 2*time.Second)
		if err == nil && string(reply) != "I am "+m.Nodes[0].Addr.String() {
			t.Errorf("the reply is %q", reply)
		}
		return err
	})
}
