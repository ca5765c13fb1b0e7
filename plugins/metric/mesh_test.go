package metric_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/plugins/metric"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// mesh is a simulated one in which every node runs the plugin.
type mesh struct {
	*sim.World
	t       *testing.T
	nodes   []*sim.Node
	monitor *measure.Monitor
}

func newMesh(t *testing.T, g *netjson.Graph, settings sdk.Settings) *mesh {
	cfg := sim.DefaultConfig(router.Plugin(), metric.Plugin())
	cfg.Plugins[1].Settings = settings
	m := &mesh{World: sim.New(1), t: t}
	m.nodes, m.monitor = m.AddGraph(g, cfg), measure.Watch(m.World, 0)
	m.Run(10 * time.Second)
	if err := m.monitor.Result().PluginFailure; err != nil {
		t.Fatal(err)
	}
	return m
}

func (m *mesh) try(node int, command, format string, args ...any) error {
	client := m.nodes[node].Dial("test")
	defer client.Close()
	_, err := client.CallPlugin(m.t.Context(), &topoapi.CallPluginRequest{Plugin: metric.Name, Command: command, Arguments: fmt.Appendf(nil, format, args...)})
	return err
}

func (m *mesh) call(node int, command, format string, args ...any) {
	m.t.Helper()
	if err := m.try(node, command, format, args...); err != nil {
		m.t.Fatal(err)
	}
}

func (m *mesh) use(node int, name string) { m.call(node, metric.CommandUse, `{"name":%q}`, name) }

func (m *mesh) feedLink(from, to int, values string) {
	m.call(from, metric.CommandFeed, `{"address":"%v",%s}`, m.nodes[to], values)
}

// charge keeps a battery at a level for as long as the average takes to follow.
func (m *mesh) charge(node int, percent float64) {
	m.call(node, metric.CommandFeed, `{"battery":%v}`, percent)
	m.Run(55 * time.Second)
}

func (m *mesh) status(node int) *topoapi.Status {
	response, err := m.nodes[node].Dial("test").GetStatus(m.t.Context(), &topoapi.GetStatusRequest{})
	if err != nil {
		m.t.Fatal(err)
	}
	return response.GetStatus()
}

// wantCost checks a cost as the far end knows it from TCs. The tolerance is the
// daemon's tenth, and the rounding to bytes.
func (m *mesh) wantCost(from, to int, want float64) {
	m.t.Helper()
	topology, err := m.nodes[to].Dial("test").ListTopology(m.t.Context(), &topoapi.ListTopologyRequest{})
	got := math.NaN()
	for _, o := range topology.GetOriginators() {
		for _, edge := range o.GetEdges() {
			if o.GetAddress() == m.nodes[from].String() && edge.GetNeighbor() == m.nodes[to].String() {
				got = edge.GetCost()
			}
		}
	}
	if near := math.Abs(got/want-1) <= 0.12; !near {
		m.t.Errorf("at %v the link from %d to %d costs %v, want %v (%v)", m.Now(), from, to, got, want, err)
	}
}

func TestCosts(t *testing.T) {
	for _, c := range []struct {
		settings sdk.Settings
		values   string
		want     float64
	}{
		{`use = "etx"`, `"signal":-80`, 1},
		{`use = "signal"`, `"signal":-40`, 1},
		{`use = "signal"`, `"signal":-80`, 4},
		{`use = "signal"`, `"signal":-150`, 104},
		{`use = "signal"`, `"bitrate":6`, 1},
		{"use = 'signal'\nsignal.good = -70", `"signal":-80`, 2},
		{`use = "airtime"`, `"bitrate":6`, 7.3},
		{`use = "energy"`, `"bitrate":6,"battery":50`, 8},
		{"use = 'energy'\nenergy = {formula = 'inverse', reserve = 0}", `"bitrate":6,"battery":0.1`, 2},
		{"use = 'energy'\nenergy.formula = 'ratio'", `"bitrate":6,"battery":25`, 5},
		{"use = 'energy'\nenergy = {formula = 'ratio', reserve = 0}", `"bitrate":6,"battery":0`, 104},
		{"use = 'energy'\nenergy.formula = 'linear'", `"bitrate":6,"battery":25`, 1.75},
	} {
		t.Run(string(c.settings)+" "+c.values, func(t *testing.T) {
			m := newMesh(t, netjson.Line(2), c.settings)
			m.feedLink(0, 1, c.values)
			m.Run(8 * time.Second)
			m.wantCost(0, 1, c.want)
			m.wantCost(1, 0, 1)
			m.Run(time.Minute) // the reading is too old
			m.wantCost(0, 1, 1)
		})
	}
}

