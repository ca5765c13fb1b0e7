package buckets_test

import (
	"errors"
	"math"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

func TestRefusalsNameTheirReason(t *testing.T) {
	n := line(t, 2, 1).nodes[0]
	other := buckets.Owner{ID: 2, Name: "other"}
	must(t, n.Register(buckets.Registration{Owner: client, Service: 7, MaxSize: 4}))
	_, unreachable := n.Send(0, client, 7, 0, netip.MustParseAddr("10.9.9.9"), nil)
	for _, c := range []struct {
		got, want error
		says      string
	}{
		{n.Register(buckets.Registration{Owner: other, Service: 7}), buckets.ErrTaken, `"test"`},
		{n.Register(buckets.Registration{Owner: other}), buckets.ErrInvalid, "1 to 65535"},
		{n.Register(buckets.Registration{Owner: other, Service: 8, MaxSize: 65537}), buckets.ErrInvalid, "65536"},
		{n.Register(buckets.Registration{Owner: other, Service: 8, Triggers: make([]buckets.Trigger, 1)}), buckets.ErrInvalid, "direction"},
		{n.Publish(0, client, 7, 0, []byte("12345")), buckets.ErrTooLarge, "at most 4"},
		{n.Publish(0, other, 7, 0, nil), buckets.ErrNotRegistered, "service 7"},
		{n.Unregister(0, other, 7), buckets.ErrNotRegistered, "service 7"},
		{n.SetPayload(client, 7, 3, nil), buckets.ErrInvalid, "code 3"},
		{n.PutRecord(0, client, 7, "", nil, false), buckets.ErrInvalid, "UTF-8"},
		{n.PutRecord(0, client, 7, "\xff", nil, false), buckets.ErrInvalid, "UTF-8"},
		{n.DeleteRecord(0, client, 7, "k"), buckets.ErrNoRecord, `"k"`},
		{unreachable, buckets.ErrUnreachable, "10.9.9.9"},
	} {
		if !errors.Is(c.got, c.want) || !strings.Contains(c.got.Error(), c.says) {
			t.Errorf("got %v, want %q that says %s", c.got, c.want, c.says)
		}
	}
	n.Release(0, client)
	must(t, n.Register(buckets.Registration{Owner: other, Service: 7}))
}

func TestDefaultPriority(t *testing.T) {
	for id, want := range map[uint16]wire.Priority{
		5554: wire.Normal, 5555: wire.Bronze, 6665: wire.Bronze, 6666: wire.Silver, 7776: wire.Silver,
		7777: wire.Gold, 8887: wire.Gold, 8888: wire.Platinum, 9999: wire.Platinum, 10000: wire.Normal,
	} {
		if got := buckets.DefaultPriority(id); got != want {
			t.Errorf("service %d is %v, want %v", id, got, want)
		}
	}
}

func TestBudgetHoldsBackATightLoop(t *testing.T) {
	w := line(t, 2, 1, func(c *buckets.Config) { c.Burst, c.Budgets = buckets.MinBurst, map[uint16]int{service: 1000} })
	n, payload := w.nodes[0], make([]byte, 1000-64)
	taken := func() (count int) {
		for n.Publish(w.now, client, service, 0, payload) == nil {
			count++
		}
		return count
	}
	if got := taken(); got != buckets.MinBurst/1000 {
		t.Errorf("the burst admitted %d payloads", got)
	}
	n.Release(w.now, client)
	must(t, n.Register(buckets.Registration{Owner: client, Service: service}))
	if err := n.Publish(w.now, client, service, 0, payload); !errors.Is(err, buckets.ErrBudget) {
		t.Errorf("after registering anew: %v", err)
	}
	if w.run(5 * time.Second); taken() != 5 {
		t.Error("5 s did not earn 5 payloads")
	}
	if s := n.Services()[0]; s.Throttled != 3 || s.Sent != 136 {
		t.Errorf("counters: %+v", s.Counters)
	}
}

func TestReconfigureChangesARunningBudget(t *testing.T) {
	w := line(t, 2, 1)
	n, payload := w.nodes[0], make([]byte, buckets.MaxPayload)
	must(t, n.Register(buckets.Registration{Owner: client, Service: service}))
	must(t, n.Publish(w.now, client, service, 0, payload))
	w.run(time.Minute)

	cfg := buckets.DefaultConfig()
	cfg.Burst, cfg.Budgets = buckets.MinBurst, map[uint16]int{service: 128}
	n.Reconfigure(w.now, cfg)
	must(t, n.Publish(w.now, client, service, 0, payload))
	if err := n.Publish(w.now, client, service, 0, payload); !errors.Is(err, buckets.ErrBudget) {
		t.Errorf("beyond the new burst: %v", err)
	}
	n.Reconfigure(w.now, buckets.DefaultConfig())
	must(t, n.Publish(w.now, client, service, 0, payload))
}

func TestTriggersFireAtEveryNth(t *testing.T) {
	const event = 10
	w := line(t, 2, 1)
	n := w.nodes[0]
	must(t, n.Register(buckets.Registration{Owner: client, Service: service, Triggers: []buckets.Trigger{
		{Event: event, Direction: buckets.Out, Every: 3, Code: 1},
		{Event: event, Direction: buckets.In, Every: 2, Code: 2},
		{Event: event + 1, Direction: buckets.Out},
	}}))
	for i := range byte(6) {
		must(t, n.SetPayload(client, service, 2, []byte{i}))
		n.Occurred(w.now, event)
		w.run(time.Second)
	}
	third := buckets.Notification{Owner: client, Service: service, Code: 1, Event: event, Count: 3}
	sixth := third
	if sixth.Count = 6; !slices.Equal(n.notifications, []buckets.Notification{third, sixth}) {
		t.Errorf("notifications: %+v", n.notifications)
	}
	var got []byte
	for _, m := range w.nodes[1].messages {
		got = append(append(got, byte(m.Code)), m.Payload...)
	}
	if want := []byte{2, 1, 2, 3, 2, 5}; !slices.Equal(got, want) {
		t.Errorf("codes and payloads are %v, want %v", got, want)
	}
}

func TestIdleLayerHasNoDeadline(t *testing.T) {
	w := line(t, 3, 1)
	n := w.nodes[0]
	must(t, n.Publish(0, client, service, 0, w.random(5000)))
	n.put("k", w.random(5000))
	n.send(w.nodes[2], w.random(5000))
	w.run(time.Minute)
	for i, n := range w.nodes {
		if d := n.Deadline(); d != math.MaxInt64 {
			t.Errorf("node %d wakes at %v", i, d)
		}
	}
}
