package magnetic

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

var web = Query{Service: "web"}

func TestFailover(t *testing.T) {
	for name, c := range map[string]struct {
		fault func(*rig)
		limit time.Duration
	}{
		"withdrawn":      {func(r *rig) { r.check(r.client(0).Withdraw(background, "web")) }, time.Second},
		"provider dies":  {func(r *rig) { r.nodes[0].PowerOff() }, 6 * time.Second},
		"its relay dies": {func(r *rig) { r.nodes[1].PowerOff() }, 6 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(10) {
				r := newRigWith(t, seed, netjson.Line(8), func(int) sim.Config { return nodeConfig("") })
				r.provide(0, Offer{Service: "web"})
				r.provide(7, Offer{Service: "web"})
				r.reaches(3, web, 0)
				start := r.Now()
				c.fault(r)
				if r.reaches(3, web, 7); r.Now()-start > c.limit {
					t.Errorf("seed %d: it took %v", seed, r.Now()-start)
				}
			}
		})
	}
}

func TestTheThreeKinds(t *testing.T) {
	r := newRig(t, netjson.Line(5), "")
	var got []Request
	r.serve(4, Offer{Service: "web"}, 0, func(request Request) []byte {
		got = append(got, request)
		return bytes.ToUpper(request.Data)
	})
	r.check(r.try(1, Query{Service: "web", Kind: Unconfirmed, Data: []byte("one")}))
	r.Run(spread)
	if len(got) != 1 || string(got[0].Data) != "one" || got[0].Hops != 3 || got[0].From != r.nodes[1].Address() || r.stats(2).RepliesForwarded > 0 {
		t.Errorf("the program got %+v; a relay counts %+v", got, r.stats(2))
	}
	session := r.client(1).Session(web)
	first, err := session.Query(background, []byte("two"))
	if r.check(err); string(first.Data) != "TWO" {
		t.Errorf("got %+v", first)
	}

	r.provide(0, Offer{Service: "web", Reply: "near"})
	if reply := r.reaches(1, web, 0); string(reply.Data) != "near" {
		t.Errorf("got %+v", reply)
	}
	second, err := session.Query(background, nil)
	if r.check(err); second.Instance != first.Instance {
		t.Errorf("the session moved from %+v to %+v", first, second)
	}
	// Nor does a provider on the way take the query.
	r.reaches(0, Query{Service: "web", Kind: Complete, Instance: first.Instance}, 4)
	r.nodes[4].Stop()
	r.Run(spread)
	_, err = session.Query(background, nil)
	r.refused(err, "is gone")
}

func TestAttributesSelect(t *testing.T) {
	r := newRig(t, netjson.Line(4), "")
	r.provide(1, Offer{Service: "printer(form=A3)"})
	r.provide(3, Offer{Service: "(location=ETZ(room=G61.3),service=printer(form=A4,form=A5))"})
	r.reaches(0, Query{Service: "printer"}, 1)
	r.reaches(0, Query{Service: "service=printer(form=A4)"}, 3)
	r.reaches(1, Query{Service: "printer(location.room=G61.3)"}, 3)
	start := r.Now()
	r.refused(r.try(0, Query{Service: "printer(form=A3,location=ETZ)"}), "nobody provides")
	if r.refused(r.try(0, Query{Service: "scanner"}), "nobody provides scanner"); r.Now() != start {
		t.Errorf("the refusals took %v", r.Now()-start)
	}
}

func TestALargeQueryCrossesLinksOfDifferentMTU(t *testing.T) {
	r := newRigWith(t, 1, netjson.Line(4), func(node int) sim.Config {
		cfg := nodeConfig("")
		cfg.Interface.MTU = []int{9000, 576, 1500, 1280}[node]
		return cfg
	})
	r.provide(3, Offer{Service: "web"})
	data := make([]byte, MaxData)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	if reply := r.reaches(0, Query{Service: "web", Ping: true, Data: data}, 3); !bytes.Equal(reply.Data, data) {
		t.Error("the data came back changed")
	}
	r.refused(r.try(0, Query{Service: "web", Data: append(data, 0)}), "at most 65000")
}

