package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/plugins/monitor/meshmap"
	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const markup = `</script><img src=x onerror=alert(1)>`

// clickNode clicks a node on the canvas, once it has come to rest.
func (b *browser) clickNode(address string) {
	b.t.Helper()
	pixel := fmt.Sprintf("picture.pixelOf(%q)", address)
	b.await(fmt.Sprintf("(was => new Promise(requestAnimationFrame).then(() => distance(was, %[1]s) === 0))(%[1]s)", pixel), "true")
	b.clickAt(fmt.Sprintf("(box => ({x: box.x + %[1]s.x, y: box.y + %[1]s.y}))(picture.canvas.getBoundingClientRect())", pixel))
}

func TestMapFollowsARealMesh(t *testing.T) {
	parallelUnlessShort(t)
	m := newMesh(t, netjson.Ring(5))
	b := startBrowser(t, m.Nodes[0].Do)
	for i, name := range []string{"roof", "tower", "barn", "mill", "school"} {
		config := dnsConfig(name) + "[plugins.magnetic]\n"
		if i == 0 {
			config += withMonitor
		}
		m.start(i, config)
	}
	askHTTP(t, m.Nodes[0], webPort, get("/"))
	b.resize(1200, 700, false)
	b.open("http://" + webPort)
	b.awaitText("#totals", "5 nodes · 5 links")
	b.awaitText("#status", "live")
	b.awaitText("#table", "barn")
	b.clickNode("10.77.0.3")
	b.awaitText("#path", "roof → tower → barn")
	b.await("picture.pen.getImageData(picture.pixelOf(mesh.self).x, picture.pixelOf(mesh.self).y, 1, 1).data.join()", `"37,99,235,255"`)

	check(t, m.Link(m.Nodes[1], m.Nodes[2]).Cut())
	b.awaitText("#path", "roof → school → mill → barn")
	b.click("#tabs [value=Events]")
	b.awaitText("#table", "lost barn")
	b.screenshot("live")
	b.click("#tabs [value=Neighbours]")
	b.awaitText("#table", "school\tmesh0, relay")
	b.click("#tabs [value=Plugins]")
	b.awaitText("#table", "router\trunning")

	m.run(3, "dns", "add", "Front desk", "--service", "_sip._udp", "--port", "5060")
	m.run(3, "magnetic", "provide", "printer")
	b.click("#close")
	b.click("#tabs [value=Services]")
	b.awaitText("#table", "Front desk\tdns\tmill")
	b.click("[data-layer='field printer'] td")
	b.await("picture.path.map(address => mesh.name(address))", `["roof","school","mill"]`)
	b.screenshot("field")

	check(t, m.daemons[0].Stop(labtest.Context(t)))
	b.awaitText("#status", "offline")
	m.start(0, withMonitor)
	b.awaitText("#status", "live")
	b.await("[...mesh.plugins.keys()].sort()", `["monitor","router"]`)
}

// replayOf simulates a scenario or a topology, and returns the address of its page.
func replayOf(t *testing.T, path string, args ...string) string {
	t.Helper()
	dir := t.TempDir()
	args = append([]string{"sim", path, "--html", filepath.Join(dir, "index.html")}, args...)
	if out, err := exec.CommandContext(labtest.Context(t), labtest.Binary(t), args...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	server := httptest.NewServer(http.FileServer(http.Dir(dir)))
	t.Cleanup(server.Close)
	return server.URL
}

func TestMapReplaysASimulation(t *testing.T) {
	parallelUnlessShort(t)
	labtest.NeedSandbox(t) // Chromium needs namespaces too
	b := startBrowser(t, func(start func() error) error { return start() })
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "mesh.json"), fmt.Appendf(nil, `{"type": "NetworkGraph",
		"nodes": [{"id": "roof"}, {"id": %[1]q}, {"id": "barn"}],
		"links": [{"source": "roof", "target": %[1]q}, {"source": %[1]q, "target": "barn"}]}`, markup), 0o644))
	check(t, os.WriteFile(filepath.Join(dir, "cut.toml"), fmt.Appendf(nil, `title = %q
		duration = 60
		network.file = "mesh.json"
		event = [{at = 30, action = "cut", between = [2, 3]}]`, markup), 0o644))
	b.resize(1200, 700, false)
	b.open(replayOf(t, filepath.Join(dir, "cut.toml")) + "#time=45&node=10.77.0.3")
	b.awaitText("#details", "none")
	b.awaitText("#title", markup)

	b.evaluate("source.seek(source.at(20000))")
	b.awaitText("#path", "roof → "+markup+" → barn")
	b.await("document.images.length", "0")
	b.evaluate(`byId("speed").value = 100`)
	b.click("#play")
	b.awaitText("#clock", "1:00.0 / 1:00.0")
	b.awaitText("#table", "no route")

	check(t, os.WriteFile(filepath.Join(dir, "groups.toml"), []byte(`duration = 30
		network = {shape = "line", nodes = 5}
		node = [
			{id = 1, settings.plugins.group = {lead = "blue", secret = "of the blue group"}},
			{id = [2, 3], settings.plugins.group = {join = ["red"], secret = "of the red group"}},
			{id = 4, settings.plugins.group = {lead = "red", secret = "of the red group"}},
			{id = 5, settings.plugins.group = {lead = "green", secret = "of the green group"}},
		]`), 0o644))
	b.open(replayOf(t, filepath.Join(dir, "groups.toml"), "--html-node", "3") + "#time=30&layer=groups")
	b.awaitText("#legend", "blue\ngreen\nred")
	b.await("[...mesh.nodes.values()].filter(node => node.gateway).map(node => node.key.at(-1) + node.group).sort()", `["1blue","2red","4red","5green"]`)
	b.clickNode("10.77.0.4")
	b.awaitText("#details", "red, leader")
	b.screenshot("groups")

	t.Run("Berlin on a phone", func(t *testing.T) {
		b.t = t
		berlinOnAPhone(t, b)
	})
}

