package sim_test

import (
	"bytes"
	"context"
	"errors"
	"net/netip"
	"slices"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func routedMesh(t *testing.T, g *netjson.Graph) (*sim.World, []*sim.Node) {
	t.Helper()
	w := sim.New(1)
	nodes := w.AddGraph(g, sim.DefaultConfig(router.Plugin()))
	if !w.RunUntil(time.Minute, w.Routed) {
		t.Fatal("no routes after a minute")
	}
	return w, nodes
}

func arrives(from, to *sim.Node) bool {
	_, ok := from.Path(to)
	return ok
}

func TestCallsComeInOrderOfTimeThenOfRequest(t *testing.T) {
	w := sim.New(1)
	rng := w.NewRand()
	var want, got [][2]int
	for i := range 500 {
		at := rng.IntN(20)
		want = append(want, [2]int{at, i})
		w.After(time.Duration(at), func() { got = append(got, [2]int{int(w.Now()), i}) })
	}
	w.Run(time.Second)
	slices.SortStableFunc(want, func(a, b [2]int) int { return a[0] - b[0] })
	if !slices.Equal(got, want) || w.Now() != time.Second {
		t.Errorf("at %v: got %v, want %v", w.Now(), got, want)
	}
}

func TestLossHasADirection(t *testing.T) {
	w := sim.New(1)
	a, b := w.Add(sim.DefaultConfig()), w.Add(sim.DefaultConfig())
	w.Connect(a, b, sim.Link{Loss: 1})
	w.Run(10 * time.Second)
	for n, want := range map[*sim.Node]int{a: 1, b: 0} {
		resp, err := n.Dial("test").ListLinks(t.Context(), &topoapi.ListLinksRequest{})
		if err != nil || len(resp.GetLinks()) != want {
			t.Errorf("%v has links %v (%v), want %d", n, resp, err, want)
		}
	}
}

func TestEachLinkHasItsDelay(t *testing.T) {
	w := sim.New(1)
	hub := w.Add(sim.DefaultConfig())
	var sent []time.Duration
	w.Observe(sim.Observer{Sent: func(from *sim.Node, _ []byte) {
		if from == hub {
			sent = append(sent, w.Now())
		}
	}})
	heard := 0
	for _, delay := range []time.Duration{70 * time.Millisecond, time.Millisecond, 70 * time.Millisecond} {
		n := w.Add(sim.DefaultConfig())
		w.Connect(hub, n, sim.Link{Delay: delay})
		req := &topoapi.WatchRequest{Kinds: []topoapi.EventKind{topoapi.EventLinkSymmetric}}
		err := n.Dial("test").Subscribe(req, func(e *topoapi.Event) {
			if e.GetLink() != nil && slices.Contains(sent, w.Now()-delay) {
				heard++
			}
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	if w.Run(10 * time.Second); heard != 3 {
		t.Errorf("%d of 3 links came up one delay after a packet", heard)
	}
}

func TestCutAndMend(t *testing.T) {
	w, n := routedMesh(t, netjson.Ring(8))
	w.Cut(n[0], n[1])
	if w.Routed() || !w.RunUntil(time.Minute, w.Routed) {
		t.Fatal("the cut did not break the routes, or they did not heal")
	}
	if path, _ := n[0].Path(n[1]); len(path) != 7 {
		t.Errorf("path %v does not go round the ring", path)
	}
	w.Mend(n[0], n[1])
	if !w.RunUntil(2*time.Minute, func() bool { return n[0].NextHop(n[1].Address()) == n[1] }) {
		t.Error("the mended link is not used")
	}
}

func TestWaysToEnd(t *testing.T) {
	for name, c := range map[string]struct {
		end            func(*sim.Node)
		forwards, told bool
	}{
		"kill":      {end: (*sim.Node).Kill, forwards: true},
		"stop":      {end: (*sim.Node).Stop, told: true},
		"power off": {end: (*sim.Node).PowerOff},
	} {
		t.Run(name, func(t *testing.T) {
			w, n := routedMesh(t, netjson.Line(3))
			w.Run(time.Minute)
			client := n[1].Dial("test")
			c.end(n[1])
			w.Run(time.Second)
			if got := arrives(n[0], n[2]); got != c.forwards {
				t.Errorf("forwards: %v", got)
			}
			if got := n[0].NextHop(n[1].Address()) == nil; got != c.told {
				t.Errorf("the neighbour knows: %v", got)
			}
			n[1].Start()
			if _, err := client.GetStatus(t.Context(), &topoapi.GetStatusRequest{}); status.Code(err) != codes.Unavailable {
				t.Errorf("a client of the former life got %v", err)
			}
			if !w.RunUntil(time.Minute, w.Routed) {
				t.Error("no routes after the start")
			}
		})
	}
}

func TestRestartKeepsForwardingThenDropsLeftovers(t *testing.T) {
	for _, wipe := range []bool{false, true} {
		w, n := routedMesh(t, netjson.Line(6))
		w.Run(time.Minute)
		if n[2].Kill(); wipe {
			n[2].Wipe()
		}
		n[5].Stop()
		w.Run(time.Second)
		n[2].Start()
		if n[2].NextHop(n[5].Address()) != n[3] {
			t.Error("the leftover went at once")
		}
		if w.RunUntil(2*time.Minute, func() bool { return !arrives(n[0], n[4]) || !arrives(n[4], n[0]) }) {
			t.Errorf("wipe %v: the path through the restarted relay broke at %v", wipe, w.Now())
		}
		if n[2].NextHop(n[5].Address()) != nil {
			t.Errorf("wipe %v: the leftover stayed", wipe)
		}
	}
}

func TestNextHopTakesTheLongestPrefix(t *testing.T) {
	w, n := routedMesh(t, netjson.Line(3))
	for i, prefix := range map[int]string{0: "0.0.0.0/0", 2: "192.0.2.0/24"} {
		if _, err := n[i].Dial("test").AnnouncePrefix(t.Context(), &topoapi.AnnouncePrefixRequest{Prefix: prefix}); err != nil {
			t.Fatal(err)
		}
	}
	w.Run(10 * time.Second)
	if a, b := n[1].NextHop(netip.MustParseAddr("198.51.100.1")), n[1].NextHop(netip.MustParseAddr("192.0.2.1")); a != n[0] || b != n[2] {
		t.Errorf("next hops %v and %v", a, b)
	}
}

// counter counts its starts in its store, and fails on a bucket.
type counter struct {
	host   *sdk.Host
	starts []byte
	busy   bool
	fired  int
}

func (c *counter) Start(ctx context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	c.host = host
	c.starts, _ = host.Store.Load("starts")
	c.starts = append(c.starts, 'x')
	fire := func(context.Context) error { c.fired++; return nil }
	host.After(time.Minute, fire)
	host.After(time.Second, fire)()
	_, err := host.Register(ctx, &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: 300}})
	return &topoapi.WatchRequest{Services: []uint32{300}}, errors.Join(err, host.Store.Save("starts", c.starts))
}

func (c *counter) Handle(_ context.Context, event *topoapi.Event) error {
	switch {
	case c.busy:
		return errors.New("re-entered")
	case event.GetBucket() != nil:
		return errors.New(string(event.GetBucket().GetPayload()))
	}
	return nil
}

func (c *counter) Command(ctx context.Context, name string, arguments []byte, reply func([]byte, error)) {
	c.busy = true
	defer func() { c.busy = false }()
	if name == "publish" {
		_, err := c.host.Publish(ctx, &topoapi.PublishRequest{Service: 300, Payload: arguments})
		clear(arguments)
		reply(nil, err)
		return
	}
	c.host.After(time.Second, func(context.Context) error { reply(c.starts, nil); return nil })
}

func TestPluginLifecycle(t *testing.T) {
	w := sim.New(1)
	n := w.Add(sim.DefaultConfig(sdk.Plugin{Name: "counter", New: func(sdk.Settings) (sdk.Logic, error) { return &counter{}, nil }}))
	call := func(command, arguments string) []byte {
		t.Helper()
		resp, err := n.Dial("test").CallPlugin(t.Context(), &topoapi.CallPluginRequest{Plugin: "counter", Command: command, Arguments: []byte(arguments)})
		if err != nil {
			t.Fatal(err)
		}
		return resp.GetResult()
	}
	expectStarts := func(after string, want int) {
		t.Helper()
		if got := len(call("starts", "")); got != want {
			t.Errorf("%d starts after %s, want %d", got, after, want)
		}
	}
	p := n.Plugin("counter")
	first := p.Logic().(*counter)
	call("publish", "poison")
	w.Run(time.Second)
	if err := p.Err(); err == nil || err.Error() != "poison" {
		t.Errorf("failed with %v", err)
	}
	expectStarts("a failure", 2)
	n.Restart()
	expectStarts("the daemon's restart", 3)
	n.Wipe()
	n.Start()
	expectStarts("a wipe", 1)

	last := p.Logic().(*counter)
	if w.Run(2 * time.Minute); first.fired != 0 || last.fired != 1 {
		t.Errorf("timers fired: %d of an ended plugin, %d of a running one", first.fired, last.fired)
	}
	p.Kill()
	p.Stop()
	if w.Run(time.Minute); p.Logic() != nil {
		t.Error("a stopped plugin came back")
	}
}

func TestOneSeedGivesTheSamePackets(t *testing.T) {
	capture := func(seed uint64) (all []byte) {
		w := sim.New(seed)
		w.Observe(sim.Observer{Sent: func(_ *sim.Node, packet []byte) { all = append(append(all, w.Now().String()...), packet...) }})
		n := w.AddGraph(netjson.Grid(4, 4), sim.DefaultConfig(router.Plugin()))
		w.Connect(n[0], n[5], sim.Link{Loss: 0.4, ReverseLoss: 0.2})
		w.After(20*time.Second, n[6].Restart)
		w.After(30*time.Second, n[9].PowerOff)
		w.Run(2 * time.Minute)
		return all
	}
	if first := capture(7); !bytes.Equal(first, capture(7)) || bytes.Equal(first, capture(8)) {
		t.Error("the packets do not follow from the seed alone")
	}
}