func TestAResentQueryIsCarriedOutOnce(t *testing.T) {
	r := newRig(t, netjson.Line(3), "")
	calls := map[byte]int{}
	r.serve(2, Offer{Service: "web"}, 300*time.Millisecond, func(request Request) []byte {
		calls[request.Data[0]]++
		return request.Data
	})
	r.Connect(r.nodes[0], r.nodes[1], sim.Link{Loss: 0.2, ReverseLoss: 0.2})
	for i := range byte(50) {
		if reply := r.reaches(0, Query{Service: "web", Data: []byte{i}}, 2); reply.Data[0] != i || calls[i] != 1 {
			t.Errorf("query %d was carried out %d times, and got %+v", i, calls[i], reply)
		}
	}
	if s := r.stats(0); s.Resent <= 50 {
		t.Errorf("too little was lost to tell: %+v", s)
	}
}

func TestTimeoutAndHopLimit(t *testing.T) {
	r := newRig(t, netjson.Line(40), "")
	r.provide(39, Offer{Service: "web", Range: 50})
	if reply := r.reaches(0, web, 39); reply.Hops != 39 {
		t.Errorf("got %+v", reply)
	}
	r.refused(r.try(0, Query{Service: "web", HopLimit: 38}), "hop limit")
	r.reaches(0, Query{Service: "web", HopLimit: 39}, 39)
	// The limit turns a query from the stronger provider to the nearer.
	r.provide(39, Offer{Service: "web", Capacity: 1000})
	r.provide(28, Offer{Service: "web"})
	r.reaches(30, web, 39)
	r.reaches(30, Query{Service: "web", HopLimit: 4}, 28)

	r.Cut(r.nodes[38], r.nodes[39])
	start := r.Now()
	if r.refused(r.try(30, Query{Service: "web", Timeout: time.Second}), "no reply"); r.Now()-start != time.Second {
		t.Errorf("it gave up after %v", r.Now()-start)
	}
}

func TestRepliesRetraceOrUseTheReplyService(t *testing.T) {
	r := newRig(t, netjson.Ring(6), "")
	r.serve(3, Offer{Service: "web"}, 100*time.Millisecond, func(Request) []byte { return nil })
	// A report that stays fresh draws queries round by 5 and 4. Shortest paths prefer 2 and 1.
	r.logic(0).directory[advert.Type("web").ID()].reports[r.nodes[5].Address()] = report{9, r.logic(0).host.Now().Add(time.Hour)}
	r.reaches(0, web, 3)
	if retraced := r.stats(4).RepliesForwarded; retraced != 1 || r.stats(4).ReversePaths != 0 {
		t.Errorf("the reply did not retrace the query: %+v", r.stats(4))
	}
	r.reaches(0, Query{Service: "web", ReplyService: true}, 3)
	if r.stats(4).Forwarded != 2 || r.stats(2).RepliesForwarded != 1 {
		t.Errorf("the reply did not take its own way: %+v and %+v", r.stats(4), r.stats(2))
	}
}

func TestQueriesAvoidNodesWithoutThePluginAndIgnoredNeighbours(t *testing.T) {
	r := newRigWith(t, 1, netjson.Ring(7), func(node int) sim.Config {
		if node == 1 {
			return sim.DefaultConfig(router.Plugin())
		}
		return nodeConfig("")
	})
	r.provide(2, Offer{Service: "web"})
	if reply := r.reaches(0, web, 2); reply.Hops != 5 {
		t.Errorf("got %+v", reply)
	}
	down := &topoapi.ForceLinkRequest{Address: r.nodes[0].String(), Override: topoapi.LinkOverride_LINK_OVERRIDE_DOWN}
	_, err := r.nodes[6].Dial("test").ForceLink(background, down)
	r.check(err)
	r.refused(r.try(0, Query{Service: "web", Timeout: time.Second}), "no reply")
	if r.refused(r.try(0, web), "in range"); r.stats(6).Strangers == 0 {
		t.Errorf("node 6 took the frame: %+v", r.stats(6))
	}
}

// inject hands node 1 a message from node 0.
func (r *rig) inject(packet frame.Packet, ttl uint8, message []byte) {
	r.injectFrame(frame.Header{Packet: packet, TTL: ttl}.Append(nil, message))
}

