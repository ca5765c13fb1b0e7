package buckets_test

import (
	"bytes"
	"errors"
	"net/netip"
	"reflect"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

func TestUpdatesArriveWholeAndOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		threshold := rapid.IntRange(buckets.MinFragmentThreshold, 2000).Draw(t, "threshold")
		w := line(t, 4, rapid.Uint64().Draw(t, "seed"), func(c *buckets.Config) { c.FragmentThreshold = threshold })
		w.duplication, w.jitter = 0.3, 300*ms
		origin, limit := w.nodes[0], rapid.IntRange(1, 4).Draw(t, "hop limit")

		var sent [][]byte
		for i, size := range rapid.SliceOfN(rapid.IntRange(0, buckets.MaxPayload), 1, 3).Draw(t, "sizes") {
			origin.boot() // the last life's buckets are still under way
			must(t, origin.Register(buckets.Registration{Owner: client, Service: service, HopLimit: uint8(limit)}))
			sent = append(sent, w.random(size))
			must(t, origin.Publish(0, client, service, uint16(i), sent[i]))
			origin.Release(0, client)
			w.run(250 * ms)
		}
		w.run(5 * time.Second)

		for hops, n := range w.nodes {
			got := map[uint16]bool{}
			for _, m := range n.messages {
				if got[m.Code] || !bytes.Equal(m.Payload, sent[m.Code]) || m.Origin != origin.addr {
					t.Fatalf("node %d got update %d twice or damaged", hops, m.Code)
				}
				got[m.Code] = true
			}
			if within := hops <= limit; within && len(got) != len(sent) || !within && len(got) > 0 {
				t.Fatalf("node %d got %d of %d updates", hops, len(got), len(sent))
			}
		}
		for _, c := range w.carried {
			if len(c.Payload) > min(threshold, origin.MaxBucketPayload()) {
				t.Fatalf("a bucket of %d bytes", len(c.Payload))
			}
		}
	})
}

func TestUpdatesWaitForANeighborWithinBounds(t *testing.T) {
	w := newNetwork(t, 2, 1, func(c *buckets.Config) { c.Limits.Queue = buckets.MinBurst })
	n, payload := w.nodes[0], w.random(60000)
	must(t, n.Publish(0, client, service, 0, payload))
	must(t, n.Publish(0, client, service, 0, payload))
	if err := n.Publish(0, client, service, 0, payload); !errors.Is(err, buckets.ErrFull) {
		t.Errorf("a third payload: %v", err)
	}
	w.run(time.Minute)
	w.link(0, 1, true)
	w.until(5*time.Second, "both updates", func() bool { return len(w.nodes[1].messages) == 2 })
}

func TestFloodsSpareStockRelays(t *testing.T) {
	w := line(t, 3, 1)
	w.nodes[1].stock = true
	must(t, w.nodes[0].Publish(0, client, service, 0, w.random(buckets.MaxPayload)))
	w.until(10*time.Second, "the update", func() bool { return len(w.nodes[2].messages) == 1 })
	for i := 28; i < len(w.carried); i++ {
		if span := w.carried[i].at - w.carried[i-28].at; span < 2*time.Second {
			t.Fatalf("29 floods within %v", span)
		}
	}
}

func TestOneSeedGivesTheSameBuckets(t *testing.T) {
	run := func() []carried {
		w := line(t, 6, 7)
		w.loss, w.jitter = 0.3, 20*ms
		for i, n := range w.nodes {
			n.put("k", w.random(3000))
			n.send(w.nodes[5-i], w.random(3000))
		}
		w.run(time.Minute)
		return w.carried
	}
	if !reflect.DeepEqual(run(), run()) {
		t.Error("two runs differ")
	}
}

// FuzzReceive gives a node any bucket. It must stay whole and come to rest.
func FuzzReceive(f *testing.F) {
	busy := func(t failer) *network {
		w := line(t, 2, 1)
		enroll(w.nodes...)
		w.nodes[0].put("a", []byte("1"))
		w.nodes[1].put("b", []byte("2"))
		w.nodes[1].send(w.nodes[0], []byte("3"))
		return w
	}
	w := busy(f)
	w.link(0, 1, false)
	w.run(time.Second)
	w.link(0, 1, true)
	w.nodes[1].put("b", []byte("4"))
	must(f, w.nodes[1].Register(buckets.Registration{Owner: client, Service: service, Signed: true}))
	must(f, w.nodes[1].Publish(w.now, client, service, 0, []byte("5")))
	w.run(5 * time.Second)
	for _, c := range w.carried {
		f.Add(c.Kind, c.HopLimit, c.Service, c.Code, c.Fragment, c.Fragments, c.Payload)
	}
	f.Fuzz(func(t *testing.T, kind, limit uint8, id, code, fragment, fragments uint16, payload []byte) {
		w := busy(t)
		n, from := w.nodes[0], netip.MustParseAddr("10.0.0.2")
		n.Receive(0, wire.Bucket{
			Origin: from, Kind: kind, HopLimit: limit, Service: id, Code: code,
			Fragment: fragment, Fragments: fragments, Payload: payload,
		}, from, 1)
		w.run(10 * time.Second)
		if got := n.view(n); !reflect.DeepEqual(got, map[string]string{"a": "1"}) {
			t.Errorf("the node's own records became %q", got)
		}
	})
}