func TestLossCountsInEveryMetricButHop(t *testing.T) {
	m := newMesh(t, netjson.Line(2), "")
	m.Connect(m.nodes[0], m.nodes[1], sim.Link{Loss: 0.3, ReverseLoss: 0.3})
	m.Run(5 * time.Minute)
	for name, factor := range map[string]float64{"hop": 0, "signal": 4} {
		m.feedLink(0, 1, `"signal":-80`)
		m.use(0, name)
		links, _ := m.nodes[0].Dial("test").ListLinks(t.Context(), &topoapi.ListLinksRequest{})
		if l := links.GetLinks()[0]; l.GetMeasuredCost() < 1.5 || math.Abs(l.GetCost()/max(1, factor*l.GetMeasuredCost())-1) > 0.12 {
			t.Errorf("under %s: %v", name, l)
		}
	}
}

func TestASlowLinkIsAvoidedWithoutAnOutage(t *testing.T) {
	m := newMesh(t, netjson.Ring(4), "")
	m.use(0, "latency") // the others only answer
	m.Run(20 * time.Second)
	for range 3 {
		relay := m.nodes[0].NextHop(m.nodes[2].Address())
		m.Connect(m.nodes[0], relay, sim.Link{Delay: 25 * time.Millisecond})
		if !m.RunUntil(20*time.Second, func() bool { return m.nodes[0].NextHop(m.nodes[2].Address()) != relay }) {
			t.Fatal("the route stayed on the slow link")
		}
		m.Run(time.Minute)
		m.wantCost(0, relay.Index(), 5)
		m.Connect(m.nodes[0], relay, sim.Link{})
		m.Run(time.Minute)
		m.wantCost(0, relay.Index(), 1)
	}
	if outage := m.monitor.Result().Figures[measure.LongestOutage]; outage > 0 {
		t.Errorf("an outage of %v s", outage)
	}
}

func TestNoiseCausesNeitherFlappingNorAStorm(t *testing.T) {
	// Two equal ways, whose signals wander by 3 dB from each second to the next.
	run := func(smoothing string) (tcs uint64, moves float64) {
		m := newMesh(t, netjson.Ring(4), sdk.Settings("use = 'signal'\n"+smoothing))
		rng := rand.New(rand.NewPCG(1, 1))
		for range 600 {
			for _, relay := range []int{1, 3} {
				m.feedLink(relay, 2, fmt.Sprintf(`"signal":%.0f`, -65+3*rng.NormFloat64()))
			}
			m.Run(time.Second)
		}
		for _, traffic := range m.status(1).GetTraffic() {
			if traffic.GetType() == 202 {
				tcs = traffic.GetSent()
			}
		}
		return tcs, m.monitor.Result().Figures[measure.RouteChanges]
	}
	rawTCs, rawMoves := run("smoothing = 0")
	tcs, moves := run("")
	t.Logf("in 10 minutes: %d TCs and %v route changes; without smoothing %d and %v", tcs, moves, rawTCs, rawMoves)
	if tcs > rawTCs/3 || moves > rawMoves/10 {
		t.Error("smoothing does too little")
	}
}