func (r *rig) injectFrame(data []byte) {
	r.logic(1).HandleFrame(sdk.Peer{Interface: sim.InterfaceName, Address: r.nodes[0].Address()}, data)
}

func TestBadFramesAreCountedAndStateIsCapped(t *testing.T) {
	r := newRig(t, netjson.Line(3), "")
	r.provide(2, Offer{Service: "web"})
	q := frame.Query{Type: advert.Type("web").ID(), Kind: Acknowledged, Hops: 1}
	r.injectFrame([]byte("not a frame at all"))
	r.inject(frame.PacketQuery, 9, []byte("short"))
	r.inject(frame.PacketQuery, 1, q.Append(nil))
	r.inject(frame.PacketQuery, 9, (&frame.Query{Type: frame.ID{1}, Kind: Unconfirmed}).Append(nil))
	r.inject(frame.PacketReply, 9, (&frame.Reply{Client: frame.ID{1}, Kind: Acknowledged}).Append(nil))
	for id := range uint16(100) {
		r.injectFrame(frame.Header{Packet: frame.PacketQuery, TTL: 9, Fragment: id + 1, More: true}.Append(nil, make([]byte, 8)))
	}
	want := Stats{Malformed: 2, HopLimit: 1, NoProvider: 1, NoWayBack: 1, Incomplete: 100 - 16, ReversePaths: 1}
	if got := r.stats(1); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	for range 3 * maxReversePaths {
		q.Client = r.logic(0).randomID()
		r.inject(frame.PacketQuery, 1, q.Append(nil))
	}
	if held := r.stats(1).ReversePaths; held > maxReversePaths {
		t.Errorf("%d reverse paths", held)
	}
	r.reaches(0, web, 2)
}

// FuzzRelay checks that no message from a neighbour stops a node that provides and relays.
func FuzzRelay(f *testing.F) {
	q := frame.Query{Type: advert.Type("web").ID(), Kind: Complete, Selector: "a=b", Steered: true, Instance: frame.ID{1}}
	f.Add(true, q.Append(nil))
	f.Add(true, (&frame.Query{Type: advert.Type("own").ID(), Kind: Acknowledged}).Append(nil))
	f.Add(false, (&frame.Reply{Kind: Acknowledged}).Append(nil))
	var r *rig
	f.Fuzz(func(t *testing.T, isQuery bool, message []byte) {
		if r == nil {
			r = newRig(t, netjson.Line(3), "")
			r.provide(1, Offer{Service: "own"})
			r.provide(2, Offer{Service: "web(a=b)"})
		}
		r.t = t
		r.inject(map[bool]frame.Packet{true: frame.PacketQuery, false: frame.PacketReply}[isQuery], 9, message)
		r.reaches(0, web, 2)
	})
}

func TestBadCommandsAreRefused(t *testing.T) {
	r := newRig(t, netjson.Line(2), "")
	for _, c := range []struct{ command, arguments, want string }{
		{"dance", `{}`, "no command"},
		{CommandProvide, `{"service":"web","capacty":3}`, "capacty"},
		{CommandProvide, `{"service":"my web"}`, "no service type"},
		{CommandProvide, `{"service":"web","check":"ftp://x"}`, "no health check"},
		{CommandProvide, `{"service":"web","address":"127.0.0.1"}`, "cannot be routed"},
		{CommandProvide, `{"service":"web","address":"10.77.0.2"}`, "address of a node"},
		{CommandProvide, `{"service":"web","address":"fd00::1"}`, "IP version"},
		{CommandWithdraw, `{"service":"web"}`, "does not provide"},
		{CommandQuery, `{"service":"web","kind":"loud"}`, "no kind"},
		{CommandQuery, `{"service":"web","timeout_ns":-1}`, "timeout"},
		{CommandAccept, `{"service":"web"}`, "identity"},
		{CommandAnswer, `{}`, "waits for no reply"},
	} {
		_, err := sdk.Call[sdk.None](background, r.client(0).node, Name, c.command, json.RawMessage(c.arguments))
		r.refused(err, c.want)
	}
	if list, err := r.client(0).List(background); len(list) > 0 || err != nil {
		t.Errorf("left behind: %+v, %v", list, err)
	}
}
