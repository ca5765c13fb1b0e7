package magnetic

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func TestAnInstanceLastsUntilItIsWithdrawn(t *testing.T) {
	r := newRig(t, netjson.Line(3), "")
	r.provide(2, Offer{Service: "web", Capacity: 4})
	first := r.reaches(0, web, 2)
	for _, restart := range []func(){r.nodes[2].Plugin(Name).Kill, r.nodes[2].Restart, r.nodes[1].Restart} {
		restart()
		r.Run(30 * time.Second)
		if again := r.reaches(0, web, 2); again.Instance != first.Instance {
			t.Errorf("the instance %v became %v", first.Instance, again.Instance)
		}
		r.wantField(0, "web", 2, 1)
	}
	r.check(r.client(2).Withdraw(background, "WEB"))
	r.nodes[2].Restart()
	r.Run(15 * time.Second)
	r.refused(r.try(0, web), "nobody provides")
}

func TestAFileOfALaterVersionIsLeftAlone(t *testing.T) {
	w := sim.New(1)
	process := w.Add(nodeConfig("")).Plugin(Name)
	const later = `{"version":2}`
	if err := process.Store().Save(savedFile.Name, []byte(later)); err != nil {
		t.Fatal(err)
	}
	process.Kill()
	w.Run(time.Second)
	if kept, _ := process.Store().Load(savedFile.Name); string(kept) != later || !strings.Contains(process.Err().Error(), "version 2") {
		t.Errorf("the file is %s, and the error %v", kept, process.Err())
	}
}

func TestAProgramsInstanceEndsWithIt(t *testing.T) {
	r := newRig(t, netjson.Line(2), "")
	stop := r.serve(1, Offer{Service: "web"}, 0, func(Request) []byte { return nil })
	r.Run(time.Minute)
	r.reaches(0, web, 1)
	r.refused(r.client(1).Withdraw(background, "web"), "end that program")
	_, err := r.client(1).Provide(background, Offer{Service: "web"})
	r.refused(err, "end that program")
	stop()
	r.Run(leaseTime + 100*time.Millisecond)
	r.refused(r.try(0, web), "nobody provides")
}

// fakeSystem has one service, whose health a test sets.
type fakeSystem struct {
	noSystem
	health error
	held   map[netip.Addr]bool
}

func (s *fakeSystem) Probe(_ string, done func(context.Context, error)) { done(background, s.health) }

func (s *fakeSystem) Hold(addr netip.Addr) error {
	s.held[addr] = true
	return nil
}

func (s *fakeSystem) Release(addr netip.Addr) error {
	delete(s.held, addr)
	return nil
}

func TestAHealthCheckWithdrawsTheInstanceAndItsAddress(t *testing.T) {
	anycast := netip.MustParseAddr("10.99.0.1")
	r := newRig(t, netjson.Line(5), "")
	machine := &fakeSystem{held: map[netip.Addr]bool{}}
	r.logic(4).system = machine
	want := func(provider, next int) {
		t.Helper()
		r.reaches(1, web, provider)
		if via := r.nodes[2].NextHop(anycast); via != r.nodes[next] || machine.held[anycast] != (provider == 4) {
			t.Errorf("the route leads through %v, and node 4 holds %v", via, machine.held)
		}
	}
	r.provide(0, Offer{Service: "web(a=b)", Address: anycast})
	r.provide(4, Offer{Service: "web(a=c)", Address: anycast, Capacity: 10, Check: "tcp://127.0.0.1:80"})
	if via := r.nodes[2].NextHop(anycast); via != r.nodes[3] || !machine.held[anycast] {
		t.Errorf("the route leads through %v, and node 4 holds %v", via, machine.held)
	}

	machine.health = errors.New("refused")
	r.Run(checkPause)
	r.reaches(2, web, 4) // one failure is forgiven
	r.Run(2 * checkPause)
	want(0, 1)
	if list, err := r.client(4).List(background); err != nil || list[1].State != StateUnhealthy || list[1].Fault != "refused" {
		t.Errorf("got %+v, %v", list, err)
	}
	machine.health = nil
	r.Run(spread)
	r.reaches(2, web, 4)

	r.check(r.client(4).Withdraw(background, "web"))
	r.Run(spread)
	want(0, 1)
	r.check(r.client(0).Withdraw(background, "web"))
	r.Run(30 * time.Second)
	if via := r.nodes[2].NextHop(anycast); via != nil {
		t.Errorf("a route through %v is left", via)
	}
}

func TestBadAdvertisementsAreDropped(t *testing.T) {
	r := newRig(t, netjson.Line(3), "")
	r.nodes[0].Plugin(Name).Stop()
	other := r.nodes[0].Dial("other")
	_, err := other.Register(background, &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: advert.ServiceID}})
	r.check(err)
	put := func(key string, value []byte) {
		_, err := other.PutRecord(background, &topoapi.PutRecordRequest{Service: advert.ServiceID, Key: key, Value: value})
		r.check(err)
	}
	put("instance/web", []byte(`{"v":1,"instance":{"type":"web"}}`))
	put("instance/<b>", []byte(`junk`))
	// This one is well-formed, but would take over the route to node 2.
	put("instance/thief", advert.Record{Instance: &advert.Instance{
		Type: "thief", ID: RandomID(), Capacity: 1, Range: 9, Address: r.nodes[2].Address(), Shape: advert.Shape{Exponent: 1},
	}}.Encode())
	r.Run(spread)
	if r.refused(r.try(1, web), "nobody provides"); r.stats(1).BadAdverts != 2 || !r.Routed() {
		t.Errorf("routed: %v, with %+v", r.Routed(), r.stats(1))
	}
}

func TestIdleTypesCostAlmostNothing(t *testing.T) {
	idleBytes := func(types int) (sent int) {
		r := newRig(t, netjson.Grid(3, 3), "")
		for i := range types {
			_, err := r.client(i%len(r.nodes)).Provide(background, Offer{Service: fmt.Sprint("type-", i)})
			r.check(err)
		}
		r.Run(time.Minute)
		if types > 0 {
			r.reaches(8, Query{Service: "type-0"}, 0)
		}
		r.Observe(sim.Observer{Sent: func(_ *sim.Node, packet []byte) { sent += len(packet) }})
		r.Run(10 * time.Minute)
		return sent
	}
	if bare, full := idleBytes(0), idleBytes(1000); full > bare*105/100 {
		t.Errorf("%d bytes with 1,000 types, and %d without", full, bare)
	}
}

func TestSettings(t *testing.T) {
	for text, key := range map[string]string{
		`types.web.exponent = 0`:                     "types.web.exponent",
		`types.web.exponent = nan`:                   "types.web.exponent",
		`types.web = {halving = true, exponent = 2}`: "types.web.exponent",
		`types.web.threshold = 1`:                    "types.web.threshold",
		`types.web.load = -1`:                        "types.web.load",
		`types.web.address = "10.0.0.0/8"`:           "types.web.address",
		`types."a b".load = 1`:                       "types.a b",
		"types.web.load = 1\ntypes.WEB.load = 2":     "types.web",
	} {
		_, err := newPlugin(sdk.Settings(text))
		if bad, ok := errors.AsType[*sdk.SettingError](err); !ok || bad.Key != key {
			t.Errorf("%s: got %v, want a complaint about %s", text, err, key)
		}
	}
}
