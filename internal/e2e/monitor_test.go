package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

const (
	txtinfoPort  = "127.0.0.1:2006"
	jsoninfoPort = "127.0.0.1:9090"
	netjsonPort  = "127.0.0.1:2005"
	webPort      = "127.0.0.1:8698"
	// withMonitor leaves a test on a busy machine time for its request.
	withMonitor = "[plugins.monitor]\ntxtinfo.request_timeout = '10s'\njsoninfo.request_timeout = '10s'\nnetjson.request_timeout = '10s'\n"
)

func parallelUnlessShort(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs real daemons or a browser")
	}
	t.Parallel()
}

// sendRequest waits until the port is open.
func sendRequest(t *testing.T, n *lab.Node, address, request string) (conn net.Conn) {
	t.Helper()
	await(t, func() (err error) {
		conn, err = n.Dial(address)
		return err
	})
	t.Cleanup(func() { _ = conn.Close() })
	check(t, conn.SetDeadline(time.Now().Add(labtest.Patience)))
	_, err := io.WriteString(conn, request)
	check(t, err)
	return conn
}

func askBare(t *testing.T, n *lab.Node, address, request string) string {
	t.Helper()
	conn := sendRequest(t, n, address, request)
	reply, _ := io.ReadAll(conn) // a refusal may come as a reset
	check(t, conn.Close())
	return string(reply)
}

// askHTTP returns the status and the body, as an HTTP client reads them.
func askHTTP(t *testing.T, n *lab.Node, address, request string) (int, string) {
	t.Helper()
	conn := sendRequest(t, n, address, request)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	check(t, err)
	body, err := io.ReadAll(response.Body)
	check(t, err)
	check(t, response.Body.Close())
	check(t, conn.Close())
	return response.StatusCode, string(body)
}

func get(path string) string { return "GET " + path + " HTTP/1.1\r\nHost: node\r\n\r\n" }

func TestMonitorServesOlsrdsTools(t *testing.T) {
	parallelUnlessShort(t)
	g := netjson.New(6, [2]int{0, 1}, [2]int{1, 2}, [2]int{1, 3}, [2]int{2, 4}, [2]int{3, 4}, [2]int{4, 5})
	for i := range g.Nodes {
		g.Nodes[i].Addr = netjson.Address(i + 1)
	}
	m := newMesh(t, g)
	_, err := m.Nodes[5].AddInterface("mesh1", netip.MustParseAddr("10.78.0.7"))
	check(t, err)
	for i, config := range []string{withMonitor, "", "", "", "", `prefixes = ["192.0.2.0/24", "0.0.0.0/0"]`} {
		m.start(i, config)
	}
	n := m.Nodes[0]
	await(t, func() error {
		if tables := askBare(t, n, txtinfoPort, "/rou/top\n"); strings.Count(tables, "\n") != 3+8+3+12 {
			return fmt.Errorf("not 8 routes and 12 edges:\n%s", tables)
		}
		return nil
	})
	t.Run("as captured", func(t *testing.T) { compareWithCapture(t, n) })
	t.Run("collectd", func(t *testing.T) { runCollectd(t, n) })
}

func compareWithCapture(t *testing.T, n *lab.Node) {
	captured := func(name string) string {
		text, err := os.ReadFile("../../../shared/captures/lq-ipv4/" + name)
		if err != nil {
			t.Skip("the captures of olsrd, ../shared/captures, are absent")
		}
		return string(text)
	}
	const tables, sections = "/nei/lin/rou/hna/mid/top/int/2ho", "/neighbors/links/routes/hna/mid/topology/interfaces/2hop"
	want := captured("txtinfo.txt")
	await(t, func() error {
		if got := askBare(t, n, txtinfoPort, tables+"\n"); got != want {
			return fmt.Errorf("got:\n%s\nwant:\n%s", got, want)
		}
		return nil
	})
	_, overHTTP := askHTTP(t, n, txtinfoPort, get(tables))
	if overHTTP != want {
		t.Errorf("over HTTP:\n%s", overHTTP)
	}
	all := askBare(t, n, txtinfoPort, "\r\n")
	for table := range strings.SplitAfterSeq(want, "\n\n") {
		if !strings.Contains(all, table) {
			t.Errorf("the reply to an empty request lacks:\n%s", table)
		}
	}

	for file, ask := range map[string][2]string{"jsoninfo.json": {jsoninfoPort, sections}, "netjson.json": {netjsonPort, "/NetworkCollection"}} {
		_, overHTTP := askHTTP(t, n, ask[0], get(ask[1]))
		for _, reply := range []string{overHTTP, askBare(t, n, ask[0], ask[1]+"\n")} {
			compareJSON(t, file, decodeJSON(t, reply), decodeJSON(t, captured(file)))
		}
	}
	_, everything := askHTTP(t, n, jsoninfoPort, "\r\n")
	got := decodeJSON(t, everything)
	for key, want := range decodeJSON(t, captured("jsoninfo.json")) {
		compareJSON(t, "everything."+key, got[key], want)
	}
}

