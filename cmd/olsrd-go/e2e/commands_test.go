package e2e

import (
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

// TestCommands works in a line of three nodes: a, b and c.
func TestCommands(t *testing.T) {
	mesh := labtest.New(t, netjson.Line(3))
	daemons, err := mesh.StartDaemons(labtest.Binary(t), "hello_interval = 0.25\ntc_interval = 0.5\n")
	labtest.Check(t, err)
	labtest.Check(t, lab.AwaitRoutes(labtest.Context(t), mesh.Nodes...))
	labtest.Check(t, lab.AwaitRelays(labtest.Context(t), daemons...))

	for _, step := range []struct {
		name string
		run  func(t *testing.T, a, b, c shell)
	}{
		{"show", testShow}, {"updates", testUpdates}, {"records", testRecords}, {"unicast", testUnicast},
		{"decode", testDecode}, {"prefix and willingness", testAnnouncements}, {"link", testLink}, {"shutdown", testShutdown},
	} {
		t.Run(step.name, func(t *testing.T) {
			step.run(t, shell{t, daemons[0]}, shell{t, daemons[1]}, shell{t, daemons[2]})
		})
	}
}

func (s shell) addr() string { return s.Node.Addr.String() }

func testShow(t *testing.T, a, b, c shell) {
	a.shows("show status", `^Address: `+a.addr()+`$(?s:.*)^Routes: 2 wanted, 2 installed$(?s:.*)^mesh0 yes`)
	a.shows("show links", `^mesh0 `+a.addr()+` `+b.addr()+` `+b.addr()+` symmetric \d\.\d{3} `)
	a.shows("show neighbors", `^`+b.addr()+` yes yes no 3 yes 1$`)
	a.shows("show topology", `^`+c.addr()+` `+b.addr()+` `)
	a.shows("show routes", `^`+c.addr()+`/32 `+b.addr()+` mesh0 2 .* yes$`)
	a.shows("plugin list", `^router running `)

	type status struct {
		Address, Dialect string
		Uptime           float64 `json:"uptime_seconds"`
		Traffic          []struct{ Sent uint64 }
	}
	if s := parse[status](t, a.run("show status --json")); s.Address != a.addr() || s.Dialect != "lq" || s.Uptime <= 0 || len(s.Traffic) == 0 {
		t.Errorf("got %+v", s)
	}
	for table, rows := range map[string]int{"links": 1, "neighbors": 1, "topology": 4, "topology --nodes": 3, "routes": 2, "records": 0} {
		if got := parse[[]struct{}](t, a.run("show %s --json", table)); got == nil || len(got) != rows {
			t.Errorf("%s: got %v, want %d rows", table, got, rows)
		}
	}
}

func noise(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return string(data)
}

func testUpdates(t *testing.T, a, b, c shell) {
	payload, file := noise(20<<10), filepath.Join(t.TempDir(), "payload")
	labtest.Check(t, os.WriteFile(file, []byte(payload), 0o600))
	raw := c.subscribe(300, "--count 1 --raw")
	a.run("publish 300 %s --priority platinum", file)
	if got := raw.succeeds(); got != payload {
		t.Errorf("the %d bytes that arrived differ from the %d sent", len(got), len(payload))
	}

	near, far := b.subscribe(301, ""), c.subscribe(301, "--count 1 --json")
	a.start("near\x1b[2J\n", "publish 301 --ttl 1 --code 7").succeeds()
	near.prints(`^` + a.addr() + ` update code 7: near\\x1b\[2J$`)
	a.start("all", "publish 301").succeeds()
	labtest.Check(t, matches(far.succeeds(), `^{"kind":"update","service":301,.*"payload":"all",.*"hops":2,`))
	near.interrupt()

	a.start(noise(64<<10+1), "publish 300").fails("larger than 65536 bytes")
}

func testRecords(t *testing.T, a, _, c shell) {
	a.start("one\n", "publish 302 --key motd").succeeds()
	c.shows("show records 302", `^302 `+a.addr()+` motd no 4 one$`)
	listener := c.subscribe(302, "--count 3")
	a.start("two", "publish 302 --key motd").succeeds()
	listener.prints("two")
	a.run("publish 302 --key motd --delete")
	want := strings.ReplaceAll("A record \"motd\": one\nA record \"motd\": two\nA deleted \"motd\"\n", "A", a.addr())
	if got := listener.succeeds(); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	a.start("", "publish 302 --key motd --delete").fails("record")
}

func testUnicast(t *testing.T, a, _, c shell) {
	listener := c.subscribe(303, "--count 1")
	a.start("psst", "publish 303 --to %s", c.addr()).succeeds()
	labtest.Check(t, matches(listener.succeeds(), `^`+a.addr()+` unicast: psst$`))
	a.start("psst", "publish 303 --to 10.99.99.99").fails("10.99.99.99")
	a.start("psst", "publish 303 --to nobody").fails("nobody")
}

func testDecode(t *testing.T, a, b, _ shell) {
	live := a.start("", "decode --interface mesh0")
	live.prints(`LQ_HELLO \(201\) originator ` + a.addr())
	live.prints(`LQ_HELLO \(201\) originator ` + b.addr())
	a.start("seen on the wire", "publish 304").succeeds()
	live.prints(`payload 16 bytes: "seen on the wire"`)
	if out := live.interrupt(); strings.Contains(out, "malformed") {
		t.Error(out)
	}
	type packet struct{ Messages []struct{ Name string } }
	if p := parse[packet](t, a.run("decode -i mesh0 --count 1 --json")); len(p.Messages) == 0 {
		t.Error("a packet without messages")
	}
	a.start("", "decode --interface absent0").fails(`no interface "absent0"`)
}

func testAnnouncements(t *testing.T, a, b, c shell) {
	watch := a.start("", "watch prefix routes")
	watch.prints(`snapshot_end$`)
	c.run("prefix announce 192.0.2.0/24")
	watch.prints(`prefix_added prefix=192.0.2.0/24 originator=` + c.addr())
	a.shows("show topology --nodes", `^`+c.addr()+` .* 192.0.2.0/24$`)
	labtest.Await(t, func() error {
		_, err := a.Node.Route(netip.MustParsePrefix("192.0.2.0/24"))
		return err
	})
	c.run("prefix withdraw 192.0.2.0/24")
	watch.prints(`route_removed destination=192.0.2.0/24 .* originator=` + c.addr() + `$`)
	watch.interrupt()
	c.start("", "prefix announce 192.0.2.1/24").fails("host bits")

	b.run("willingness 6")
	a.shows("show neighbors --json", `"willingness": 6,`)
}

func testLink(_ *testing.T, a, b, _ shell) {
	watch := a.start("", "watch link-lost --json")
	watch.prints(`"kind":"snapshot_end"`)
	a.run("link down %s", b.addr())
	watch.prints(`"kind":"link_lost","link":{.*"neighbor":"` + b.addr())
	watch.interrupt()
	a.run("link up %s", b.addr())
	a.shows("show links", ` symmetric .* up$`)
	a.run("link default %s", b.addr())
	a.shows("show links", ` symmetric .* default$`)
	a.start("", "link down nobody").fails("nobody")
}

func testShutdown(t *testing.T, a, _, _ shell) {
	watch := a.start("", "watch")
	watch.prints(`hello_sent`)
	labtest.Check(t, a.Stop(labtest.Context(t)))
	watch.fails("daemon")
	a.start("", "show status").fails("no daemon is running at " + a.Socket)
}