// pageOf paints a mesh as its first node would know it, which is much quicker
// than simulating it.
func pageOf(t *testing.T, g *netjson.Graph) http.HandlerFunc {
	originators := make([]*topoapi.Originator, len(g.Nodes))
	for i, n := range g.Nodes {
		originators[i] = &topoapi.Originator{Address: n.Addr.String()}
	}
	for _, l := range g.Links {
		a, b := originators[l.A], originators[l.B]
		a.Edges = append(a.Edges, &topoapi.Edge{Neighbor: b.Address, Cost: 1, Lq: l.LQ, Nlq: l.NLQ})
		b.Edges = append(b.Edges, &topoapi.Edge{Neighbor: a.Address, Cost: 1, Lq: l.NLQ, Nlq: l.LQ})
	}
	status := &topoapi.Status{Identity: &topoapi.Identity{Address: originators[0].Address}}
	view := new(meshmap.Painter).Paint(t.Context(), nil, &mirror.State{Status: status, Originators: originators})
	for _, via := range g.Neighbors()[0] {
		for i, hops := range g.Distances(via)[1:] {
			if n := view.Nodes[originators[i+1].Address]; n.Hops == 0 || uint32(hops) < n.Hops {
				n.Via, n.Hops, n.Cost = originators[via].Address, uint32(hops+1), float64(hops+1)
			}
		}
	}
	var page strings.Builder
	recording, err := meshmap.NewRecording(&page, g.Label)
	check(t, err)
	check(t, errors.Join(recording.Add(view), recording.Close()))
	return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, page.String()) }
}

func berlinOnAPhone(t *testing.T, b *browser) {
	g, err := netjson.Load("../../../shared/topologies/berlin.json")
	if err != nil {
		t.Skip("the Berlin mesh, ../shared/topologies/berlin.json, is absent")
	}
	server := httptest.NewServer(pageOf(t, g))
	defer server.Close()
	b.resize(390, 800, true)
	b.open(server.URL + "#time=0")
	b.awaitText("#totals", "761 nodes · 1,123 links")
	b.await("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]", "[390,800]")
	b.await("[...mesh.nodes.keys()].every(address => picture.camera.sees(picture.pixelOf(address), 0))", "true")
	b.awaitText("#rest", "611 more")
	t.Logf("one frame takes %s ms", b.evaluate("(start => (picture.draw(), picture.pen.getImageData(0, 0, 1, 1), Math.round(performance.now() - start)))(performance.now())").Result.Value)

	b.click("#search")
	b.call("Input.insertText", params{"text": "10.77.2.200"})
	b.await("document.querySelectorAll('tr.pick').length", "1")
	b.click("tr.pick")
	b.awaitText("#path", "→ 10.77.2.200")
	b.evaluate(`(byId("search").value = "", choose({search: ""}))`)
	b.screenshot("phone")

	b.evaluate("window.scaleBefore = picture.camera.scale")
	for i, kind := range []string{"touchStart", "touchMove", "touchMove"} {
		b.call("Input.dispatchTouchEvent", params{"type": kind, "touchPoints": []params{{"id": 1, "x": 170 - 40*i, "y": 200}, {"id": 2, "x": 210 + 40*i, "y": 200}}})
	}
	b.call("Input.dispatchTouchEvent", params{"type": "touchEnd", "touchPoints": []params{}})
	b.await("Math.round(picture.camera.scale / scaleBefore)", "5")
	b.resize(1400, 860, false)
	b.click("#zoom-fit")
	b.clickNode("10.77.2.200")
	b.screenshot("berlin")
}

func TestDemoKeepsTheMapOpen(t *testing.T) {
	parallelUnlessShort(t)
	labtest.NeedSandbox(t)
	for _, medium := range []string{"--stand-in=false", "--stand-in"} {
		t.Run(medium, func(t *testing.T) {
			t.Parallel()
			d := startDemo(t, nil, labtest.Binary(t), "demo", medium, "--map=127.0.0.1:0", "--topology", writeTopology(t, roofTowerBarn))
			d.awaitText(t, "The map is at")
			response, err := http.Get(regexp.MustCompile(`http://\S+`).FindString(d.output()) + "view")
			check(t, err)
			var view strings.Builder
			for part := make([]byte, 4096); !strings.Contains(view.String(), `"name":"node2"`); {
				n, err := response.Body.Read(part)
				check(t, err)
				view.Write(part[:n])
			}
			check(t, d.Process.Signal(syscall.SIGINT))
			d.finish(0, "Cleaned up")
			check(t, response.Body.Close())
		})
	}
}