func decodeJSON(t *testing.T, text string) (object map[string]any) {
	t.Helper()
	check(t, json.Unmarshal([]byte(text), &object))
	return object
}

// volatile are the fields whose type alone must agree.
var volatile = strings.Fields(`
	pid systemTime timeSinceStartup configurationChecksum version revision index
	validityTime symmetryTime asymmetryTime lossTime forwardingTimeout messageTimes validityTimes
	refCount msgSeq ansn ansnEdge seqNum ttlIndex
	olsrSocket sendSocket icmpRedirectBackup spoofFilterBackup InterfaceConfigurationDefaults`)

func compareJSON(t *testing.T, path string, got, want any) {
	t.Helper()
	if fmt.Sprintf("%T", got) != fmt.Sprintf("%T", want) {
		t.Errorf("%s is %#v, want %#v", path, got, want)
		return
	}
	switch want := want.(type) {
	case map[string]any:
		got := got.(map[string]any)
		if a, b := slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)); !slices.Equal(a, b) {
			t.Errorf("%s has the fields %v, want %v", path, a, b)
		}
		for key := range want {
			compareJSON(t, path+"."+key, got[key], want[key])
		}
	case []any:
		got := got.([]any)
		if len(got) != len(want) {
			t.Errorf("%s is %v, want %v", path, got, want)
			return
		}
		for i := range want {
			compareJSON(t, fmt.Sprint(path, ".", i), got[i], want[i])
		}
	default:
		// An IPv4 olsrd prints the first four bytes of its IPv6 group.
		if got != want && want != "255.2.0.0" && !slices.ContainsFunc(strings.Split(path, "."), func(key string) bool { return slices.Contains(volatile, key) }) {
			t.Errorf("%s is %v, want %v", path, got, want)
		}
	}
}

func runCollectd(t *testing.T, n *lab.Node) {
	collectd, err := exec.LookPath("/usr/sbin/collectd")
	if err != nil {
		t.Skip("collectd is not installed")
	}
	dir := t.TempDir()
	config := fmt.Sprintf(`Hostname "node"
BaseDir %[1]q
Interval 0.5
LoadPlugin olsrd
LoadPlugin csv
<Plugin olsrd>
	CollectLinks "Detail"
	CollectRoutes "Detail"
	CollectTopology "Detail"
</Plugin>
<Plugin csv>
	DataDir %[1]q
</Plugin>
`, dir)
	check(t, os.WriteFile(filepath.Join(dir, "collectd.conf"), []byte(config), 0o644))
	process, err := n.Start("collectd", collectd, "-f", "-C", filepath.Join(dir, "collectd.conf"))
	check(t, err)
	defer func() { check(t, process.Stop(labtest.Context(t))) }()
	for series, want := range map[string]string{
		"olsrd-links/links": "1", "olsrd-links/signal_quality-10.77.0.2-10.77.0.3-lq": "1",
		"olsrd-routes/routes": "8", "olsrd-routes/route_metric-average": "3", "olsrd-routes/route_etx-10.77.0.6_32": "3",
		"olsrd-topology/links": "12", "olsrd-topology/signal_quality-average": "1",
	} {
		await(t, func() error {
			files, _ := filepath.Glob(filepath.Join(dir, "node", series+"-2*")) // the date follows
			for _, file := range files {
				if text, _ := os.ReadFile(file); strings.Contains(string(text), ","+want+".000000\n") {
					return nil
				}
			}
			files, _ = filepath.Glob(filepath.Join(dir, "node/*/*"))
			return fmt.Errorf("collectd has not recorded %s = %s, but %v", series, want, files)
		})
	}
}