func TestALevelThatWaversAtAStepChangesNothing(t *testing.T) {
	m := newMesh(t, netjson.Line(2), `use = "energy"`)
	for _, percent := range []float64{69, 71, 69, 72} {
		m.charge(0, percent)
		m.wantCost(0, 1, 4)
	}
	m.charge(0, 100)
	m.wantCost(0, 1, 1)
}

func TestANodeOnItsReserveIsReachedButRelaysNothing(t *testing.T) {
	m := newMesh(t, netjson.Line(3), `use = "energy"`)
	want := func(relays bool) {
		t.Helper()
		_, through := m.nodes[0].Path(m.nodes[2])
		_, to := m.nodes[0].Path(m.nodes[1])
		_, from := m.nodes[1].Path(m.nodes[0])
		if s := m.status(1); !to || !from || through != relays || s.GetRelay() != relays || (s.GetWillingness() > 0) != relays {
			t.Fatalf("at %v: to it %v, from it %v, through it %v; MPR %v, willingness %d", m.Now(), to, from, through, s.GetRelay(), s.GetWillingness())
		}
	}
	for _, step := range []struct {
		percent float64
		relays  bool
	}{{6, true}, {4, false}, {9, false}, {10, true}, {0, false}} {
		m.charge(1, step.percent)
		want(step.relays)
	}
	m.use(1, "etx")
	m.Run(5 * time.Second)
	want(true)

	m.use(1, "energy")
	m.charge(1, 0)
	want(false)
	m.nodes[1].Plugin(metric.Name).Stop()
	m.Run(20 * time.Second)
	want(true)
	m.wantCost(1, 0, 1)
}

func TestTheChoiceOutlastsARestartButNotANewSetting(t *testing.T) {
	m := newMesh(t, netjson.Line(2), `use = "energy"`)
	m.use(0, "hop")
	m.nodes[0].Restart()
	m.Run(time.Second)
	if got := m.status(0).GetMetric(); got != "hop" {
		t.Errorf("after a restart the metric is %s", got)
	}
	for saved, want := range map[string]string{
		`{"version":1,"use":"hop","setting":"signal"}`: "energy",
		`{"version":2}`: "etx",
	} {
		if err := m.nodes[0].Plugin(metric.Name).Store().Save("choice.json", []byte(saved)); err != nil {
			t.Fatal(err)
		}
		m.nodes[0].Restart()
		m.Run(time.Second)
		if got := m.status(0).GetMetric(); got != want {
			t.Errorf("with %s the metric is %s, want %s", saved, got, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	m := newMesh(t, netjson.Line(2), `use = "hop"`)
	for line, want := range map[string]codes.Code{
		`use {"name":"speed"}`: codes.InvalidArgument,
		`use hop`:              codes.InvalidArgument,
		`feed {}`:              codes.InvalidArgument,
		`feed {"battery":101}`: codes.InvalidArgument,
		`feed {"batery":1}`:    codes.InvalidArgument,
		`feed {"signal":-70}`:  codes.InvalidArgument,
		`feed {"address":"10.77.0.2","bitrate":0}`:                    codes.InvalidArgument,
		`feed {"address":"10.77.0.9","signal":-70}`:                   codes.NotFound,
		`feed {"address":"10.77.0.2","interface":"eth9","signal":-1}`: codes.NotFound,
		`dance {}`: codes.Unimplemented,
	} {
		command, arguments, _ := strings.Cut(line, " ")
		if err := m.try(0, command, "%s", arguments); status.Code(err) != want || m.status(0).GetMetric() != "hop" {
			t.Errorf("%s: got %v, want %v", line, err, want)
		}
	}
	cfg := sim.DefaultConfig(metric.Plugin())
	cfg.OLSR.Dialect = olsr.RFC3626
	m.nodes = append(m.nodes, m.Add(cfg))
	m.Run(time.Second)
	if err := m.try(2, metric.CommandUse, `{"name":"latency"}`); status.Code(err) != codes.FailedPrecondition {
		t.Errorf("in plain RFC 3626: %v", err)
	}
}
