package buckets_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/buckets"
)

func (n *node) send(to *node, payload []byte) {
	n.net.t.Helper()
	_, err := n.Send(n.now(), client, service, 0, to.addr, payload)
	must(n.net.t, err)
}

func TestLargeUnicastIsRepairedSelectively(t *testing.T) {
	for seed := range uint64(30) {
		w := line(t, 6, seed)
		w.loss = 0.2
		from, to, payload := w.nodes[0], w.nodes[5], w.random(buckets.MaxPayload)
		from.send(to, payload)
		w.until(8*time.Second, "the receipt", func() bool { return len(from.deliveries) == 1 })
		if m := to.messages; from.deliveries[0].Err != nil || len(m) != 1 || !bytes.Equal(m[0].Payload, payload) || m[0].Hops != 5 {
			t.Fatalf("seed %d: %d payloads arrived, with the outcome %v", seed, len(m), from.deliveries[0].Err)
		}
		// No scheme can do with less than 1.25 times the payload on each hop.
		if cost := float64(w.bytesCarried()) / 5 / buckets.MaxPayload; cost > 1.6 {
			t.Errorf("seed %d: each hop carried the payload %.2f times", seed, cost)
		}
	}
}

func TestUnicastCrossesStockRelays(t *testing.T) {
	w := line(t, 6, 1)
	w.nodes[2].stock, w.nodes[4].stock, w.loss = true, true, 0.05
	from, to, payload := w.nodes[0], w.nodes[5], w.random(buckets.MaxPayload)
	from.send(to, payload)
	w.until(time.Minute, "the receipt", func() bool { return len(from.deliveries) == 1 })
	if len(to.messages) != 1 || !bytes.Equal(to.messages[0].Payload, payload) || len(w.nodes[3].messages) > 0 {
		t.Error("the payload did not reach its receiver alone")
	}
	if _, err := to.Send(to.now(), client, service, 0, w.nodes[4].addr, nil); !errors.Is(err, buckets.ErrUnreachable) {
		t.Errorf("to a stock neighbour: %v", err)
	}
}

func TestUnicastToOneself(t *testing.T) {
	w := newNetwork(t, 1, 1)
	n := w.nodes[0]
	n.send(n, []byte("me"))
	if w.run(0); len(n.messages) != 1 || !n.messages[0].Unicast || len(n.deliveries) != 1 || n.deliveries[0].Err != nil {
		t.Errorf("got %+v and %+v", n.messages, n.deliveries)
	}
}

func TestUnicastOutcomes(t *testing.T) {
	for name, c := range map[string]struct {
		upset func(*network)
		want  error
	}{
		"the route moves":       {func(w *network) { w.link(1, 2, false); w.link(0, 2, true) }, nil},
		"the relay restarts":    {func(w *network) { w.nodes[1].boot() }, nil},
		"the path is cut":       {func(w *network) { w.link(1, 2, false) }, buckets.ErrNoAnswer},
		"the receiver restarts": {func(w *network) { w.nodes[2].boot() }, buckets.ErrReset},
	} {
		t.Run(name, func(t *testing.T) {
			w := line(t, 3, 1)
			from := w.nodes[0]
			from.send(w.nodes[2], w.random(buckets.MaxPayload))
			w.run(50 * ms)
			c.upset(w)
			w.until(35*time.Second, "the outcome", func() bool { return len(from.deliveries) == 1 })
			if err := from.deliveries[0].Err; !errors.Is(err, c.want) || (err == nil) != (len(w.nodes[2].messages) == 1) {
				t.Errorf("got %v and %d payloads, want %v", err, len(w.nodes[2].messages), c.want)
			}
		})
	}
}

func TestUnicastIsOnceAndInOrderOrAnError(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := roughNetwork(t)
		from, to := w.nodes[0], w.nodes[len(w.nodes)-1]
		var sent uint32
		open, confirmed := map[uint64]uint32{}, map[uint32]bool{}
		settle := func() {
			for _, d := range from.deliveries {
				number, ok := open[d.ID]
				if !ok {
					t.Fatalf("a second outcome for %d", d.ID)
				}
				confirmed[number] = d.Err == nil
				delete(open, d.ID)
			}
			from.deliveries = nil
		}
		t.Repeat(map[string]func(*rapid.T){
			"send": func(t *rapid.T) {
				for _, size := range rapid.SliceOfN(rapid.IntRange(0, 5000), 1, 8).Draw(t, "sizes") {
					payload := append(binary.BigEndian.AppendUint32(nil, sent), w.random(size)...)
					if id, err := from.Send(from.now(), client, service, 0, to.addr, payload); err == nil {
						open[id] = sent
					}
					sent++
				}
			},
			"restart": func(t *rapid.T) {
				n := rapid.SampledFrom(w.nodes).Draw(t, "node")
				if n.boot(); n == from {
					clear(open)
				}
			},
			"link": w.toggleLink,
			"wait": w.wait,
			"":     func(*rapid.T) { w.run(0); settle() },
		})
		w.until(10*time.Minute, "every outcome", func() bool { settle(); return len(open) == 0 })

		last := -1
		for _, m := range to.messages {
			number := binary.BigEndian.Uint32(m.Payload)
			if int(number) <= last {
				t.Fatalf("payload %d arrived after %d", number, last)
			}
			last = int(number)
			delete(confirmed, number)
		}
		for number, ok := range confirmed {
			if ok {
				t.Fatalf("payload %d was confirmed and never arrived", number)
			}
		}
	})
}