func TestMonitorStreamsEventsAndServesMetrics(t *testing.T) {
	parallelUnlessShort(t)
	m := formMesh(t, netjson.Line(2), withMonitor)
	// More streams than one connection to the daemon has watches.
	var streams []*bufio.Scanner
	for range 10 {
		conn := sendRequest(t, m.Nodes[0], webPort, "GET /events?kinds=link HTTP/1.0\r\n\r\n")
		streams = append(streams, bufio.NewScanner(conn))
	}
	expect := func(texts ...string) {
		t.Helper()
		for _, stream := range streams {
			for _, text := range texts {
				for !strings.Contains(stream.Text(), text) {
					if !stream.Scan() {
						t.Fatalf("the stream ended without %q: %v", text, stream.Err())
					}
				}
			}
		}
	}
	expect("text/event-stream", "event: snapshot_begin", "event: link_symmetric", `"10.77.0.2"`, "event: snapshot_end")

	awaitMetrics := func(lines ...string) {
		t.Helper()
		await(t, func() error {
			_, text := askHTTP(t, m.Nodes[0], webPort, get("/metrics"))
			if i := slices.IndexFunc(lines, func(line string) bool { return !strings.Contains(text, "\n"+line) }); i >= 0 {
				return fmt.Errorf("no %s in:\n%s", lines[i], text)
			}
			return nil
		})
	}
	m.publish(0, 9000, []byte("hello"))
	awaitMetrics("olsrd_routes_installed 1\n", `olsrd_link_up{interface="mesh0",remote="10.77.0.2",neighbor="10.77.0.2"} 1`,
		`olsrd_messages_received_total{type="201"`, `olsrd_service_sent_total{service="9000"} 1`, `olsrd_plugin_up{plugin="router"} 1`)
	check(t, m.daemons[1].Stop(labtest.Context(t)))
	expect("event: link_lost")
	awaitMetrics("olsrd_routes_installed 0\n", "olsrd_neighbors 0\n")

	for request, want := range map[string]int{
		get("/events?kinds=bucket"):                 http.StatusBadRequest,
		"POST /metrics HTTP/1.1\r\nHost: n\r\n\r\n": http.StatusMethodNotAllowed,
	} {
		if status, _ := askHTTP(t, m.Nodes[0], webPort, request); status != want {
			t.Errorf("%q: status %d, want %d", request, status, want)
		}
	}
}

func TestMonitorGuardsItsPorts(t *testing.T) {
	parallelUnlessShort(t)
	m := newMesh(t, netjson.Line(2))
	own, other := m.Nodes[0], m.Nodes[1]
	var squatter net.Listener
	check(t, own.Do(func() (err error) {
		squatter, err = net.Listen("tcp", netjsonPort)
		return err
	}))
	m.start(0, withMonitor+`txtinfo.listen = "0.0.0.0"
txtinfo.accept = ["127.0.0.0/8"]
txtinfo.max_clients = 3
web = {listen = ":8698", accept = ["127.0.0.1"], max_clients = 2}`)
	m.start(1, "")
	m.awaitRoutes()
	awaitReply := func(from *lab.Node, address, request, want string) {
		t.Helper()
		await(t, func() error {
			if reply := askBare(t, from, address, request); !strings.Contains(reply, want) {
				return fmt.Errorf("%s answers %v with %q, not %q", address, from, reply, want)
			}
			return nil
		})
	}
	awaitReply(own, txtinfoPort, "/lin\n", "Table: Links")
	await(t, func() error {
		if log := m.daemons[0].LogTail(100); !strings.Contains(log, "netjson waits for its port") {
			return fmt.Errorf("no warning of the taken port in:\n%s", log)
		}
		return nil
	})
	check(t, squatter.Close())

	if conn, err := other.Dial("10.77.0.1:9090"); err == nil {
		t.Errorf("jsoninfo is open to the mesh by default (%v)", conn.Close())
	}
	awaitReply(other, "10.77.0.1:2006", "/lin\n", "error: 403 Forbidden")
	awaitReply(other, "10.77.0.1:8698", get("/metrics"), "403 Forbidden")

	silent := []net.Conn{sendRequest(t, own, txtinfoPort, ""), sendRequest(t, own, txtinfoPort, ""), sendRequest(t, own, txtinfoPort, "")}
	awaitReply(own, txtinfoPort, "/lin\n", "error: 503 Service Unavailable")
	check(t, silent[0].Close())
	awaitReply(own, txtinfoPort, "/lin\n", "Table: Links")

	_, err := sendRequest(t, own, webPort, get("/view")).Read(make([]byte, 1))
	check(t, err)
	if status, _ := askHTTP(t, own, webPort, get("/events")); status != http.StatusServiceUnavailable {
		t.Errorf("a stream beyond the cap has the status %d", status)
	}
	awaitReply(own, netjsonPort, "/NetworkGraph\n", `"router_id": "10.77.0.1"`)
}
